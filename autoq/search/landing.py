"""From a curve that was estimated on a mosaic to a measured point at the knee of the whole picture."""

from collections.abc import Callable, Sequence

from autoq.search.curve import Measure, P, QualityScale
from autoq.search.knee import chord_of, find_knee, survivors
from autoq.search.probing import log_step_for, solve_for_score
from autoq.settings import Band

# A photo's knee is 0.12 to 0.2 of the band above its chord. On a straighter curve it could be anywhere.
_CLEAR_BEND = 0.07
_KINK_DEPTH = 1 / 6  # under the usual knee, as a share of the band: 2.5 of 15 points
# How far from the knee the first and later tries may land, in shares of the band: 1.2 and 2 of 15 points.
_FIRST_LEEWAY, _LEEWAY = 0.08, 0.135


def land_at_knee(
    measure: Measure[P],
    scale: QualityScale,
    band: Band,
    estimates: Sequence[P],
    distrusts: Callable[[P], bool] = lambda _: False,
) -> P | None:
    """A point that passes, in three tries at most; None if the estimates fail, or a try is distrusted."""
    knee, chord, width = find_knee(estimates, band), chord_of(estimates, band), band.ceiling - band.floor
    if not (knee and chord) or chord.height(knee.bytes, knee.score) < _CLEAR_BEND:
        return None
    if chord.farthest(survivors(estimates, band)).score < band.usual_pick - _KINK_DEPTH * width:
        return None  # It may be a kink, which only the whole picture can tell from noise.
    # An estimated knee is off by more than true knees differ, so the truth is likelier near the usual one.
    goal = (min(knee.score, band.ceiling) + 2 * band.usual_pick) / 3

    def quality_for(score: float) -> float:
        return scale.nearest(log_step_for(min(score, 100), estimates, scale)) or knee.quality

    points = measure([quality_for(goal)])
    if distrusts(points[0]):
        return None
    if abs(miss := points[0].score - goal) > _FIRST_LEEWAY * width:
        # The mosaic's error is much the same all along the curve.
        points += measure([quality_for(goal - miss)])
    low, high = goal - _LEEWAY * width, goal + _LEEWAY * width
    if max(point.score for point in points) < low or min(point.score for point in points) > high:
        return None  # A region that the mosaic lacks sets the score.
    if not any(low <= point.score <= high for point in survivors(points, band)):
        points += solve_for_score(measure, scale, band, low, window=high - low, tries=1, known=points)
    if any(map(distrusts, points)):
        return None
    near = [point for point in survivors(points, band) if low <= point.score <= high]
    return min(near, key=lambda point: abs(point.score - goal), default=None)
