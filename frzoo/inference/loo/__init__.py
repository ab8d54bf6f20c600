"""Leave-one-out cross-validation and DIC."""
