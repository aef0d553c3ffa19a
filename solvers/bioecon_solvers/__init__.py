"""Numerical engines. They speak of states, controls and surfaces, and are private to bioecon."""
