"""Steady states of a controlled system: where they are, and whether they are optimal."""
