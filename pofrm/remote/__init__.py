"""All that is reached over a network: cameras, published readings, and those who are notified."""
