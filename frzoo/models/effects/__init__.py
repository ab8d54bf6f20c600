"""How parameters vary among trials: by level, with covariates, and among individuals."""
