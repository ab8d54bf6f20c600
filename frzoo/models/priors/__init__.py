"""Priors as data, and as PyMC variables."""
