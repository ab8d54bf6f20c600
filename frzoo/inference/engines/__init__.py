"""Two ways to evaluate and sample one density."""
