"""Where to put the next candidate. Score need not rise with quality, so only measured points are trusted."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from autoq.search.curve import (
    SIZE_SLOPE,
    Measure,
    P,
    Point,
    QualityScale,
    bytes_at,
    interpolate,
    log_distortion,
)
from autoq.search.knee import expected_knee, survivors
from autoq.search.thresholds import missed_threshold, shortfall
from autoq.settings import Band

# Five points fix both ends of the chord, the knee and one on each side of it. Eleven is the promised most.
FEWEST_PROBES, MOST_PROBES = 5, 11

# Places in the band, and distances as shares of its width.
# The first two probes lie well inside, so that both still land in the band when the picture is not typical,
# and on either side of the usual knee, near 0.6.
_FIRST_PROBES = (0.3, 0.8)
# The curve is nearly straight at its knee, so a point this near it (2 points of the default band) will do.
_NEAR_THE_KNEE = 1 / 7
# Points closer than this (about one point of score) differ by little more than the encoders' noise.
_PROBE_SPACING = 1 / 12

# In points of score.
# Aimed this far above the floor, the lowest probe usually passes and so is a candidate too.
_FLOOR_MARGIN = 0.5
# The chord's ends are extrapolated over at most this, where the scale allows. Farther, the knee moves.
_REACH = 2.5
# A search that only has to get within the other limits may land loosely, which takes one or two tries.
_LIMIT_WINDOW = 1.5

# Log steps this close (4%) give nearly the same file.
_LEAST_LOG_STEP_APART = 0.04
# A file within 2% of the byte limit is about half a point from the best that would fit.
_SIZE_WINDOW = 0.02
# Just short of the window's middle: a miss on either side costs a try, and the near side saves bytes.
_AIM_IN_WINDOW = 0.45
# With one try left and nothing that passes, it aims this many windows to the safe side.
_LAST_TRY_MARGIN = 2
_FREE_MISSES = 3  # a smooth curve is solved in that many
# Where the score jumps, as it does for a JPEG source, stop once this share of the size is all that is open.
_NOT_WORTH_A_TRY = 0.015
# A format is dropped once it looks this much larger than its rival; finishing never closes such a gap.
_HOPELESS = 1.12
# A mode has stalled when steps 40% finer gain it under this share of what they usually do.
_STALLED_SLOPE, _STALLED_LOG_STEP = 0.25, 0.5
# Unless one of its points is under this share of the rival's size: from so far off, the estimate is a guess.
_TOO_FAR_TO_JUDGE = 0.7


def sample_curve(
    measure: Measure[P],
    scale: QualityScale,
    band: Band,
    *,
    most: int = MOST_PROBES,
    refine: int = 0,
    rescue: int = 0,
    may_give_up: bool = False,
) -> list[P]:
    """Five or more points that span the band, one of them where the knee should be.

    `refine` adds points around the knee. `rescue` raises `most` for a curve whose knee misses a threshold.
    `may_give_up` ends it early where even the finest setting is not good enough.
    """
    points: list[P] = []

    def probe(*scores: float) -> None:
        qualities: list[float] = []
        for score in scores[: most - len(points)]:
            quality = _unused_quality(scale, log_step_for(score, points, scale), points, qualities)
            qualities += [] if quality is None else [quality]
        points.extend(measure(qualities) if qualities else [])

    width = band.ceiling - band.floor
    probe(*(band.floor + place * width for place in _FIRST_PROBES))
    if may_give_up and max(map(_quality, points)) == scale.qualities[-1] and not survivors(points, band):
        return points
    knee = expected_knee(points, band)
    if any(point.score >= knee and missed_threshold(point, band) for point in points):
        # Another limit rules out the knee, so the rest of the band is of no interest.
        return _find_edge_of_limits(measure, scale, band, points, max(most, rescue))
    probe(_or_widest_gap(knee, points, band), band.ceiling)
    if has_stalled(points, scale, band):
        return points
    probe(_or_widest_gap(band.floor + _FLOOR_MARGIN, points, band))
    for _ in range(2):  # the first try at an end can fall short too
        low, high = min(points, key=_quality), max(points, key=_quality)
        ends = [band.floor] if low.score > band.floor + _REACH and low.quality > scale.qualities[0] else []
        ends += (
            [band.ceiling]
            if high.score < band.ceiling - _REACH and high.quality < scale.qualities[-1]
            else []
        )
        probe(*ends)
    knee = expected_knee(points, band)
    if (
        all(abs(point.score - knee) > width * _NEAR_THE_KNEE for point in points)
        and max(p.score for p in points) > knee
    ):
        probe(knee)
    probe(*(knee + (-1) ** index * (1 + index // 2) * width * _PROBE_SPACING for index in range(refine)))
    alive = survivors(points, band)
    over_limit = any(point.score >= band.floor and missed_threshold(point, band) for point in points)
    if not alive or (over_limit and alive[0].score > knee):
        return _find_edge_of_limits(measure, scale, band, points, max(most, rescue))
    return points


def has_stalled(points: Sequence[Point], scale: QualityScale, band: Band) -> bool:
    """Whether finer steps have stopped helping short of the usual pick, as when 4:2:0 does the harm."""
    finest = max(points, key=_quality)
    step = scale.log_step(finest.quality)
    coarser = [point for point in points if scale.log_step(point.quality) - step >= _STALLED_LOG_STEP]
    missing = shortfall(finest, band.usual_pick, band.max_rmse)
    if missing <= 0 or not coarser:
        return False
    other = max(coarser, key=_quality)
    gained = shortfall(other, band.usual_pick, band.max_rmse) - missing
    return gained < _STALLED_SLOPE * scale.slope * (scale.log_step(other.quality) - step)


def _find_edge_of_limits(
    measure: Measure[P], scale: QualityScale, band: Band, points: list[P], most: int
) -> list[P]:
    """Adds points until one is the smallest file within the limits on RMSE and colour shift."""
    knee, tries = expected_knee(points, band), most - len(points)
    return points + solve_for_score(
        measure, scale, band, knee, window=_LIMIT_WINDOW, tries=tries, known=points
    )


def solve_for_score(
    measure: Measure[P],
    scale: QualityScale,
    band: Band,
    goal: float,
    *,
    window: float,
    tries: int,
    known: Sequence[P] = (),
    rival_bytes: float = math.inf,
) -> list[P]:
    """New points, until one scores from `goal` to `goal + window` within the other limits."""

    def hopeless(points: Sequence[P]) -> bool:
        smallest = min(point.bytes for point in points)
        # A file that passes must be larger than every one that is not good enough.
        failing = [point.bytes for point in points if shortfall(point, goal, band.max_rmse) > 0]
        if len(failing) == len(points) and (
            max(failing) > _HOPELESS * rival_bytes or has_stalled(points, scale, band)
        ):
            return True
        return bytes_at(points, goal) > _HOPELESS * rival_bytes and smallest > _TOO_FAR_TO_JUDGE * rival_bytes

    return _solve(
        measure,
        scale,
        lambda point: shortfall(point, goal, band.max_rmse),
        slope=scale.slope,
        window=log_distortion(goal) - log_distortion(min(goal + window, 100.4)),
        start=scale.expected(goal),
        tries=tries,
        known=known,
        give_up=hopeless,
    )


def solve_for_size(
    measure: Measure[P],
    scale: QualityScale,
    max_bytes: int,
    *,
    tries: int,
    size_of: Callable[[P], int] = lambda point: point.bytes,
) -> list[P]:
    """Points, until one is just under `max_bytes`."""
    return _solve(
        measure,
        scale,
        lambda point: math.log(size_of(point) / max_bytes),
        slope=SIZE_SLOPE * scale.slope,
        window=_SIZE_WINDOW,
        start=scale.expected(80),
        tries=tries,
        known=(),
        give_up=lambda _: False,
    )


def _solve(
    measure: Measure[P],
    scale: QualityScale,
    excess: Callable[[P], float],
    *,
    slope: float,
    window: float,
    start: float,
    tries: int,
    known: Sequence[P],
    give_up: Callable[[Sequence[P]], bool],
) -> list[P]:
    """Secant steps toward an `excess` between −window and 0. `slope` is its usual change with log step."""
    points = list(known)
    toward_passing = 1 if slope > 0 else -1
    for left in range(tries, 0, -1):
        passing = [point for point in points if excess(point) <= 0]
        best = min(passing, key=lambda point: toward_passing * point.quality, default=None)
        if (best and excess(best) >= -window) or (points and give_up(points)):
            break
        # The answer lies between the most daring point that passes and the nearest beyond it that fails.
        good = toward_passing * best.quality if best else math.inf
        bad = max((q for point in points if (q := toward_passing * point.quality) < good), default=-math.inf)
        across = [point.bytes for point in points if toward_passing * point.quality == bad]
        if best and across and abs(across[0] / best.bytes - 1) < _NOT_WORTH_A_TRY:
            break
        above, below = sorted((toward_passing * bad, toward_passing * good))
        wanted = -window * (_LAST_TRY_MARGIN if left == 1 and points and not best else _AIM_IN_WINDOW)
        knots = [
            (excess(p), scale.log_step(p.quality)) for p in points if not best or above <= p.quality <= below
        ]
        if best and len(knots) == 1:
            knots = [(excess(p), scale.log_step(p.quality)) for p in passing]
        log_step = interpolate(knots, wanted, 1 / slope) if knots else start + wanted / slope
        if not best and (misses := len(points) - _FREE_MISSES) > 0:
            # On a noisy curve the secant can creep for ever, so each further miss doubles the least step.
            closest = scale.log_step(toward_passing * bad)
            stride = max(toward_passing * (closest - log_step), _LEAST_LOG_STEP_APART * 2**misses)
            log_step = closest - toward_passing * stride
        quality = scale.nearest(log_step, above=above, below=below)
        if quality is None:
            break
        points += measure([quality])
    return points[len(known) :]


def _or_widest_gap(score: float, points: Sequence[Point], band: Band) -> float:
    """`score`, unless a point is there already; then the middle of the band's longest unmeasured stretch."""
    if all(abs(point.score - score) > (band.ceiling - band.floor) * _PROBE_SPACING for point in points):
        return score
    inside = sorted(
        {band.floor, band.ceiling, *(p.score for p in points if band.floor < p.score < band.ceiling)}
    )
    low, high = max(pairwise(inside), key=lambda ends: ends[1] - ends[0])
    return (low + high) / 2


def _quality(point: Point) -> float:
    return point.quality


def log_step_for(score: float, points: Sequence[Point], scale: QualityScale) -> float:
    knots = [(log_distortion(point.score), scale.log_step(point.quality)) for point in points]
    return interpolate(knots, log_distortion(score), 1 / scale.slope) if knots else scale.expected(score)


def _unused_quality(
    scale: QualityScale, log_step: float, points: Sequence[Point], planned: list[float]
) -> float | None:
    """Keeps some distance from earlier probes where it can, since a near twin of one tells nothing new."""
    taken = [scale.log_step(quality) for quality in [*map(_quality, points), *planned]]
    for apart in (_LEAST_LOG_STEP_APART, 1e-9):
        for quality in scale.outward_from(log_step):
            if all(abs(scale.log_step(quality) - other) >= apart for other in taken):
                return quality
    return None
