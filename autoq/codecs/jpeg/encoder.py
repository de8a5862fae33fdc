"""Fits quantisation tables to the picture and drives the kernel's trellis with the model's weights."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.interface import Encoded
from autoq.codecs.jpeg.model import Floats, Model, band_weights, block_weights, relative_step, step_weights
from autoq.image.picture import BLOCK, Picture
from autoq.native import kernel

# At quality 80, 4:4:4 is smaller once the weighted chroma detail that 4:2:0 would lose is above this.
_DETAIL_WORTH_KEEPING = 11
# It is also needed where 4:2:0 alone would give some 32 px region this RMSE, as with coloured text.
_REGION_RMSE_OF_SUBSAMPLING = 14
# And at any quality, where 4:2:0 alone would use this share of the RMSE that a region is allowed.
_SHARE_OF_LIMIT = 0.7


@dataclass(frozen=True)
class _Chroma:
    """Cb and Cr, transformed at 4:4:4 or at 4:2:0."""

    coefficients: NDArray[np.int16]
    weights: Floats
    costs: list[Floats]


class KernelEncoder:
    """Prepares a picture once, and encodes it at any quality."""

    def __init__(
        self, picture: Picture, subsampling: str, model: Model, region_limit: float = math.inf
    ) -> None:
        self._picture, self._model = picture, model
        weights = block_weights(model, picture.blocks)
        self._luma_weights, self._chroma_weights = weights[0], weights[1:]
        self._luma_costs = self._analyse(0, False, self._luma_weights, _room_for(self._luma_weights))
        self._finest_subsampled = math.inf if subsampling == "4:4:4" else 0
        if subsampling == "auto" and not picture.is_grey:
            self._finest_subsampled = self._finest_to_subsample(region_limit)
        self._prepared: dict[bool, _Chroma] = {}
        self._lock = threading.Lock()

    def __call__(self, quality: float, /) -> Encoded:
        model, subsampled = self._model, relative_step(quality) >= self._finest_subsampled
        chroma = None if self._picture.is_grey else self._chroma(subsampled)
        costs = np.stack([self._luma_costs, *(chroma.costs if chroma else [])])
        bands = band_weights(model, quality, subsampled)[: len(costs)]
        weighted = bands * step_weights(model)[: len(costs), None]
        totals = (costs[:, :2] * weighted[..., None]).sum(axis=1) + costs[:, 2]
        steps = (1 + totals[..., 1:].argmin(axis=-1)).astype(np.uint8)
        data = kernel.jpeg_encode(
            self._picture.pixels,
            subsampled,
            model.compensation,
            max(model.overshoot * float(steps[0, :3].mean()), 0),
            steps,
            bands * np.square(steps, dtype=np.float32)[:, None],
            self._luma_weights,
            chroma.coefficients if chroma else None,
            chroma.weights if chroma else None,
        )
        return Encoded(data, "grey" if chroma is None else "4:2:0" if subsampled else "4:4:4")

    def _finest_to_subsample(self, region_limit: float) -> float:
        """The least relative step at which 4:2:0 serves this picture."""
        detail = np.empty(self._chroma_weights.shape[:-1], np.float32)
        kernel.chroma_detail(self._picture.pixels, detail)
        weighted = 2 * float((detail * self._chroma_weights[..., 0]).mean())
        worst_region = float(_means_of_four(_means_of_four(detail.sum(axis=0, keepdims=True))).max())
        if worst_region > (_SHARE_OF_LIMIT * region_limit) ** 2:
            return math.inf
        return max(weighted / _DETAIL_WORTH_KEEPING, worst_region / _REGION_RMSE_OF_SUBSAMPLING**2)

    def _chroma(self, subsampled: bool) -> _Chroma:
        with self._lock:
            if subsampled not in self._prepared:
                weights = _means_of_four(self._chroma_weights) if subsampled else self._chroma_weights
                coefficients = _room_for(weights)
                costs = [self._analyse(1 + c, subsampled, weights[c], coefficients[c]) for c in (0, 1)]
                self._prepared[subsampled] = _Chroma(coefficients, weights, costs)
            return self._prepared[subsampled]

    def _analyse(
        self, component: int, subsampled: bool, weights: Floats, coefficients: NDArray[np.int16]
    ) -> Floats:
        """Fills in `coefficients`. Returns coarse error, fine error and bits, by frequency and step."""
        kernel.jpeg_transform(self._picture.pixels, component, subsampled, coefficients)
        costs = np.empty((3, BLOCK**2, 256), np.float32)
        kernel.jpeg_step_costs(coefficients.reshape(-1, BLOCK**2), weights, costs)
        return costs


def _room_for(weights: Floats) -> NDArray[np.int16]:
    return np.empty((*weights.shape[:-1], BLOCK**2), np.int16)


def _means_of_four(planes: Floats) -> Floats:
    """Halves the second and third axes."""
    padding = [(0, length % 2 * (axis in (1, 2))) for axis, length in enumerate(planes.shape)]
    even = np.pad(planes, padding, "edge")
    return np.asarray((even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]) / 4)
