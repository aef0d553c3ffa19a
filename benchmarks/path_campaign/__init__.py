"""Random problems on which `simulate`, `orbit`, `compare` and `optimize` meet separate references."""
