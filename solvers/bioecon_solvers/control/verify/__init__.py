"""The evidence for a path, and the path in the user's units."""
