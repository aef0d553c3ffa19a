"""Direct collocation from several starts, which needs no knowledge of the arcs."""
