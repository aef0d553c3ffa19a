"""A path from mode to mode, through its slides, pulses and collapses."""
