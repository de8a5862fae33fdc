"""A small area of a drawing that has changed colour, such as a green label gone grey. Pooling hides it."""

import numpy as np
from numpy.typing import NDArray

from autoq.image.colour import srgb_to_linear
from autoq.image.picture import Picture
from autoq.metrics.subject import Smoothness
from autoq.metrics.tiles import Grid

# Oklab (Björn Ottosson, 2020), in which about 0.02 is just noticeable. Twice that scores under 70.
_TO_LMS = np.array([[0.4122, 0.5363, 0.0515], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]])
_TO_LAB = np.array([[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])
_POINTS_PER_UNIT = 800
_GLARE = 0.03  # Without it, the cube root makes much of differences between blacks.


class Tint:
    """Caps the score."""

    def __init__(self, smoothness: Smoothness) -> None:
        self._points = smoothness.graphic_share * _POINTS_PER_UNIT * (min(smoothness.step.shape) > 1)
        self._original = _squares_in_lab(smoothness.colour) if self._points else None

    def ceiling(self, other: Picture) -> float:
        """The most that `other` may score, from the worst mean colour of any 16 px square."""
        if self._original is None:
            return 100
        shift = _squares_in_lab(other.over(0.5).blocks[:3]) - self._original
        return float(100 - self._points * np.square(shift).sum(axis=0).max() ** 0.5)


def _squares_in_lab(blocks: NDArray[np.float32]) -> Grid:
    means = (blocks[:, :-1, :-1] + blocks[:, 1:, :-1] + blocks[:, :-1, 1:] + blocks[:, 1:, 1:]) / 4
    lms = np.einsum("ij,jyx->iyx", _TO_LMS, srgb_to_linear(means.astype(np.float64) / 255))
    return np.asarray(np.einsum("ij,jyx->iyx", _TO_LAB, np.cbrt(lms + _GLARE)))
