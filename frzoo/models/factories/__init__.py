"""What users call to make a model, or a part of one."""
