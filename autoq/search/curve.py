"""Measured points, the quality scale that they lie on, and the curve through them."""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

# Log size per unit of log distortion: a photo's size grows a little more slowly than its distortion falls.
SIZE_SLOPE = -0.9
# Two close points can suggest any slope, so extrapolation stays within this factor of the usual one.
_MOST_SLOPE_FACTOR = 3


@dataclass(frozen=True)
class Point:
    """One encode on the size–score curve."""

    quality: float
    bytes: int
    score: float
    rmse: float = 0
    worst_tile_rmse: float = 0
    colour_shift: float = 0  # as a share of its limit; 0 where it is far below
    flicker: float = 0  # likewise


P = TypeVar("P", bound=Point)
# Encodes and scores at each quality. Those of one call do not depend on each other, so may run at once.
Measure = Callable[[Sequence[float]], list[P]]


def log_distortion(score: float) -> float:
    """The score on an axis where it is close to linear in both log step and log size."""
    return math.log(100.5 - score)  # the half point keeps a score of 100 finite


@dataclass(frozen=True)
class QualityScale:
    """An encoder's quality settings, and how a typical picture's score follows them."""

    qualities: tuple[float, ...]  # rising
    typical: float  # the quality that scores 80
    pole: float = 102  # the quantiser's step is about proportional to the distance from here
    slope: float = 0.6  # log distortion per unit of log step
    step_of: Callable[[float], float] | None = None  # where it is known, in place of `pole`

    def log_step(self, quality: float) -> float:
        return math.log(self.step_of(quality) if self.step_of else self.pole - quality)

    def expected(self, score: float) -> float:
        """The log step at which a typical picture has this score."""
        return self.log_step(self.typical) + (log_distortion(score) - log_distortion(80)) / self.slope

    def nearest(self, log_step: float, *, above: float = -math.inf, below: float = math.inf) -> float | None:
        """The nearest setting strictly between two qualities."""
        between = self.qualities[bisect_right(self.qualities, above) : bisect_left(self.qualities, below)]
        return next(replace(self, qualities=between).outward_from(log_step), None)

    def outward_from(self, log_step: float) -> Iterator[float]:
        """Every setting, the nearest first."""
        at = bisect_left(self.qualities, -log_step, key=lambda quality: -self.log_step(quality))
        lower, higher = reversed(self.qualities[:at]), self.qualities[at:]
        return heapq.merge(lower, higher, key=lambda quality: abs(self.log_step(quality) - log_step))


def quality_range(low: float, high: float, step: float) -> tuple[float, ...]:
    return tuple(round(low + index * step, 2) for index in range(round((high - low) / step) + 1))


def frontier(points: Iterable[P]) -> list[P]:
    """The points that no other beats in both size and score, from the smallest up."""
    best: list[P] = []
    for point in sorted(points, key=lambda point: (point.bytes, -point.score, point.quality)):
        if not best or point.score > best[-1].score:
            best.append(point)
    return best


def interpolate(knots: Iterable[tuple[float, float]], x: float, slope: float) -> float:
    """Linear between (x, y) knots. Beyond them it follows the outer ones, at about `slope`."""
    ordered = sorted(dict(knots).items())
    at = bisect_left(ordered, (x, -math.inf))
    if 0 < at < len(ordered):
        (x0, y0), (x1, y1) = ordered[at - 1 : at + 1]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    (x0, y0), *others = ordered if at == 0 else ordered[::-1]
    if others:
        x1, y1 = others[0]
        slope *= min(max((y1 - y0) / (x1 - x0) / slope, 1 / _MOST_SLOPE_FACTOR), _MOST_SLOPE_FACTOR)
    return y0 + slope * (x - x0)


def bytes_at(points: Iterable[Point], score: float) -> float:
    knots = [(log_distortion(point.score), math.log(point.bytes)) for point in frontier(points)]
    return math.exp(interpolate(knots, log_distortion(score), slope=SIZE_SLOPE))
