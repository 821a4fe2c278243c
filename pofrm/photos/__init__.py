"""Files in, arrays out. Knows no statistics."""
