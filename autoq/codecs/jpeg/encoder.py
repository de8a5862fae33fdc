"""Fits quantisation tables to the picture and drives the kernel's trellis with the model's weights."""

import math
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.background import background_samples
from autoq.codecs.block_features import Floats, chroma_detail, smoothness
from autoq.codecs.colour_coding import JPEG_YCBCR
from autoq.codecs.interface import Encoded
from autoq.codecs.jpeg.model import Model, band_weights, step_weights
from autoq.codecs.visibility import (
    block_weights,
    frequency_weights,
    is_thumbnail,
    means_of_four,
    relative_step,
)
from autoq.image.mosaic import Mosaic
from autoq.image.picture import BLOCK, Picture, Pixels
from autoq.native import kernel
from autoq.threads import NO_SPARE_THREADS, Threads

_STEPS = np.arange(1, 256)
_ANALYSED_BLOCKS = 9000  # of which the kernel takes every third
_LOST_FREQUENCY = np.array([4.0])  # where 4:2:0 cuts chroma off, in cycles per 16 px
# At quality 80, 4:4:4 is smaller once the weighted chroma detail that 4:2:0 would lose is above this.
_DETAIL_WORTH_KEEPING = 0.08
# It is also needed where 4:2:0 alone would give some 32 px region this RMSE, as with coloured text.
_REGION_RMSE_OF_SUBSAMPLING = 14
# And at any quality, where 4:2:0 alone would use this share of the RMSE that a region is allowed.
_SHARE_OF_LIMIT = 0.7


@dataclass(frozen=True)
class _Planes:
    """Luma, or Cb and Cr, prepared for 4:4:4 or for 4:2:0. Each array's first axis is the plane."""

    weights: Floats
    flat: NDArray[np.int16]  # the background's sample in each block, or -1
    costs: Floats  # by frequency, then the error under each weight and the bits, then step
    # Of subsampled chroma. The kernel makes others anew: luma's follow the coded chroma, and all are large.
    coefficients: NDArray[np.int16] | None

    def within(self, mosaic: Mosaic, block_side: int) -> "_Planes":
        cut = partial(mosaic.cut, side=block_side)
        coefficients = None if self.coefficients is None else cut(self.coefficients, axis=1)
        return _Planes(cut(self.weights, axis=2), cut(self.flat, axis=1), self.costs, coefficients)


class KernelEncoder:
    """Prepares a picture once, and encodes it at any quality."""

    def __init__(
        self,
        picture: Picture,
        subsampling: str,
        model: Model,
        region_limit: float = math.inf,
        threads: Threads = NO_SPARE_THREADS,
    ) -> None:
        self._picture, self._model = picture, model
        # Each is made when it is first needed, or before on a spare core.
        self._chroma_detail = threads.start(partial(chroma_detail, picture))
        self._subsampled_chroma = threads.start(
            partial(_transformed, picture.pixels, (1, 2), subsampled=True)
        )
        details = block_weights(picture, model.emphasis)
        edges = np.broadcast_to(smoothness(picture), (3, 1, *details.shape[2:]))
        self._weights = np.concatenate([details, edges], axis=1)
        self._luma_costs = self._full_size_costs(0)[None]
        self._finest_subsampled = math.inf if subsampling == "4:4:4" or picture.is_grey else 0
        if subsampling == "auto" and not picture.is_grey:
            self._finest_subsampled = self._finest_to_subsample(region_limit)
        self._prepared: dict[tuple[Mosaic | None, bool], list[_Planes]] = {}
        self._lock = threading.Lock()

    def __call__(self, quality: float, mosaic: Mosaic | None = None, /) -> Encoded:
        """A mosaic is coded with the steps and weights of the whole picture."""
        model, subsampled = self._model, relative_step(quality) >= self._finest_subsampled
        with self._lock:
            luma, *chroma = planes = self._planes_of(mosaic, subsampled)
        costs = np.concatenate([each.costs for each in planes])
        bands = band_weights(model, quality, subsampled, is_thumbnail(self._picture))[: len(costs)]
        weighted = bands * step_weights(model)[: len(costs)]
        totals = np.einsum("ckws,cwk->cks", costs[:, :, :-1], weighted) + costs[:, :, -1]
        steps = (1 + totals[..., 1:].argmin(axis=-1)).astype(np.uint8)
        data = kernel.jpeg_encode(
            (mosaic.picture if mosaic else self._picture).pixels,
            subsampled,
            model.compensation,
            max(model.overshoot * float(steps[0, :3].mean()), 0),
            model.edge_pull,
            steps,
            bands * np.square(steps, dtype=np.float32)[:, None],
            luma.weights,
            luma.flat,
            *((chroma[0].coefficients, chroma[0].weights, chroma[0].flat) if chroma else (None, None, None)),
        )
        return Encoded(data, "grey" if not chroma else "4:2:0" if subsampled else "4:4:4")

    def subsampling_loss(self) -> tuple[float, float]:
        """What 4:2:0 alone would lose: as weighted error a pixel at quality 80, and as the worst 32 px
        region's mean squared error."""
        detail = self._chroma_detail()
        bands = frequency_weights(self._model.emphasis, _LOST_FREQUENCY, 80, thumbnail=False)[1:, :, 0]
        weighted = (bands * (detail[:, None] * self._weights[1:, :3]).mean(axis=(2, 3))).sum()
        return float(weighted), float(means_of_four(means_of_four(detail.sum(axis=0))).max())

    def _finest_to_subsample(self, region_limit: float) -> float:
        """The least relative step at which 4:2:0 serves this picture."""
        weighted, worst_region = self.subsampling_loss()
        if worst_region > (_SHARE_OF_LIMIT * region_limit) ** 2:
            return math.inf
        return max(weighted / _DETAIL_WORTH_KEEPING, worst_region / _REGION_RMSE_OF_SUBSAMPLING**2)

    def _planes_of(self, mosaic: Mosaic | None, subsampled: bool) -> list[_Planes]:
        if (key := (mosaic, subsampled)) in self._prepared:
            return self._prepared[key]
        if mosaic is None:
            return self._prepared.setdefault(key, self._prepare(subsampled))
        whole = zip(self._planes_of(None, subsampled), (BLOCK, BLOCK << subsampled), strict=False)
        return self._prepared.setdefault(key, [planes.within(mosaic, side) for planes, side in whole])

    def _prepare(self, subsampled: bool) -> list[_Planes]:
        flat = background_samples(self._picture, BLOCK << subsampled, JPEG_YCBCR)
        down, across = self._weights.shape[2:]
        luma_flat = flat[:1].repeat(1 + subsampled, 1).repeat(1 + subsampled, 2)[:, :down, :across].copy()
        # A background does not lean toward its neighbours' errors.
        luma_weights = self._weights[:1].copy()
        luma_weights[:, -1] *= luma_flat < 0
        # The overshoot already makes pure white and black exact, at the level of the blocks around them.
        luma_flat[(luma_flat % 255 == 0) & (_neutral(flat, subsampled)[:down, :across])] = -1
        planes = [_Planes(luma_weights, luma_flat, _holding(luma_flat, self._luma_costs), None)]
        if self._picture.is_grey:
            return planes
        if not subsampled:
            costs = np.array([self._full_size_costs(c) for c in (1, 2)])
            return [*planes, _Planes(self._weights[1:], flat[1:], _holding(flat[1:], costs), None)]
        weights, coefficients = means_of_four(self._weights[1:]), self._subsampled_chroma()
        costs = np.array(list(map(_step_costs, coefficients, weights)))
        return [*planes, _Planes(weights, flat[1:], _holding(flat[1:], costs), coefficients)]

    def _full_size_costs(self, component: int) -> Floats:
        """From evenly spread rows of blocks."""
        pixels, weights = self._picture.pixels, self._weights[component]
        if (every := weights[0].size // _ANALYSED_BLOCKS) > 1 and len(pixels) >= every * BLOCK:
            rows = np.arange(every // 2, len(pixels) // BLOCK, every)
            pixels, weights = (
                pixels[(BLOCK * rows[:, None] + np.arange(BLOCK)).ravel()],
                weights.take(rows, 1),
            )
        return _step_costs(_transformed(pixels, (component,), subsampled=False)[0], weights)


def _transformed(pixels: Pixels, components: tuple[int, ...], *, subsampled: bool) -> NDArray[np.int16]:
    down, across = (-(-length // (BLOCK << subsampled)) for length in pixels.shape[:2])
    coefficients = np.empty((len(components), down, across, BLOCK**2), np.int16)
    for component, plane in zip(components, coefficients, strict=True):
        kernel.jpeg_transform(pixels, component, subsampled, plane)
    return coefficients


def _step_costs(coefficients: NDArray[np.int16], weights: Floats) -> Floats:
    costs = np.empty((BLOCK**2, len(weights) + 1, 256), np.float32)
    kernel.jpeg_step_costs(coefficients.reshape(-1, BLOCK**2), weights, costs)
    return costs


def _neutral(flat: NDArray[np.int16], subsampled: bool) -> NDArray[np.bool_]:
    """For each luma block, whether it is a background without colour."""
    return np.asarray((flat[1:] == 128).all(axis=0).repeat(1 + subsampled, 0).repeat(1 + subsampled, 1))


def _holding(flat: NDArray[np.int16], costs: Floats) -> Floats:
    """The costs, with the DC steps ruled out that would miss a background's sample. None up to 8 does."""
    costs = costs.copy()
    for samples, plane in zip(flat, costs, strict=True):
        for sample in np.flatnonzero(np.bincount(samples[samples >= 0])):
            level = np.sign(sample - 128) * ((8 * abs(sample - 128) + _STEPS // 2) // _STEPS)
            plane[0, -1, _STEPS[(128 + (level * _STEPS + 4 >> 3)).clip(0, 255) != sample]] = np.inf
    return costs
