"""Choosing trials: particles, utilities, sequential and static designs, and studies."""
