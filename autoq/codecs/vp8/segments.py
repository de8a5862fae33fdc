"""Shares a frame's four quantisers, VP8's segments, among its macroblocks.

Naming a macroblock's segment takes up to two bits, a tenth of what a soft picture spends on it. So the
clustering is entropy-constrained: a macroblock leaves the commonest segment only for a gain worth its bits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.block_features import Floats

SEGMENTS = 4
_WISH_BINS = 48
_VARIANCES = np.expm1(np.arange(16) * 0.6)  # the middles of their bins
_ROUNDS = 10  # of Lloyd's algorithm, by when the centres have all but stopped
# The bits that a squared miss in log step costs: in a flat macroblock, and more for each doubling of its
# variance from this share of the squared step on.
_FLAT_STAKE, _STAKE_PER_DOUBLING, _CODED_VARIANCE = 2, 70, 0.15


@dataclass(frozen=True)
class Segmentation:
    """Each segment's log step, rising, and each macroblock's segment."""

    log_steps: NDArray[np.float64]
    segments: NDArray[np.uint8]


class Segmenter:
    """Clusters the steps that macroblocks would like, whose ratios are the same at every quality."""

    def __init__(self, wishes: Floats, variances: Floats, counted: NDArray[np.bool_]) -> None:
        """`wishes` are log steps. Macroblocks that are not `counted` have no say."""
        said = wishes[counted] if counted.any() else wishes
        middles = np.linspace(said.min(), said.max() + 1e-3, _WISH_BINS)
        rows = np.rint((wishes - middles[0]) / (middles[1] - middles[0])).clip(0, _WISH_BINS - 1)
        columns = np.rint(np.log1p(variances) / np.log1p(_VARIANCES[1])).clip(0, len(_VARIANCES) - 1)
        # Macroblocks that are alike in both share a cell.
        self._cells = (rows * len(_VARIANCES) + columns).astype(np.uint16)
        self._wishes, self._variances = middles.repeat(len(_VARIANCES)), np.tile(_VARIANCES, _WISH_BINS)
        self._counts = np.bincount(self._cells[counted], minlength=len(self._wishes)) + 1e-6
        self.mean = float(np.average(self._wishes, weights=self._counts))

    def __call__(
        self, shift: float, limits: tuple[float, float], most_for_first: float, held_in_first: int
    ) -> Segmentation:
        """With `shift` added to every wish, and the result held within `limits`."""
        wishes = (self._wishes + shift).clip(*limits)
        coded = np.log2(1 + self._variances / (_CODED_VARIANCE * np.exp(2 * wishes)))
        stakes = _FLAT_STAKE + _STAKE_PER_DOUBLING * coded
        shares = self._counts.cumsum() / self._counts.sum()
        centres = np.interp((np.arange(SEGMENTS) + 0.5) / SEGMENTS, shares, wishes)
        sizes: NDArray[Any] = np.ones(SEGMENTS)
        for _ in range(_ROUNDS):
            chosen = _cheapest(wishes, stakes, centres, sizes)
            sizes, masses, sums = (
                np.bincount(chosen, self._counts * each, SEGMENTS) for each in (1, stakes, stakes * wishes)
            )
            sizes[0] += held_in_first
            centres = np.divide(sums, masses, out=centres, where=masses > 0)
            centres[0] = min(centres[0], most_for_first)
        used = np.flatnonzero(sizes >= min(1, sizes.max()))
        used = used[centres[used].argsort(kind="stable")]
        chosen = _cheapest(wishes, stakes, centres[used], sizes[used])
        return Segmentation(
            np.pad(centres[used], (0, SEGMENTS - len(used)), "edge"), chosen.astype(np.uint8)[self._cells]
        )


def _cheapest(
    wishes: NDArray[np.float64],
    stakes: NDArray[np.float64],
    centres: NDArray[np.float64],
    sizes: NDArray[np.float64],
) -> NDArray[np.intp]:
    costs = stakes[:, None] * np.square(wishes[:, None] - centres) - np.log2(sizes + 1e-9)
    return np.asarray(costs.argmin(axis=1))
