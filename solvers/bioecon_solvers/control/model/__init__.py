"""The problem as it is solved: restated, scaled, and discretized by polynomials."""
