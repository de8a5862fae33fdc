"""SSIMULACRA 2's error maps, written plainly: the oracle for the C kernel, and its stand-in."""

from collections.abc import Iterator, Sequence
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from autoq.image.colour import CURVE_INPUTS
from autoq.image.picture import Picture
from autoq.metrics.ssimulacra2_constants import BLUR_TAPS_FROM_CENTRE, LMS_BIAS, SRGB_TO_LMS, TILE
from autoq.metrics.tiles import blended, sum_tiles

Plane = NDArray[Any]
_TAPS = np.array(BLUR_TAPS_FROM_CENTRE[:0:-1] + BLUR_TAPS_FROM_CENTRE)


class NumpyMaps:
    """The error maps, from NumPy."""

    def __init__(self, original: Picture, backdrop: float | None, wanted: Sequence[tuple[int, int]]) -> None:
        self._backdrop, self._wanted = backdrop, wanted
        self._planes = list(self._planes_of(original))

    def tile_sums(self, other: Picture) -> NDArray[np.floating]:
        sums = []
        for (scale, _), a, b in zip(self._wanted, self._planes, self._planes_of(other), strict=True):
            maps = _error_maps(a, b)
            powers = [*maps, *(np.square(np.square(errors)) for errors in maps)]
            sums.append([sum_tiles(errors, TILE >> scale) for errors in powers])
        return np.array(sums)

    def _planes_of(self, picture: Picture) -> Iterator[Plane]:
        stored = blended(picture, self._backdrop) / 255
        channels = [np.interp(stored[..., c], CURVE_INPUTS, picture.space.curves[c]) for c in range(3)]
        lms = cv2.transform(np.dstack(channels), SRGB_TO_LMS @ picture.space.to_srgb)
        for scale in range(self._wanted[-1][0] + 1):
            yield from (plane for index, plane in enumerate(_xyb(lms)) if (scale, index) in self._wanted)
            lms = _downsampled(lms)


def _xyb(lms: Plane) -> tuple[Plane, Plane, Plane]:
    long, medium, short = np.moveaxis(np.cbrt(np.maximum(lms + LMS_BIAS, 1e-9)) - np.cbrt(LMS_BIAS), -1, 0)
    y = (long + medium) / 2
    return 7 * (long - medium) + 0.42, y + 0.01, short - y + 0.55


def _downsampled(image: Plane) -> Plane:
    even = np.pad(image, ((0, image.shape[0] % 2), (0, image.shape[1] % 2), (0, 0)), mode="edge")
    return np.asarray((even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4)


def _blur(plane: Plane) -> Plane:
    return cv2.sepFilter2D(plane, -1, _TAPS, _TAPS, borderType=cv2.BORDER_CONSTANT)


def _error_maps(a: Plane, b: Plane) -> tuple[Plane, Plane, Plane]:
    p, q = _blur(a), _blur(b)
    structure = (2 * (_blur(a * b) - p * q) + 0.0009) / (_blur(a * a + b * b) - (p * p + q * q) + 0.0009)
    ssim = 1 - (1 - (p - q) ** 2) * structure
    edge = (1 + np.abs(b - q)) / (1 + np.abs(a - p)) - 1
    return np.maximum(ssim, 0), np.maximum(edge, 0), np.maximum(-edge, 0)
