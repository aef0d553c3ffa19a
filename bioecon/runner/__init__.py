"""Runs an analysis over cases: grids, workers, checkpoints and progress."""
