"""Integration of one smooth system until a guard falls through zero."""
