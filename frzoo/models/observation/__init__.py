"""What was written down, and how it varies about its expected value."""
