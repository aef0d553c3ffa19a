"""Where a path settles, what it is worth, and how its periodic orbit ends."""
