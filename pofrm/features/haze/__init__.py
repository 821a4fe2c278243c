"""Measure haze from a view's skyline or from its whole scene, with no readings."""
