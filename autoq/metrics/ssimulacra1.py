"""SSIMULACRA (Jon Sneyers, Cloudinary, 2017), and the detectors that tell the kind of damage."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from autoq.image.picture import Pixels
from autoq.metrics.planes import Plane, faded, gaussian, mean, reduced
from autoq.metrics.readings import DAMAGE_KINDS
from autoq.metrics.ssim import similarity_maps

SHORTEST_SIDE = 8

_SRGB = np.arange(256) / 255
_LINEAR = np.where(_SRGB <= 0.04045, _SRGB / 12.92, ((_SRGB + 0.055) / 1.055) ** 2.4)
_TO_XYZ = (
    (0.43393624, 0.37619779, 0.18983430),
    (0.2126729, 0.7151522, 0.0721750),
    (0.01775381, 0.10945087, 0.87263921),
)

# Each pair is for lightness, then for either colour plane.
_MEAN_WEIGHTS = (
    np.array([0.0448, 0.2856, 0.3001, 0.2363, 0.1333, 0.1]),
    0.2 * np.array([0.015, 0.0448, 0.2856, 0.3001, 0.3363, 0.25]),
)
_MINIMUM_WEIGHTS = (
    0.1 * np.array([0.2, 0.3, 0.25, 0.2, 0.12, 0.05]),
    0.005 * np.array([0.01, 0.05, 0.2, 0.3, 0.35, 0.35]),
)
_EDGE_WEIGHTS = (1.5, 0.1)
_GRID_WEIGHTS = (1.0, 0.1)


def ssimulacra1(original: Pixels, other: Pixels, weights: Plane | None = None) -> dict[str, float | None]:
    """The score, and for each kind of damage how far its terms fall short of 1. None under 8 px."""
    if min(original.shape[:2]) < SHORTEST_SIDE:
        return dict.fromkeys(["ssimulacra1", *DAMAGE_KINDS])
    weight_of: dict[str, float] = defaultdict(float)
    shortfall_of: dict[str, float] = defaultdict(float)
    planes = zip(_lab(original), _lab(faded(original, other, weights)), strict=True)
    for index, (first, second) in enumerate(planes):
        for kind, weight, term in _terms(first, second, min(index, 1)):
            weight_of[kind] += float(weight)
            shortfall_of[kind] += float(weight) * (1 - term)
    damage = {kind: max(shortfall_of[kind] / weight_of[kind], 0.0) for kind in DAMAGE_KINDS}
    # Blur is the mirror image of redundant edges, and no part of the published score.
    shortfall = sum(shortfall_of.values()) - shortfall_of["blur"]
    similarity = sum(weight_of.values()) - weight_of["blur"] - shortfall
    score = max(shortfall, 0.0) / similarity if similarity > shortfall else 1.0
    return {"ssimulacra1": score, **damage}


def _terms(original: Plane, other: Plane, row: int) -> Iterator[tuple[str, float, float]]:
    """Each term of one Lab plane as (kind, weight, value), where 1 is no damage."""
    added_edges = np.abs(other - gaussian(other)) - np.abs(original - gaussian(original))
    edges = 1 - np.maximum(added_edges, 0)
    yield "redundant_edges", _EDGE_WEIGHTS[row], mean(edges)
    yield "blur", _EDGE_WEIGHTS[row], 1 + mean(np.minimum(added_edges, 0))
    for scale, (mean_weight, minimum_weight) in enumerate(
        zip(_MEAN_WEIGHTS[row], _MINIMUM_WEIGHTS[row], strict=True)
    ):
        if min(original.shape) < SHORTEST_SIDE:
            break
        similarity = np.multiply(*similarity_maps(original, other, c1=0.0001, c2=0.0004))
        yield "structure", mean_weight, mean(similarity)
        yield "local_artifacts", minimum_weight, float(reduced(similarity, 4).min())
        if scale == 0:
            for lines in (plane.mean(axis, np.float64) for plane in (similarity, edges) for axis in (0, 1)):
                yield "blockiness", _GRID_WEIGHTS[row], float(np.sort(lines)[len(lines) // 50])
        original, other = reduced(original, 2), reduced(other, 2)


def _lab(pixels: Pixels) -> list[Plane]:
    x, y, z = (_compressed(pixels, shares) for shares in _TO_XYZ)
    planes = 1.16 * y, 0.39181818 + 2.27272727 * (x - y), 0.49045455 + 0.90909091 * (y - z)
    return [np.asarray(plane, np.float32) for plane in planes]


def _compressed(pixels: Pixels, shares: tuple[float, float, float]) -> Plane:
    value = np.zeros(pixels.shape[:2], np.float32)
    for index, share in enumerate(shares):
        value += (share * _LINEAR).astype(np.float32)[pixels[..., index]]
    return np.where(value > 216 / 24389, np.cbrt(value) - 4 / 29, 7.787037 * value)
