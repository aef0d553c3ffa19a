"""The exact solution of an arc sequence, with its switching times as unknowns."""
