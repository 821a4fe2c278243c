"""Tell whether a photo is like the training photos."""
