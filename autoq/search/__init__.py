"""Probing, thresholds and the knee, on numbers alone."""
