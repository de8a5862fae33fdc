"""What the classic metrics share. They take opaque 8-bit pixels, and weights from 0 to 1 for each pixel."""

import cv2
import numpy as np
from numpy.typing import NDArray

from autoq.image.picture import Pixels

Plane = NDArray[np.float32]

_BT601 = (0.299, 0.587, 0.114)


def channel(pixels: Pixels, index: int) -> Plane:
    return pixels[..., index].astype(np.float32)


def luma(pixels: Pixels) -> Plane:
    total = np.zeros(pixels.shape[:2], np.float32)
    for index, share in enumerate(_BT601):
        total += share * channel(pixels, index)
    return total


def mean(plane: Plane, weights: Plane | None = None) -> float:
    if weights is None:
        return float(plane.mean(dtype=np.float64))
    return float((plane * weights).sum(dtype=np.float64) / weights.sum(dtype=np.float64))


def gaussian(plane: Plane) -> Plane:
    """The 11×11 window of σ 1.5 that Wang et al. use."""
    return np.asarray(cv2.GaussianBlur(plane, (11, 11), 1.5), np.float32)


def reduced(plane: Plane, factor: int) -> Plane:
    """The mean of each square of `factor` pixels."""
    smaller = cv2.resize(plane, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
    return np.asarray(smaller, np.float32)


def faded(original: Pixels, other: Pixels, weights: Plane | None) -> Pixels:
    """`other` with each error scaled by its weight: a mask for metrics that look for the worst spot."""
    if weights is None:
        return other
    return np.asarray(cv2.blendLinear(other, original, weights, 1 - weights), np.uint8)
