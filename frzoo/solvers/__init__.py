"""Compiled, differentiable numerics. Nothing here knows about ecology or PyMC."""
