"""Peak signal-to-noise ratio."""

import math


def psnr(rmse: float) -> float:
    """In decibels, for an RMSE on the 0–255 scale. Infinite for identical pictures."""
    return 20 * math.log10(255 / rmse) if rmse else math.inf
