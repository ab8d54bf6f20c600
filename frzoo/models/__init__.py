"""Responses, likelihoods, priors, and the factories that join them into PyMC models."""
