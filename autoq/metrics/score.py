"""The numbers that a pick goes by: SSIMULACRA 2, lowered where it flatters; RMSE; and colour shift."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autoq.image.picture import Picture
from autoq.metrics.banding import POINTS_PER_LEVEL, Banding
from autoq.metrics.colour_shift import local_errors
from autoq.metrics.ssimulacra2 import SCALE_COUNT, Ssimulacra2, count_scales
from autoq.metrics.ssimulacra2_constants import TILE
from autoq.metrics.subject import smoothness_of, subject_weights
from autoq.metrics.tiles import Grid, squared_error_tiles, sum_tiles, tile_areas
from autoq.settings import ColourShift
from autoq.threads import NO_SPARE_THREADS, Threads

BACKDROPS = (0.1, 0.9)
_SIDE_WITH_ALL_SCALES = 128
_ANY_SHIFT = ColourShift(math.inf, math.inf)


@dataclass(frozen=True)
class Measurement:
    """One picture's numbers against the original."""

    score: float
    ssimulacra2: float
    rmse: float
    worst_tile_rmse: float
    errors: Grid = field(repr=False)  # SSIMULACRA 2's weighted error, per tile, scaled to the whole picture
    colour_shift: ColourShift = field(default_factory=ColourShift)


class Scorer:
    """Measures pictures of the original's size and colour space. Safe to share among threads."""

    def __init__(self, original: Picture, threads: Threads = NO_SPARE_THREADS) -> None:
        self._original, self._threads = original, threads
        self._areas = tile_areas(original.width, original.height)
        self._subject = subject_weights(smoothness_of(original))
        self._banding = Banding(original)
        self._prepared: dict[float | None, Ssimulacra2] = {}
        for backdrop in BACKDROPS if original.has_alpha else [None]:
            self._prepared[backdrop] = Ssimulacra2(original, backdrop)

    def measure(
        self, other: Picture, *, weights: NDArray[Any] | None = None, ignoring: ColourShift = _ANY_SHIFT
    ) -> Measurement:
        """With transparency, each number is the worse of those over a dark and a light page.

        Colour shifts are looked for only above `ignoring`, which is much quicker than finding small ones.
        """
        backdrops = BACKDROPS if self._original.has_alpha or other.has_alpha else [None]
        tile_weights = 1.0 if weights is None else sum_tiles(weights, TILE) / self._areas / weights.mean()
        finding_local = self._threads.start(lambda: local_errors(self._original, other, ignoring))
        views = [self._measure_over(backdrop, other, tile_weights) for backdrop in backdrops]
        score = min(view.score for view in views)
        local = finding_local()
        if weights is None:
            score = min(score, 100 - POINTS_PER_LEVEL * self._banding.levels(local.block_errors))
        if self._mirrored and weights is None:
            score = min(score, self._mirrored.measure(_mirrored(other)).score)
        return replace(
            min(views, key=lambda view: view.ssimulacra2),
            score=score,
            colour_shift=local.colour_shift,
            rmse=max(view.rmse for view in views),
            worst_tile_rmse=max(view.worst_tile_rmse for view in views),
        )

    def _measure_over(
        self, backdrop: float | None, other: Picture, tile_weights: Grid | float
    ) -> Measurement:
        if backdrop not in self._prepared:
            self._prepared[backdrop] = Ssimulacra2(self._original, backdrop)
        errors = self._prepared[backdrop].compare(other)
        standard = errors.score(tile_weights)
        masked = not isinstance(tile_weights, float)
        score = standard if masked or self._subject is None else min(standard, errors.score(self._subject))
        squared = squared_error_tiles(self._original, other, backdrop)
        # A sliver of a tile at the edge is too small to be a region of its own.
        region_areas = np.maximum(self._areas, self._areas.max() / 2)
        return Measurement(
            score,
            standard,
            rmse=float(np.sqrt((squared * tile_weights).sum() / self._original.area)),
            worst_tile_rmse=float(np.sqrt((squared / region_areas).max())),
            errors=errors.by_tile() * self._original.area / region_areas,
        )

    @cached_property
    def _mirrored(self) -> "Scorer | None":
        """On a small picture the standard weights land on the wrong planes; on a mosaic of it they do not."""
        small = count_scales(self._original.width, self._original.height) < SCALE_COUNT
        return Scorer(_mirrored(self._original)) if small else None


def _mirrored(picture: Picture) -> Picture:
    # Whole copies, so that every pixel counts alike.
    extra = [(0, (-(-_SIDE_WITH_ALL_SCALES // side) - 1) * side) for side in (picture.height, picture.width)]
    return replace(picture, pixels=np.pad(picture.pixels, [*extra, (0, 0)], mode="symmetric"))
