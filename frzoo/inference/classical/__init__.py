"""Maximum likelihood and the logistic test of shape."""
