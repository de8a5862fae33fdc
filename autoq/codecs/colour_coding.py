"""How JPEG and WebP store a colour.

JPEG holds about one colour in four exactly, and every grey. WebP holds one in six, and six greys in seven.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])


@dataclass(frozen=True)
class ColourCoding:
    """One format's luma and chroma, by BT.601."""

    black: int  # its luma
    ranges: tuple[int, int, int]
    decode: Callable[
        [Integers, Integers, Integers], list[Integers]
    ]  # to red, green and blue, not yet clipped

    def rgb_of(self, samples: Integers) -> Integers:
        """Both have their channels along the last axis."""
        return np.stack(self.decode(*np.moveaxis(samples, -1, 0)), axis=-1).clip(0, 255)

    def nearest(self, rgb: Integers) -> Integers:
        """The samples that decode closest to a colour."""
        # A channel at 0 or 255 may lie anywhere beyond, since decoders clip it.
        outward = (rgb == 255).astype(int) - (rgb == 0)
        best = self._nearest_around(rgb[None], rgb)
        if outward.any() and (self.rgb_of(best) != rgb).any():
            return self._nearest_around(rgb + np.arange(0, 256, 2)[:, None] * outward, rgb)
        return best

    def _nearest_around(self, aims: Integers, rgb: Integers) -> Integers:
        centres = np.rint(aims @ _TO_YCBCR.T * self.ranges / 255).astype(np.int64) + np.array(
            [self.black, 128, 128]
        )
        triples = (centres[:, None] + nearby_offsets(2)).reshape(-1, 3).clip(0, 255)
        return np.asarray(triples[closest(self.rgb_of(triples), rgb)])


@cache
def nearby_offsets(reach: int) -> Integers:
    """Every offset of three channels within `reach`, from the smallest up."""
    offsets = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach
    return np.asarray(offsets[np.abs(offsets).sum(axis=1).argsort(kind="stable")])


def closest(colours: Integers, rgb: Integers) -> int:
    """The first of the best stand-ins for a colour. A grey stays neutral, since a tint shows more."""
    errors, tint_weight = colours - rgb, 1 if np.ptp(rgb) else 10
    return int((np.square(errors).sum(axis=1) + tint_weight * np.ptp(errors, axis=1)).argmin())


def _as_libjpeg_rounds(y: Integers, cb: Integers, cr: Integers) -> list[Integers]:
    cb, cr = cb - 128, cr - 128
    return [y + (part + 2**15 >> 16) for part in (91881 * cr, -22554 * cb - 46802 * cr, 116130 * cb)]


def _as_libwebp_rounds(y: Integers, u: Integers, v: Integers) -> list[Integers]:
    parts = (v * 26149 >> 8) - 14234, 8708 - (u * 6419 >> 8) - (v * 13320 >> 8), (u * 33050 >> 8) - 17685
    return [(y * 19077 >> 8) + part >> 6 for part in parts]


JPEG_YCBCR = ColourCoding(0, (255, 255, 255), _as_libjpeg_rounds)
WEBP_YUV = ColourCoding(16, (219, 224, 224), _as_libwebp_rounds)
