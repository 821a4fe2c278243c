"""The paper's simulation studies and the synthetic camera."""
