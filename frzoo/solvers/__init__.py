"""Runge-Kutta, Markov chains, roots and quadrature. No ecology and no PyMC."""
