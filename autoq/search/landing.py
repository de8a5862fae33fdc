"""From a curve that was estimated on a mosaic to a measured point at the knee of the whole picture."""

from collections.abc import Sequence

from autoq.search.curve import Measure, P, QualityScale
from autoq.search.knee import chord_of, find_knee
from autoq.search.probing import log_step_for
from autoq.search.thresholds import missed_threshold
from autoq.settings import Band

# A photo's knee is 0.12 to 0.2 of the band above its chord. On a straighter curve it could be anywhere.
_CLEAR_BEND = 0.07
# How far from the knee a first and a second try may land, in shares of the band: 1.35 and 2 of its 15 points.
_LEEWAYS = (0.09, 0.135)


def land_at_knee(measure: Measure[P], scale: QualityScale, band: Band, estimates: Sequence[P]) -> P | None:
    """A point that passes, in one or two tries; None if the estimates cannot be trusted."""
    knee, chord, width = find_knee(estimates, band), chord_of(estimates, band), band.ceiling - band.floor
    if not (knee and chord) or chord.height(knee.bytes, knee.score) < _CLEAR_BEND:
        return None
    # An estimated knee is off by about as much as true knees differ, so the truth is likeliest half way.
    goal = (min(knee.score, band.ceiling) + band.usual_pick) / 2

    def quality_for(score: float) -> float:
        return scale.nearest(log_step_for(min(score, 100), estimates, scale)) or knee.quality

    # The mosaic's error is much the same all along the curve, unless a region that it lacks sets the score.
    points: list[P] = []
    for leeway in _LEEWAYS:
        points += measure([quality_for(2 * goal - points[0].score if points else goal)])
        nearest = min(points, key=lambda each: abs(each.score - goal))
        if abs(nearest.score - goal) <= leeway * width:
            return None if missed_threshold(nearest, band) else nearest
    return None
