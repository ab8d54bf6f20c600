"""Whole pages, and what a terminal or a notebook shows."""
