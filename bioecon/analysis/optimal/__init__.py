"""The optimal path."""
