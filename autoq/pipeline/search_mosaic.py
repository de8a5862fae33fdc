"""Takes the knee from a mosaic's estimates, unless the full search might well pick another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from autoq.pipeline.evaluate import EncodedCandidate
from autoq.pipeline.objective import Objective
from autoq.search.curve import Measure, QualityScale, bytes_at
from autoq.search.knee import find_knee
from autoq.search.landing import land_at_knee

_GUARD_LEEWAY = 3  # points; a photo may have 2 and still a smooth curve
_CLOSE_CALL = 1.08  # the ratio of two estimated sizes is off by up to this


def knee_from_estimates(
    estimates: Sequence[EncodedCandidate],
    measure: Measure[EncodedCandidate],
    scale: QualityScale,
    objective: Objective,
) -> Objective | None:
    """The objective with its knee, if the whole picture bears the estimates out."""
    knee, estimated = find_knee(estimates, objective.band), objective.at_knee_of(estimates)
    if knee is None or _is_held_by_a_guard(knee) or _may_lose_to_a_lower_point(knee, estimated, estimates):
        return None
    landed = land_at_knee(measure, scale, objective.band, estimates, distrusts=_is_held_by_a_guard)
    return estimated.at_score_of(landed) if landed else None


def _is_held_by_a_guard(candidate: EncodedCandidate) -> bool:
    """The subject or a gradient sets its score. Tiles miss both, and such a curve is jagged."""
    return candidate.ssimulacra2 - candidate.score > _GUARD_LEEWAY


def _may_lose_to_a_lower_point(
    knee: EncodedCandidate, objective: Objective, estimates: Sequence[EncodedCandidate]
) -> bool:
    """On a steep curve, a point under the knee can be the better trade."""
    scores = np.linspace(objective.band.floor, knee.score, 7, endpoint=False)
    lower = (replace(knee, score=score, bytes=round(bytes_at(estimates, score))) for score in scores)
    return min(map(objective.cost, lower)) < _CLOSE_CALL * knee.bytes
