"""The lowest and highest values of a function over boxes."""
