"""Finds the subject of a picture that is largely plain ground, so that the ground cannot flatter the score."""

import numpy as np
from numpy.typing import NDArray

from autoq.image.picture import BLOCK, Picture
from autoq.metrics.ssimulacra2_constants import TILE
from autoq.metrics.tiles import Grid, sum_tiles

Mask = NDArray[np.bool_]
# Luma variance within a block, and the step in mean colour to its neighbours, on the 0–255 scale.
_FLAT_VARIANCE, _FLAT_STEP = 0.02, 0.1
_CALM_VARIANCE, _CALM_STEP = 12.0, 2.5
# A noisy or shaded ground must surround the subject, which a sky does not.
_SURROUNDING_SHARE = 0.8
# Ground starts to count at the first share of the picture and is fully discounted from the second.
_GROUND_SHARES = (0.15, 0.4)


def subject_weights(picture: Picture) -> Grid | None:
    """Tile weights that pool errors over the subject alone; None for a picture that is all subject."""
    ground = _ground_of(picture)
    strength = float(np.interp(ground.mean(), _GROUND_SHARES, (0, 1)))
    if strength == 0 or ground.all():
        return None
    covered = sum_tiles(~ground, TILE // BLOCK)
    # Errors spread beyond the subject at coarse scales, so every tile that touches it counts in full.
    focused = (covered > 0) * (ground.size / covered.sum())
    return np.asarray(1 + strength * (focused - 1))


def _ground_of(picture: Picture) -> Mask:
    # Over a mid grey, transparent ground is flat and a black or white shape on it is not.
    blocks = picture.over(0.5).blocks
    colour, variance = blocks[:3], blocks[3]
    step = np.zeros_like(variance)
    for axis in (0, 1):
        between = np.abs(np.diff(colour, axis=axis + 1)).max(axis=0)
        # The calmer side decides, so that ground right next to the subject is still ground.
        padded = np.pad(between, [(1, 1) if axis == each else (0, 0) for each in (0, 1)], constant_values=255)
        step = np.maximum(step, np.minimum(np.delete(padded, 0, axis), np.delete(padded, -1, axis)))
    ground = (variance <= _FLAT_VARIANCE) & (step <= _FLAT_STEP)
    calm = (variance <= _CALM_VARIANCE) & (step <= _CALM_STEP)
    if np.concatenate([calm[0], calm[-1], calm[:, 0], calm[:, -1]]).mean() >= _SURROUNDING_SHARE:
        ground |= _in_sight_of_an_edge(calm)
    return ground


def _in_sight_of_an_edge(calm: Mask) -> Mask:
    seen = np.zeros_like(calm)
    for axis in (0, 1):
        seen |= np.logical_and.accumulate(calm, axis)
        seen |= np.flip(np.logical_and.accumulate(np.flip(calm, axis), axis), axis)
    return seen
