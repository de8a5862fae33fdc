"""Measured points, the ladder of qualities that they lie on, and the curve through them."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar


@dataclass(frozen=True)
class Point:
    quality: float
    bytes: int
    score: float
    rmse: float = 0
    worst_tile_rmse: float = 0


P = TypeVar("P", bound=Point)
# Encodes and scores at each quality. Those of one call do not depend on each other, so may run at once.
Measure = Callable[[Sequence[float]], list[P]]


def damage(score: float) -> float:
    """The score on a scale where it is close to linear in both coarseness and log size."""
    return math.log(100.5 - score)


@dataclass(frozen=True)
class Ladder:
    """An encoder's qualities, and how a typical picture's score follows them."""

    rungs: tuple[float, ...]  # rising
    typical: float  # the quality that scores 80
    pole: float = 102  # the quantiser's step is about proportional to the distance from here
    slope: float = 0.6  # damage per unit of coarseness

    def coarseness(self, quality: float) -> float:
        return math.log(self.pole - quality)

    def expected(self, score: float) -> float:
        """The coarseness at which a typical picture has this score."""
        return self.coarseness(self.typical) + (damage(score) - damage(80)) / self.slope

    def nearest(
        self, coarseness: float, *, above: float = -math.inf, below: float = math.inf
    ) -> float | None:
        """The nearest rung strictly between two qualities."""
        rungs = [rung for rung in self.rungs if above < rung < below]
        at = bisect_left(rungs, self.pole - math.exp(min(coarseness, 20)))
        return min(
            rungs[max(at - 1, 0) : at + 1], key=lambda q: abs(self.coarseness(q) - coarseness), default=None
        )


def rungs(low: float, high: float, step: float) -> tuple[float, ...]:
    return tuple(round(low + index * step, 2) for index in range(round((high - low) / step) + 1))


def frontier(points: Iterable[P]) -> list[P]:
    """The points that no other beats in both size and score, from the smallest up."""
    best: list[P] = []
    for point in sorted(points, key=lambda point: (point.bytes, -point.score, point.quality)):
        if not best or point.score > best[-1].score:
            best.append(point)
    return best


def interpolate(knots: Iterable[tuple[float, float]], x: float, slope: float) -> float:
    """Linear between (x, y) knots. Beyond them it follows the outer ones, within 3 times `slope`."""
    ordered = sorted(dict(knots).items())
    at = bisect_left(ordered, (x, -math.inf))
    if 0 < at < len(ordered):
        (x0, y0), (x1, y1) = ordered[at - 1 : at + 1]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    (x0, y0), *others = ordered if at == 0 else ordered[::-1]
    if others:
        x1, y1 = others[0]
        slope *= min(max((y1 - y0) / (x1 - x0) / slope, 1 / 3), 3)
    return y0 + slope * (x - x0)


def bytes_at(points: Iterable[Point], score: float) -> float:
    knots = [(damage(point.score), math.log(point.bytes)) for point in frontier(points)]
    # A photo's size grows a little more slowly than its damage falls.
    return math.exp(interpolate(knots, damage(score), slope=-0.9))
