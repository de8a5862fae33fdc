"""Finds the subject of a picture that is largely plain background, which would flatter the score."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autoq.image.picture import BLOCK, Picture
from autoq.metrics.ssimulacra2_constants import TILE
from autoq.metrics.tiles import Grid, sum_tiles

Mask = NDArray[np.bool_]
_FLAT_VARIANCE, _FLAT_STEP = 0.02, 0.1
_CALM_VARIANCE, _CALM_STEP = 12.0, 2.5
# A noisy or shaded background must surround the subject, which a sky or a portrait's backdrop does not.
_SURROUNDING_SHARE = 0.9
# Background starts to count at the first share of the picture and is fully discounted from the second.
_BACKGROUND_SHARES = (0.15, 0.4)


@dataclass(frozen=True)
class Smoothness:
    """For each 8×8 block, on the 0–255 scale."""

    variance: NDArray[np.float32]  # of its luma
    step: NDArray[np.float32]  # in mean colour, to its neighbours

    def within(self, variance: float, step: float) -> Mask:
        return (self.variance <= variance) & (self.step <= step)

    @property
    def flat(self) -> Mask:
        return self.within(_FLAT_VARIANCE, _FLAT_STEP)


def smoothness_of(picture: Picture) -> Smoothness:
    # Over a mid grey, transparent background is flat and a black or white shape on it is not.
    blocks = picture.over(0.5).blocks
    step = np.zeros_like(blocks[3])
    for colour, steps in ((blocks[:3], step), (blocks[:3].swapaxes(1, 2), step.T)):
        between = np.pad(np.abs(np.diff(colour, axis=1)).max(axis=0), ((1, 1), (0, 0)), constant_values=255)
        # The calmer side decides, so that background right next to the subject is still background.
        np.maximum(steps, np.minimum(between[:-1], between[1:]), out=steps)
    return Smoothness(blocks[3], step)


def subject_weights(smoothness: Smoothness) -> Grid | None:
    """Tile weights that pool errors over the subject alone; None for a picture that is all subject."""
    background, calm = smoothness.flat, smoothness.within(_CALM_VARIANCE, _CALM_STEP)
    if np.concatenate([calm[0], calm[-1], calm[:, 0], calm[:, -1]]).mean() >= _SURROUNDING_SHARE:
        background |= _in_sight_of_an_edge(calm)
    strength = float(np.interp(background.mean(), _BACKGROUND_SHARES, (0, 1)))
    if strength == 0 or background.all():
        return None
    covered = sum_tiles(~background, TILE // BLOCK)
    # Errors spread beyond the subject at coarse scales, so every tile that touches it counts in full.
    focused = (covered > 0) * (background.size / covered.sum())
    return np.asarray(1 + strength * (focused - 1))


def _in_sight_of_an_edge(calm: Mask) -> Mask:
    seen = np.zeros_like(calm)
    for axis in (0, 1):
        seen |= np.logical_and.accumulate(calm, axis)
        seen |= np.flip(np.logical_and.accumulate(np.flip(calm, axis), axis), axis)
    return seen
