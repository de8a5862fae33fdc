"""Every metric of an aligned pair."""

import math
from collections.abc import Callable
from functools import partial

from autoq.comparison.alignment import AlignedPair
from autoq.comparison.criteria import Criteria
from autoq.comparison.record import Comparison
from autoq.image.picture import Picture, Pixels
from autoq.metrics.butteraugli import butteraugli
from autoq.metrics.colour_shift import colour_shift
from autoq.metrics.ms_ssim import ms_ssim
from autoq.metrics.mse import mse
from autoq.metrics.nmse import nmse
from autoq.metrics.planes import Plane
from autoq.metrics.psnr import psnr
from autoq.metrics.readings import DAMAGE_KINDS, METRICS
from autoq.metrics.score import BACKDROPS
from autoq.metrics.ssim import ssim
from autoq.metrics.ssimulacra1 import ssimulacra1

Values = dict[str, float | None]
Metric = Callable[[Pixels, Pixels, Plane | None], Values]


def measure(pair: AlignedPair, criteria: Criteria) -> Comparison:
    found = pair.measurement
    rmse = found.rmse
    if pair.weights is not None:
        rmse = math.sqrt(on_worse_backdrop(mse, pair.original, pair.other, pair.weights)["mse"] or 0)
    # Rounded as in the report of a run, but only identical pictures may pass --max-rmse 0.
    values: Values = {
        "mse": rmse**2,
        "rmse": max(round(rmse, 3), 0.001) if rmse else 0.0,
        "psnr": psnr(rmse),
        "ssimulacra2": round(found.ssimulacra2, 3),
        "score": round(found.score, 3),
    }
    metrics: list[tuple[Metric, set[str]]] = [
        (nmse, {"nmse", "nmse_luma", "nmse_vector"}),
        (ssim, {"ssim", "worst_tile_ssim"}),
        (ms_ssim, {"ms_ssim"}),
        (ssimulacra1, {"ssimulacra1", *DAMAGE_KINDS}),
        (partial(butteraugli, icc=pair.original.space.icc), {"butteraugli"}),
    ]
    for metric, gives in metrics:
        if gives.intersection(criteria.metrics):
            values |= on_worse_backdrop(metric, pair.original, pair.other, pair.weights)
    if {"colour_shift", "broad_colour_shift"}.intersection(criteria.metrics):
        shift = colour_shift(pair.original, pair.other, pair.weights)
        values |= {"colour_shift": round(shift.fine, 3), "broad_colour_shift": round(shift.broad, 3)}
    wanted = {name: values[name] for name in criteria.metrics}
    return Comparison(**wanted, missed=criteria.missed(values), notes=pair.notes + criteria.warnings)


def on_worse_backdrop(
    metric: Metric, original: Picture, other: Picture, weights: Plane | None = None
) -> Values:
    """With transparency, each number is the worse of those on a dark and on a light background."""
    if not (original.has_alpha or other.has_alpha):
        return metric(original.pixels, other.pixels, weights)
    blends = [metric(original.over(grey).pixels, other.over(grey).pixels, weights) for grey in BACKDROPS]
    worse: Values = {}
    for name in blends[0]:
        defined = [value for blend in blends if (value := blend[name]) is not None]
        worse[name] = (
            min(defined, default=None) if METRICS[name].higher_is_better else max(defined, default=None)
        )
    return worse
