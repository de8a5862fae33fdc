"""The limits that a candidate must meet."""

import math

from autoq.search.curve import Point, log_distortion
from autoq.settings import Band

# One region may be this many times worse than the RMSE limit for the whole, which protects small captions.
REGION_ALLOWANCE = 2


def missed_threshold(point: Point, band: Band) -> str | None:
    if point.score < band.floor:
        return f"score under {band.floor:g}"
    if point.rmse > band.max_rmse:
        return f"RMSE over {band.max_rmse:g}"
    if point.worst_tile_rmse > REGION_ALLOWANCE * band.max_rmse:
        return f"a region's RMSE over {REGION_ALLOWANCE * band.max_rmse:g}"
    if point.colour_shift > 1:
        return f"a colour shift of {point.colour_shift:.2f} times the limit"
    if point.flicker > 1:
        return "a still area flickers"
    return None


def shortfall(point: Point, goal: float, max_rmse: float) -> float:
    """The log distortion from the point to a score of `goal` within the limits; at most 0 if it passes."""
    rmse = max(point.rmse, point.worst_tile_rmse / REGION_ALLOWANCE)
    share_of_limits = max((rmse + 1e-9) / (max_rmse + 1e-9), point.colour_shift, point.flicker)
    return max(log_distortion(point.score) - log_distortion(goal), math.log(share_of_limits))
