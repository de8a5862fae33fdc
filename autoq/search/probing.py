"""Where to put the next candidate. Score need not rise with quality, so only measured points are trusted."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from autoq.search.curve import Ladder, Measure, P, Point, bytes_at, damage, interpolate
from autoq.search.knee import expected_knee, survivors
from autoq.search.thresholds import missed_threshold, shortfall
from autoq.settings import Band

FEWEST_PROBES, MOST_PROBES = 5, 11
# The chord's ends are extrapolated over at most this many points of score, where the ladder allows.
_REACH = 2.5
# Where the score jumps, as it does for a JPEG source, stop once this share of the size is all that is open.
_NOT_WORTH_A_TRY = 0.015
# A format is dropped once it looks this much larger than its rival; finishing never closes such a gap.
_HOPELESS = 1.12


def trace(
    measure: Measure[P],
    ladder: Ladder,
    band: Band,
    *,
    most: int = MOST_PROBES,
    refine: int = 0,
    rescue: int = 0,
) -> list[P]:
    """Five or more points that span the band, one of them where the knee should be.

    `refine` adds points around the knee. `rescue` raises `most` for a curve whose knee misses a threshold.
    """
    points: list[P] = []

    def probe(*scores: float) -> None:
        qualities: list[float] = []
        for score in scores[: most - len(points)]:
            quality = _unused_rung(ladder, _coarseness_for(score, points, ladder), points, qualities)
            qualities += [] if quality is None else [quality]
        points.extend(measure(qualities) if qualities else [])

    width = band.ceiling - band.floor
    probe(band.floor + 0.3 * width, band.floor + 0.8 * width)
    knee = expected_knee(points, band)
    probe(_or_widest_gap(knee, points, band), band.ceiling)
    probe(_or_widest_gap(band.floor + 0.5, points, band))
    for _ in range(2):
        low, high = min(points, key=_quality), max(points, key=_quality)
        ends = [band.floor] if low.score > band.floor + _REACH and low.quality > ladder.rungs[0] else []
        ends += (
            [band.ceiling] if high.score < band.ceiling - _REACH and high.quality < ladder.rungs[-1] else []
        )
        probe(*ends)
    knee = expected_knee(points, band)
    if all(abs(point.score - knee) > width / 7 for point in points) and max(p.score for p in points) > knee:
        probe(knee)
    probe(*(knee + (-1) ** index * (1 + index // 2) * width / 12 for index in range(refine)))
    # Where RMSE rules out the knee, the smallest file within the limit is the one to find.
    alive = survivors(points, band)
    over_limit = any(point.score >= band.floor and missed_threshold(point, band) for point in points)
    if not alive or (over_limit and alive[0].score > knee):
        points += aim(
            measure, ladder, band, knee, window=1.5, tries=max(most, rescue) - len(points), known=points
        )
    return points


def aim(
    measure: Measure[P],
    ladder: Ladder,
    band: Band,
    goal: float,
    *,
    window: float,
    tries: int,
    known: Sequence[P] = (),
    start: float | None = None,
    rival_bytes: float = math.inf,
) -> list[P]:
    """New points, until one scores from `goal` to `goal + window` within the RMSE limits."""

    def hopeless(points: Sequence[P]) -> bool:
        smallest = min(point.bytes for point in points)
        return bytes_at(points, goal) > _HOPELESS * rival_bytes and smallest > 0.7 * rival_bytes

    return _solve(
        measure,
        ladder,
        lambda point: shortfall(point, goal, band.max_rmse),
        slope=ladder.slope,
        window=damage(goal) - damage(min(goal + window, 100.4)),
        start=ladder.expected(goal) if start is None else ladder.coarseness(start),
        tries=tries,
        known=known,
        give_up=hopeless,
    )


def fit(measure: Measure[P], ladder: Ladder, max_bytes: int, *, tries: int) -> list[P]:
    """Points, until one is just under `max_bytes`."""
    return _solve(
        measure,
        ladder,
        lambda point: math.log(point.bytes / max_bytes),
        slope=-0.9 * ladder.slope,
        window=0.02,
        start=ladder.expected(80),
        tries=tries,
        known=(),
        give_up=lambda _: False,
    )


def _solve(
    measure: Measure[P],
    ladder: Ladder,
    excess: Callable[[P], float],
    *,
    slope: float,
    window: float,
    start: float,
    tries: int,
    known: Sequence[P],
    give_up: Callable[[Sequence[P]], bool],
) -> list[P]:
    """Secant steps toward an `excess` between −window and 0. `slope` is its usual change with coarseness."""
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
        # With nothing in hand, the last try had better pass.
        wanted = -window * (2 if left == 1 and points and not best else 0.45)
        knots = [
            (excess(p), ladder.coarseness(p.quality))
            for p in points
            if not best or above <= p.quality <= below
        ]
        if best and len(knots) == 1:
            knots = [(excess(p), ladder.coarseness(p.quality)) for p in passing]
        coarseness = interpolate(knots, wanted, 1 / slope) if knots else start + wanted / slope
        quality = ladder.nearest(coarseness, above=above, below=below)
        if quality is None:
            break
        points += measure([quality])
    return points[len(known) :]


def _or_widest_gap(score: float, points: Sequence[Point], band: Band) -> float:
    """`score`, unless a point is there already; then the middle of the band's longest unmeasured stretch."""
    if all(abs(point.score - score) > (band.ceiling - band.floor) / 12 for point in points):
        return score
    inside = sorted(
        {band.floor, band.ceiling, *(p.score for p in points if band.floor < p.score < band.ceiling)}
    )
    low, high = max(pairwise(inside), key=lambda ends: ends[1] - ends[0])
    return (low + high) / 2


def _quality(point: Point) -> float:
    return point.quality


def _coarseness_for(score: float, points: Sequence[Point], ladder: Ladder) -> float:
    knots = [(damage(point.score), ladder.coarseness(point.quality)) for point in points]
    return interpolate(knots, damage(score), 1 / ladder.slope) if knots else ladder.expected(score)


def _unused_rung(
    ladder: Ladder, coarseness: float, points: Sequence[Point], planned: list[float]
) -> float | None:
    """Keeps some distance from earlier probes where it can, since a near twin of one tells nothing new."""
    taken = [ladder.coarseness(quality) for quality in [*map(_quality, points), *planned]]
    by_distance = sorted(map(ladder.coarseness, ladder.rungs), key=lambda rung: abs(rung - coarseness))
    for apart in (0.04, 1e-9):
        for rung in by_distance:
            if all(abs(rung - other) >= apart for other in taken):
                return ladder.nearest(rung)
    return None
