"""Turn files into pixels and masks. This layer knows no statistics."""
