"""Random models on which `equilibria`, `bionomic` and `steady` are set against a separate root finder."""
