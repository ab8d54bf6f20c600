"""Cores, processes, files and progress. No statistics."""
