"""What refits or examines a result."""
