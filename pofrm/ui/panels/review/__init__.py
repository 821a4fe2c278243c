"""Photos with a model's estimates of them."""
