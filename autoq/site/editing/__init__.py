"""Turns measurements into widths, `sizes` and splices."""
