"""The numbers that four papers print, each beside the same number computed afresh."""
