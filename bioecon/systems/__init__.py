"""Lowers a Problem to what an engine takes. Profit is defined here."""
