"""The sequence of arcs, read from a coarse solution."""
