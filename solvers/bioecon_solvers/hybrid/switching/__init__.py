"""The modes of a system, and which of them holds at a point."""
