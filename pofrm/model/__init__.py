"""Arrays in, estimates out. Knows no photos."""
