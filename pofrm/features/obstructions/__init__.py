"""Find what is in the way of a fixed camera, and whether the camera has moved."""
