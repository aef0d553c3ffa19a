"""Exact simulation of flows with switching surfaces and jumps."""
