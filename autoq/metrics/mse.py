"""Mean squared error under a mask. Without one, the search's scorer has the number."""

import statistics

import numpy as np

from autoq.image.picture import Pixels
from autoq.metrics.planes import Plane, channel, mean


def mse(original: Pixels, other: Pixels, weights: Plane | None = None) -> dict[str, float | None]:
    errors = (np.square(channel(original, index) - channel(other, index)) for index in range(3))
    return {"mse": statistics.fmean(mean(error, weights) for error in errors)}
