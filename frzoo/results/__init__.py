"""A fit and a comparison."""
