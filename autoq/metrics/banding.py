"""Bands in smooth gradients. A step of a few levels is small to SSIMULACRA 2, but not to the eye."""

from dataclasses import replace

import numpy as np

from autoq.image.picture import BLOCK, Picture
from autoq.metrics.subject import Smoothness
from autoq.metrics.tiles import Grid

_SAMPLED_BLOCKS, _FEWEST_BLOCKS = 500, 64
_GRADIENT_VARIANCE, _GRADIENT_STEP = 1.5, 3.0
# Points of score for each level by which a gradient's blocks are off. A patch of sky may be off by about
# two levels unpunished, and a picture that is all gradient by half of one.
_GRADIENT_SHARES, _POINTS_PER_LEVEL = (0.5, 0.9), (10, 45)
# In a drawing, steeper gradients band too.
_DRAWN_STEEPNESS, _DRAWN_POINTS = 2.5, 20
# From RGB to luma and, at half weight, blue and red difference.
_MIX = np.array([[0.299, 0.587, 0.114], [-0.084, -0.166, 0.25], [0.25, -0.209, -0.041]])


class Banding:
    """Caps the score."""

    def __init__(self, original: Picture, smoothness: Smoothness) -> None:
        flat = smoothness.flat
        self._graphic_share = graphic_share = smoothness.graphic_share
        steepness = 1 + graphic_share * (_DRAWN_STEEPNESS - 1)
        gradient = smoothness.within(_GRADIENT_VARIANCE * steepness, _GRADIENT_STEP * steepness) & ~flat
        share = gradient.sum() / max((~flat).sum(), 1)
        self._points = max(
            float(np.interp(share, _GRADIENT_SHARES, _POINTS_PER_LEVEL)), graphic_share * _DRAWN_POINTS
        )
        rows, columns = np.nonzero(gradient[: original.height // BLOCK, : original.width // BLOCK])
        chosen = np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLED_BLOCKS)).astype(int)
        self._places = (rows[chosen], columns[chosen]) if len(rows) >= _FEWEST_BLOCKS else None
        self._original = self._sampled_blocks(original)

    def ceiling(self, other: Picture) -> float:
        """The most that `other` may score, from its blocks' shifts in colour and new steps within them."""
        change = self._sampled_blocks(other) - self._original
        # A shift that all blocks share is no band.
        shifts = change[:3] - change[:3].mean(axis=1, keepdims=True)
        squared = np.square((shifts * _MIX[..., None]).sum(axis=1)).sum(axis=0)
        squared += self._graphic_share * np.maximum(change[3], 0)
        return 100 - self._points * float(np.square(squared).mean() ** 0.25)

    def _sampled_blocks(self, picture: Picture) -> Grid:
        if self._places is None:
            return np.zeros((4, 1))
        (rows, columns), down, across = self._places, picture.height // BLOCK, picture.width // BLOCK
        blocks = picture.pixels[: down * BLOCK, : across * BLOCK].reshape(down, BLOCK, across, BLOCK * 4)
        strip = blocks[rows, :, columns].swapaxes(0, 1).reshape(BLOCK, -1, 4)
        return replace(picture, pixels=np.ascontiguousarray(strip)).over(0.5).blocks[:4, 0].astype(np.float64)
