"""From a curve that was estimated on a mosaic to a measured point at the knee of the whole picture."""

from collections.abc import Callable, Sequence

from autoq.search.curve import Measure, P, QualityScale, bytes_at
from autoq.search.knee import chord_of, find_knee, survivors
from autoq.search.probing import log_step_for, solve_for_score
from autoq.settings import Band

# Heights above the chord, as shares of the band. A photo's knee is at 0.12 to 0.2, a compressed one's lower.
_CLEAR_BEND = 0.03  # under it, the whole picture may have no knee
_KINK_LEAD = 0.015  # over the curve at the usual knee; with less, the full search would call it a tie
_KINK_DISTANCE = 1 / 6  # from the usual knee, as a share of the band: 2.5 of 15 points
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
    knee, width = _clear_knee(estimates, band), band.ceiling - band.floor
    if knee is None:
        return None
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


def _clear_knee(estimates: Sequence[P], band: Band) -> P | None:
    """None if the curve hardly bends or may have a kink, which only the whole picture tells from noise."""
    knee, chord = find_knee(estimates, band), chord_of(estimates, band)
    if not (knee and chord) or chord.height(knee.bytes, knee.score) < _CLEAR_BEND:
        return None
    top, usual = chord.farthest(survivors(estimates, band)), band.usual_pick
    lead = chord.height(top.bytes, top.score) - chord.height(bytes_at(estimates, usual), usual)
    is_far = abs(top.score - usual) > _KINK_DISTANCE * (band.ceiling - band.floor)
    return None if is_far and lead > _KINK_LEAD else knee
