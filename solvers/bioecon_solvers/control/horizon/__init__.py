"""How an infinite horizon is cut, and the rest valued."""
