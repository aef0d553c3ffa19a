"""Optimal steady states, reference points and open access."""
