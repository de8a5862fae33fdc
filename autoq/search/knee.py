"""The knee of the size–score curve (Kneedle; Satopää et al. 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from autoq.search.curve import SIZE_SLOPE, P, Point, bytes_at, frontier, log_distortion
from autoq.search.thresholds import missed_threshold
from autoq.settings import Band

# Heights above the chord that differ by less than this share of the band differ by measuring noise.
_LEAST_BEND = 0.02
_CLEAR_LEAD = 2 * _LEAST_BEND  # one measured point may be lifted by it and the other lowered
_USUAL_SPREAD = 0.1  # of true knees around the usual pick, as a share of the band
# A bend in this lowest share of the band is a kink, such as a JPEG source's own steps give.
_LOWEST_KNEE = 0.3
_LOW_HANDICAP = 1.1  # so that a near tie never goes to a file down there


@dataclass(frozen=True)
class BandChord:
    """Runs between the curve's sizes at the floor and the ceiling, wherever the probes fell."""

    band: Band
    floor_bytes: float
    ceiling_bytes: float

    def height(self, size: float, score: float) -> float:
        """How far a point lies above the chord, with both axes normalised to the band."""
        rise = (min(score, self.band.ceiling) - self.band.floor) / (self.band.ceiling - self.band.floor)
        return rise - (size - self.floor_bytes) / (self.ceiling_bytes - self.floor_bytes)

    def farthest(self, points: Sequence[P]) -> P:
        """The point highest above the chord, the smaller on a tie."""
        return max(points, key=lambda point: (self.height(point.bytes, point.score), -point.bytes))


def chord_of(points: Sequence[Point], band: Band) -> BandChord | None:
    best = frontier(points)
    if len(best) < 2 or band.floor >= band.ceiling or best[0].score >= band.ceiling:
        return None
    return BandChord(band, bytes_at(best, band.floor), bytes_at(best, band.ceiling))


def survivors(points: Sequence[P], band: Band) -> list[P]:
    return frontier(point for point in points if missed_threshold(point, band) is None)


def find_knee(points: Sequence[P], band: Band) -> P | None:
    """The survivor farthest above the chord, allowing for noise; None if the curve does not bend."""
    chord, alive = chord_of(points, band), survivors(points, band)
    if chord is None or not alive:
        return None
    knee = chord.farthest(alive)
    top = chord.height(knee.bytes, knee.score)
    if abs(knee.score - band.usual_pick) > _USUAL_SPREAD * (band.ceiling - band.floor):
        # A curve is nearly straight at its knee, so noise alone can lift a point that is far from it.
        tied = (point for point in alive if chord.height(point.bytes, point.score) >= top - _CLEAR_LEAD)
        knee = min(tied, key=lambda point: abs(point.score - band.usual_pick))
    return knee if top > _LEAST_BEND and not _is_low(knee, band) else None


def _is_low(point: Point, band: Band) -> bool:
    return point.score < band.floor + _LOWEST_KNEE * (band.ceiling - band.floor)


def exchange_rate(band: Band) -> float:
    """The log bytes that a point of score usually costs: the slope of a photo's curve at its knee."""
    return -SIZE_SLOPE / math.exp(log_distortion(band.usual_pick))


def bytes_worth_the_ceiling(point: Point, band: Band) -> float:
    """The size at which a file at the ceiling would be as good a trade as `point`; the least is the best."""
    handicap = _LOW_HANDICAP if _is_low(point, band) else 1
    return (
        handicap * point.bytes * math.exp(min(max(band.ceiling - point.score, 0), 100) * exchange_rate(band))
    )


def expected_knee(points: Sequence[Point], band: Band) -> float:
    """The score at which the curve lies farthest above the chord; near ties go to the usual knee."""
    # The middle three fifths of the band: a bend nearer an end is more likely the fault of extrapolation.
    scores = [band.floor + (band.ceiling - band.floor) * step / 20 for step in range(4, 17)]
    chord = chord_of(points, band)
    if chord is None:
        return scores[len(scores) // 2]
    heights = {score: chord.height(bytes_at(points, score), score) for score in scores}
    tied = (score for score in scores if heights[score] >= max(heights.values()) - _LEAST_BEND)
    return min(tied, key=lambda score: abs(score - band.usual_pick))
