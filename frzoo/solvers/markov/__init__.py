"""Continuous-time Markov chains that only climb."""
