"""Sampling, evidence, comparison, diagnostics and storage."""
