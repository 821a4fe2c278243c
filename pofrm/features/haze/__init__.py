"""Measure haze from a fixed camera's skyline, with no readings."""
