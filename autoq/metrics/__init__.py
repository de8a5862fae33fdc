"""Image metrics, on pixels alone."""
