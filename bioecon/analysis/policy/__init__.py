"""What a harvest rule does: its path, equilibria, orbits and value."""
