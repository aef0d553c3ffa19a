"""Equilibria, their stability and their branches, and the sliding segments."""
