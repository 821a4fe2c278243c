"""Find the scenes that photos show again and again, and place each photo in its own."""
