"""Normalised mean squared error: the error as a share of the original's own variance."""

import statistics

import numpy as np

from autoq.image.picture import Pixels
from autoq.metrics.planes import Plane, channel, luma, mean

# Far under the variance of one pixel in a billion being one level off, far over that of rounding.
_FLAT_VARIANCE = 1e-10


def nmse(original: Pixels, other: Pixels, weights: Plane | None = None) -> dict[str, float | None]:
    """Per channel and averaged, on luma, and on RGB vectors. None where the original is flat."""
    channels = [_error_and_variance(channel(original, c), channel(other, c), weights) for c in range(3)]
    ratios = [error / variance for error, variance in channels if variance > _FLAT_VARIANCE]
    errors, variances = zip(*channels, strict=True)
    return {
        "nmse": statistics.fmean(ratios) if ratios else None,
        "nmse_luma": _ratio(*_error_and_variance(luma(original), luma(other), weights)),
        "nmse_vector": _ratio(sum(errors), sum(variances)),
    }


def _error_and_variance(original: Plane, other: Plane, weights: Plane | None) -> tuple[float, float]:
    # Measured from a pixel that counts, a flat plane is exactly zero whatever the weights round to.
    level = original - original.flat[0 if weights is None else int(weights.argmax())]
    return mean(np.square(original - other), weights), mean(np.square(level - mean(level, weights)), weights)


def _ratio(error: float, variance: float) -> float | None:
    return error / variance if variance > _FLAT_VARIANCE else None
