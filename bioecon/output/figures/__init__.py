"""One figure a verb, drawn from its result."""
