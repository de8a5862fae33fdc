"""Fits quantisation tables to the picture and drives the kernel's trellis with the model's weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.interface import Encoded
from autoq.codecs.jpeg.model import Floats, Model, band_weights, block_weights, step_weights
from autoq.image.picture import BLOCK, Picture
from autoq.native import kernel
from autoq.threads import Threads


@dataclass(frozen=True)
class _Chroma:
    halved: bool
    coefficients: NDArray[np.int16]
    weights: Floats
    costs: list[Floats]


class KernelEncoder:
    def __init__(self, picture: Picture, subsampling: str, model: Model, threads: Threads) -> None:
        self._picture, self._model = picture, model
        weights = block_weights(model, picture.blocks)
        self._luma_weights = weights[0].copy()
        self._luma_costs = self._analyse(0, False, self._luma_weights, _room_for(self._luma_weights))
        self._chroma = None if picture.is_grey else self._prepare_chroma(weights[1:], subsampling == "4:2:0")

    def __call__(self, quality: float, /) -> Encoded:
        chroma, model = self._chroma, self._model
        halved = chroma is not None and chroma.halved
        costs = np.stack([self._luma_costs, *(chroma.costs if chroma else [])])
        bands = band_weights(model, quality, halved)[: len(costs)]
        weighted = bands * step_weights(model)[: len(costs), None]
        totals = (costs[:, :2] * weighted[..., None]).sum(axis=1) + costs[:, 2]
        steps = (1 + totals[..., 1:].argmin(axis=-1)).astype(np.uint8)
        data = kernel.jpeg_encode(
            self._picture.pixels,
            halved,
            model.compensation,
            max(model.overshoot * float(steps[0, :3].mean()), 0),
            steps,
            bands * np.square(steps, dtype=np.float32)[:, None],
            self._luma_weights,
            chroma.coefficients if chroma else None,
            chroma.weights if chroma else None,
        )
        return Encoded(data, "grey" if chroma is None else "4:2:0" if halved else "4:4:4")

    def _prepare_chroma(self, weights: Floats, halved: bool) -> _Chroma:
        if halved:
            even = np.pad(
                weights, ((0, 0), (0, weights.shape[1] % 2), (0, weights.shape[2] % 2), (0, 0)), "edge"
            )
            weights = (even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]) / 4
        coefficients = _room_for(weights)
        costs = [self._analyse(1 + index, halved, weights[index], coefficients[index]) for index in (0, 1)]
        return _Chroma(halved, coefficients, weights, costs)

    def _analyse(
        self, component: int, halved: bool, weights: Floats, coefficients: NDArray[np.int16]
    ) -> Floats:
        """Fills in `coefficients`. Returns coarse error, fine error and bits, by frequency and step."""
        kernel.jpeg_transform(self._picture.pixels, component, halved, coefficients)
        costs = np.empty((3, BLOCK**2, 256), np.float32)
        kernel.jpeg_step_costs(coefficients.reshape(-1, BLOCK**2), weights, costs)
        return costs


def _room_for(weights: Floats) -> NDArray[np.int16]:
    return np.empty((*weights.shape[:-1], BLOCK**2), np.int16)
