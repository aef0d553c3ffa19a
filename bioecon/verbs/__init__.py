"""The public functions. Each joins an analysis to its figure."""
