"""Takes the knee from a mosaic's estimates, unless the full search might well pick another."""

from collections.abc import Sequence

from autoq.pipeline.evaluate import EncodedCandidate
from autoq.pipeline.objective import Objective
from autoq.pipeline.select import best_lossy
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
    knee = find_knee(estimates, objective.band)
    if knee and is_held_by_a_guard(knee):
        return None
    landed = land_at_knee(measure, scale, objective.band, estimates, distrusts=is_held_by_a_guard)
    if landed is None:
        return None
    objective = objective.at_knee_of(estimates).at_score_of(landed)
    return None if loses_to_a_lower_point(landed, objective, estimates, measure) else objective


def is_held_by_a_guard(candidate: EncodedCandidate) -> bool:
    """The subject or a gradient sets its score. Tiles miss both, and such a curve is jagged."""
    return candidate.ssimulacra2 - candidate.score > _GUARD_LEEWAY


def loses_to_a_lower_point(
    landed: EncodedCandidate,
    objective: Objective,
    estimates: Sequence[EncodedCandidate],
    measure: Measure[EncodedCandidate],
) -> bool:
    """On a steep curve a lower point is the better trade. One whose estimate comes close is measured."""
    lower = (each for each in estimates if objective.band.floor <= each.score < landed.score - 1)
    rival = min(lower, key=objective.cost, default=None)
    if rival is None or objective.cost(rival) > _CLOSE_CALL * bytes_at(estimates, landed.score):
        return False
    return best_lossy([landed, *measure([rival.quality])], objective) is not landed
