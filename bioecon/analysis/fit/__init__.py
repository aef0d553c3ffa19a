"""Fitting models to catch and abundance series."""
