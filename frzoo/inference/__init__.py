"""Algorithms on a model's density: sampling, evidence, LOO and maximum likelihood."""
