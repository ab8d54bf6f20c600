"""The evidence of models that are weighed for their shapes, and whose draws nobody reads."""
