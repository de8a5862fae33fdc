"""SSIMULACRA 2.1 (Jon Sneyers, Cloudinary), with the original prepared once and compared many times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from autoq import native
from autoq.image.picture import Picture
from autoq.metrics.ssimulacra2_constants import SRGB_TO_LMS, TILE, WEIGHTS
from autoq.metrics.tiles import Grid, kernel_backdrop

SCALE_COUNT = 6
# Leaving out the maps whose weights are below this moves a score by about 0.002 and halves the work.
_NEGLIGIBLE_WEIGHT = 0.003
# Preparing takes 8 bytes a pixel and saves a third of each comparison, of which a large picture gets few.
_MOST_PREPARED_PIXELS = 2**21


class Maps(Protocol):
    """Makes the error maps of pictures against one prepared original."""

    def tile_sums(self, other: Picture) -> NDArray[np.floating]:
        """By wanted plane, then column of WEIGHTS, then tile: the sum of each error map or its 4th power."""


class KernelMaps:
    """The error maps, from the C kernel."""

    def __init__(
        self, original: Picture, backdrop: float | None, wanted: Sequence[tuple[int, int]], weights: Grid
    ) -> None:
        space, bits = original.space, np.array([1 << 3 * scale + plane for scale, plane in wanted])
        to_lms = (SRGB_TO_LMS @ space.to_srgb).astype(np.float32)
        masks = int(bits.sum()), int(bits[~weights[:, [0, 1, 2, 4]].any(axis=1)].sum())
        is_prepared = original.area <= _MOST_PREPARED_PIXELS
        length = sum(_area_at(original, scale) for scale, _ in wanted)
        self._arguments = (
            space.curves,
            space.icc is None,
            to_lms,
            kernel_backdrop(backdrop),
            *masks,
            is_prepared,
            np.empty(length, np.float32) if is_prepared else original.pixels,
        )
        self._shape = (len(wanted), 6, -(-original.height // TILE), -(-original.width // TILE))
        if is_prepared:
            native.kernel.ssimulacra2(original.pixels, *self._arguments, None)

    def tile_sums(self, other: Picture) -> NDArray[np.floating]:
        sums = np.empty(self._shape, np.float32)
        native.kernel.ssimulacra2(other.pixels, *self._arguments, sums)
        return sums


@dataclass(frozen=True)
class Errors:
    """One comparison, not yet pooled."""

    shares: Grid  # by plane, column and tile: what the tile adds to the mean of that map or its 4th power
    weights: Grid  # by plane and column

    def score(self, tile_weights: Grid | float = 1.0) -> float:
        """The standard score, or the one in which each tile's errors count `tile_weights` times."""
        x = 0.9562382616834844 * float((self._pooled(tile_weights) * self.weights).sum())
        z = 2.326765642916932 * x - 0.020884521182843837 * x**2 + 0.00006248496625763138 * x**3
        return 100 - 10 * float(z**0.6276336467831387) if z > 0 else 100.0

    def by_tile(self) -> Grid:
        """The weighted sum behind the score, shared out among the tiles."""
        totals = np.maximum(self.shares.sum(axis=(2, 3)), 1e-300)
        return np.asarray(np.einsum("pcyx,pc->yx", self.shares, self._pooled(1.0) * self.weights / totals))

    def _pooled(self, tile_weights: Grid | float) -> Grid:
        return np.asarray((self.shares * tile_weights).sum(axis=(2, 3)) ** [1, 1, 1, 0.25, 0.25, 0.25])


class Ssimulacra2:
    """An original, prepared over one backdrop."""

    def __init__(self, original: Picture, backdrop: float | None = None) -> None:
        scales = count_scales(original.width, original.height)
        # With fewer scales the reference still takes the weights in one running order.
        weights = WEIGHTS.reshape(-1, 6)[: 3 * scales].reshape(3, scales, 6)
        least = _NEGLIGIBLE_WEIGHT if scales == SCALE_COUNT else -1
        wanted = [(s, plane) for s in range(scales) for plane in range(3) if weights[plane, s].max() > least]
        self._weights = np.array([weights[plane, scale] for scale, plane in wanted])
        self._weights[self._weights <= least] = 0
        self._areas = np.array([_area_at(original, scale) for scale, _ in wanted], np.float64)
        if native.COMPILED:
            self._maps: Maps = KernelMaps(original, backdrop, wanted, self._weights)
        else:
            from autoq.metrics.ssimulacra2_numpy import NumpyMaps

            self._maps = NumpyMaps(original, backdrop, wanted)

    def compare(self, other: Picture) -> Errors:
        return Errors(self._maps.tile_sums(other) / self._areas[:, None, None, None], self._weights)


def count_scales(width: int, height: int) -> int:
    return 1 + sum(-(-min(width, height) // 2**scale) >= 8 for scale in range(SCALE_COUNT - 1))


def _area_at(picture: Picture, scale: int) -> int:
    return -(-picture.width >> scale) * -(-picture.height >> scale)
