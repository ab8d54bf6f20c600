"""What users call: the layer that joins inference to plots, pages and files."""
