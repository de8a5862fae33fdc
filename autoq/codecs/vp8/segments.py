"""Shares a frame's four quantisers, VP8's segments, among its macroblocks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.block_features import Floats

SEGMENTS = 4
_BINS = 64
_ROUNDS = 8  # of Lloyd's algorithm, by when the centres have all but stopped


@dataclass(frozen=True)
class Segmentation:
    """Each segment's log step, rising, and each macroblock's segment."""

    log_steps: NDArray[np.float64]
    segments: NDArray[np.uint8]


class Segmenter:
    """Clusters the steps that macroblocks would like, whose ratios are the same at every quality."""

    def __init__(self, wishes: Floats, counted: NDArray[np.bool_]) -> None:
        """`wishes` are log steps. Macroblocks that are not `counted` have no say."""
        said = wishes[counted] if counted.any() else wishes
        self._wishes = np.linspace(said.min(), said.max() + 1e-3, _BINS)
        spacing = self._wishes[1] - self._wishes[0]
        self._bins = np.rint((wishes - self._wishes[0]) / spacing).clip(0, _BINS - 1).astype(np.uint8)
        self._counts = np.bincount(self._bins[counted], minlength=_BINS) + 1e-6
        self.mean = float(np.average(self._wishes, weights=self._counts))

    def __call__(self, shift: float, limits: tuple[float, float], most_for_first: float) -> Segmentation:
        """With `shift` added to every wish, and the result held within `limits`."""
        wishes = (self._wishes + shift).clip(*limits)
        shares = self._counts.cumsum() / self._counts.sum()
        centres = np.interp((np.arange(SEGMENTS) + 0.5) / SEGMENTS, shares, wishes)
        for _ in range(_ROUNDS):
            nearest = np.abs(wishes[:, None] - centres).argmin(axis=1)
            sizes, sums = (np.bincount(nearest, self._counts * each, SEGMENTS) for each in (1, wishes))
            centres = np.sort(np.divide(sums, sizes, out=centres, where=sizes > 0))
            centres[0] = min(centres[0], most_for_first)
        nearest = np.abs(wishes[:, None] - centres).argmin(axis=1)
        return Segmentation(centres, nearest.astype(np.uint8)[self._bins])
