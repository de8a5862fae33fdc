"""Reduces a picture to at most 256 colours, for the formats that code such pictures well."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from autoq import native
from autoq.codecs.interface import Encoded, Encoder, EncodeTask, Mode
from autoq.image.picture import Picture, words_of
from autoq.search.curve import QualityScale

Points = NDArray[np.float32]
# Colours are points whose distances follow the eye: premultiplied lightness, blue, red, then alpha.
_MIX = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]]) * [[1], [0.6], [0.8]]
# Alpha 0 and 255 lie far from all the rest, so they never share an entry with another alpha.
_ALPHA_AXIS = np.array([-1000, *np.arange(1, 255) * 0.5 - 127.5, 1000], np.float32) - 1000
# Dithering strength, and the share of the mean error that a pixel may add to repeat its neighbour.
_STYLES = ((0.3, 0.7), (0.85, 0.5))
# The mean squared error of a palette that scores about 80.
_TYPICAL_ERROR = 5
_MOST_SAMPLES, _MOST_POINTS, _REFINEMENTS = 2**19, 2**15, 6


@dataclass(frozen=True)
class Indexed:
    """A picture as a palette and an index into it for each pixel."""

    indices: NDArray[np.uint8]
    colours: NDArray[np.uint8]  # RGBA


def modes(code: Callable[[Indexed, EncodeTask], bytes]) -> tuple[Mode, ...]:
    """Dithered and plain palettes, each written by `code`. Quality sets the number of colours."""

    def prepare(task: EncodeTask, dither: float, slack: float) -> Encoder:
        quantiser = Quantiser(task.picture)
        reduce = quantiser.reduce if native.COMPILED else partial(_reduce_with_pillow, task.picture)

        def encode(quality: float) -> Encoded:
            indexed = reduce(round(256 ** (quality / 100)), dither, slack)
            return Encoded(
                code(indexed, task), f"{len(indexed.colours)} colours{', dithered' if dither > 0.5 else ''}"
            )

        return Encoder(encode, quantiser.scale())

    return tuple(
        Mode(partial(prepare, dither=dither, slack=slack), for_graphics=True) for dither, slack in _STYLES
    )


def _quality_of(count: int) -> float:
    return round(100 * math.log(count, 256), 1)


class Quantiser:
    """Splits the widest cluster of colours until there are enough, then refines them by k-means."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        words = words_of(picture.pixels).ravel()
        # An odd stride does not fall in step with rows, and the extremes of alpha must not be missed.
        sample = np.append(words[:: len(words) // _MOST_SAMPLES | 1], [words.min(), words.max()])
        colours, counts = np.unique(sample, return_counts=True)
        if len(colours) > _MOST_POINTS:
            ends = np.cumsum(counts)
            drawn = np.searchsorted(ends, np.linspace(1, ends[-1], _MOST_POINTS))
            drawn, counts = np.unique(drawn, return_counts=True)
            colours = colours[drawn]
        self._colours = colours.astype("<u4").view(np.uint8).reshape(-1, 4)
        self._points = _points_of(self._colours)
        self._weights = counts.astype(np.float64)
        self._splits, self._errors = _split(self._points, self._weights, 256)

    def scale(self) -> QualityScale:
        """From the fewest colours that keep the kinds of alpha apart to as many as the picture has."""
        most = len(self._splits) + 1
        counts = range(min(3 if self._picture.has_alpha else 2, most), most + 1)
        enough = next((count for count in counts if self._errors[count - 1] < _TYPICAL_ERROR), most)
        return QualityScale(
            tuple(max(_quality_of(count), 1) for count in counts), _quality_of(enough), pole=200, slope=2.6
        )

    def reduce(self, count: int, dither: float, slack: float) -> Indexed:
        clusters = np.zeros(len(self._points), np.uint8)
        for number, members in enumerate(self._splits[: count - 1], 1):
            clusters[members] = number
        for _ in range(_REFINEMENTS):
            native.kernel.palette_nearest(self._points, self._centres(clusters), clusters)
        colours = self._colours_of(clusters)
        entries = _points_of(colours)
        native.kernel.palette_nearest(self._points, entries, clusters)
        error = np.average(np.square(self._points - entries[clusters]).sum(axis=1), weights=self._weights)
        indices = np.empty(self._picture.pixels.shape[:2], np.uint8)
        mix = _MIX.astype(np.float32)
        native.kernel.palette_remap(
            self._picture.pixels, mix, _ALPHA_AXIS, entries, dither, slack * error, indices
        )
        return Indexed(indices, colours)

    def _centres(self, clusters: NDArray[np.uint8]) -> Points:
        totals = np.bincount(clusters, self._weights)
        sums = np.column_stack([np.bincount(clusters, self._weights * axis) for axis in self._points.T])
        return np.ascontiguousarray(sums[totals > 0] / totals[totals > 0, None], np.float32)

    def _colours_of(self, clusters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        colours = []
        for number in np.unique(clusters):
            members, weights = self._colours[clusters == number], self._weights[clusters == number]
            if weights.max() > 0.5 * weights.sum() or not members[:, 3].any():
                colours.append(members[weights.argmax()])  # A flat area keeps its exact colour.
            else:
                rgb = np.average(members[:, :3], axis=0, weights=weights * members[:, 3])
                colours.append(np.append(rgb, np.average(members[:, 3], weights=weights)).round())
        palette = np.array(colours, np.uint8)
        # Transparent entries first keep PNG's tRNS short; rising lightness suits both formats' predictors.
        return palette[np.lexsort((_points_of(palette)[:, 0], palette[:, 3] == 255))]


def _points_of(colours: NDArray[np.uint8]) -> Points:
    premultiplied = (colours[:, :3] - 127.5) * (colours[:, 3:] / 255)
    axes = (premultiplied[:, None, :] * _MIX).sum(axis=2)
    return np.ascontiguousarray(np.column_stack([axes, _ALPHA_AXIS[colours[:, 3]]]), np.float32)


def _split(
    points: Points, weights: NDArray[np.float64], count: int
) -> tuple[list[NDArray[np.intp]], list[float]]:
    """For each split, the points that leave for the new cluster, and the mean squared error before it."""
    queue: list[tuple[float, int, NDArray[np.intp], NDArray[np.intp]]] = []
    splits: list[NDArray[np.intp]] = []

    def consider(members: NDArray[np.intp]) -> None:
        values, mass = points[members].T.astype(np.float64), weights[members]
        offsets = values - (values * mass).sum(axis=1, keepdims=True) / mass.sum()
        spread = (offsets * offsets * mass).sum(axis=1)
        # Kinds of alpha part first, however few pixels they have.
        mixed = np.ptp(values[3]) > 500
        upper = offsets[3 if mixed else spread.argmax()] > 0
        if upper.any() and not upper.all():
            urgency = np.inf if mixed else spread.sum()
            heapq.heappush(queue, (-urgency, int(members[0]), members[~upper], members[upper]))

    consider(np.arange(len(points)))
    # A flat background has no error, and should not dilute that of the rest.
    errors, varied_weight = [], max(weights.sum() - weights.max(), 1)
    while queue and len(splits) < count - 1:
        errors.append(-sum(entry[0] for entry in queue) / varied_weight)
        *_, lower, upper = heapq.heappop(queue)
        splits.append(upper)
        consider(lower)
        consider(upper)
    return splits, [*errors, 0]


def _reduce_with_pillow(picture: Picture, count: int, dither: float, _slack: float) -> Indexed:
    """For installs without the compiled kernel."""
    image = picture.to_pil()
    reduced = image.quantize(count, kmeans=0 if picture.has_alpha else 2)
    if dither > 0.5 and not picture.has_alpha:
        reduced = image.quantize(palette=reduced, dither=Image.Dither.FLOYDSTEINBERG)
    indices = np.asarray(reduced)
    colours = np.array(reduced.getpalette("RGBA"), np.uint8).reshape(-1, 4)
    return Indexed(indices, colours[: int(indices.max()) + 1])
