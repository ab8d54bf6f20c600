"""What a fitted model says of new trials and of groups."""
