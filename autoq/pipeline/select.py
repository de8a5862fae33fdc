"""Orders the candidates, chooses between the best lossy and the best lossless one, and says why."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from autoq.errors import ImageError
from autoq.formats import display_name
from autoq.notes import Message, Note, Reason
from autoq.pipeline.evaluate import EncodedCandidate
from autoq.pipeline.lossless import LEAST_GAIN, REPACKED, SOURCE, STRIPPED
from autoq.pipeline.objective import Goal, Objective
from autoq.pipeline.plan import EncodePlan
from autoq.search.thresholds import missed_threshold
from autoq.settings import Band

_WHAT_WAS_DONE = {
    SOURCE: "left as it is",
    STRIPPED: "only metadata removed",
    REPACKED: "repacked without loss",
}


@dataclass(frozen=True)
class Selection:
    """All that was tried, and the winner if any candidate is good enough."""

    candidates: tuple[EncodedCandidate, ...]
    objective: Objective
    winner: EncodedCandidate | None = None
    reason: Message | None = None
    notes: tuple[Message, ...] = ()


def ranked(candidates: Iterable[EncodedCandidate], objective: Objective) -> list[EncodedCandidate]:
    """The one ordering, best first: those that meet the objective, then the others by score."""

    def key(candidate: EncodedCandidate) -> tuple[bool, float, float, str, float]:
        met = objective.is_met_by(candidate)
        size = candidate.bytes * (1 - LEAST_GAIN * candidate.has_source_bitstream)
        by_size = met and objective.goal is not Goal.BYTE_LIMIT
        first, second = (size, -candidate.score) if by_size else (-candidate.score, size)
        return not met, first, second, candidate.format, candidate.quality

    return sorted(candidates, key=key)


def passing_lossy(candidates: Iterable[EncodedCandidate], objective: Objective) -> list[EncodedCandidate]:
    return ranked((each for each in candidates if not each.lossless and objective.is_met_by(each)), objective)


def best_lossy(candidates: Iterable[EncodedCandidate], objective: Objective) -> EncodedCandidate | None:
    return next(iter(passing_lossy(candidates, objective)), None)


def bytes_to_beat(plan: EncodePlan, candidates: Sequence[EncodedCandidate], objective: Objective) -> float:
    """What a further lossless candidate may weigh and still win."""
    if objective.goal is Goal.BYTE_LIMIT:
        return objective.max_bytes or math.inf
    lossy, share = best_lossy(candidates, objective), 1 - plan.settings.min_savings / 100
    sizes = [each.bytes for each in candidates if each.lossless]
    return min([*sizes, lossy.bytes / share if lossy and share else math.inf])


def select(plan: EncodePlan, candidates: tuple[EncodedCandidate, ...], objective: Objective) -> Selection:
    def won_by(winner: EncodedCandidate, reason: Message, *notes: Message | None) -> Selection:
        return Selection(candidates, objective, winner, reason, tuple(filter(None, notes)))

    lossy, max_bytes = best_lossy(candidates, objective), objective.max_bytes
    lossless = next(iter(ranked((each for each in candidates if each.lossless), objective)), None)
    if max_bytes is not None and not plan.settings.lossless:
        lossless = lossless if lossless and objective.fits(lossless) else None
        if lossless and objective.score is None:
            return won_by(lossless, Reason.FITS_WITHOUT_LOSS(max_bytes=max_bytes))
        if not lossless and not lossy:
            smallest = min((each.bytes for each in candidates), default=len(plan.file.data))
            raise ImageError(f"nothing fits in {max_bytes:,} bytes; the smallest candidate has {smallest:,}")
        if not lossless and lossy and (objective.score is None or lossy.score < objective.score):
            return won_by(
                lossy, Reason.BEST_THAT_FITS(max_bytes=max_bytes), _shortfall(lossy, objective.band)
            )
    if lossy and (lossless is None or lossy.bytes < lossless.bytes * (1 - plan.settings.min_savings / 100)):
        return won_by(lossy, _lossy_reason(lossy, objective))
    if lossless:
        over = None if objective.fits(lossless) else Note.OVER_MAX_BYTES(max_bytes=max_bytes)
        return won_by(lossless, _lossless_reason(plan, lossless, lossy, candidates), over)
    if plan.has_fallback or not plan.altered:
        return Selection(candidates, objective)
    # A resized picture must be written even if its own format cannot reach the floor.
    real = ranked((each for each in candidates if not (each.is_estimate or each.flaw)), objective)
    if not real:
        raise ImageError("it cannot be resized or flattened with these settings; allow another format")
    return won_by(real[0], Reason.BEST_REACHABLE(), _shortfall(real[0], objective.band))


def _shortfall(winner: EncodedCandidate, band: Band) -> Message | None:
    if winner.score < band.floor:
        return Note.UNDER_FLOOR(score=winner.score, floor=band.floor)
    missed = missed_threshold(winner, band)
    return Note.MISSES_THRESHOLD(threshold=missed) if missed else None


def _lossy_reason(winner: EncodedCandidate, objective: Objective) -> Message:
    if objective.band.floor == objective.band.ceiling:
        return Reason.TARGET(score=objective.score)
    if not objective.curve_bends:
        return Reason.NO_KNEE()
    if objective.chord and objective.chord.format != winner.format:
        return Reason.KNEE_OF_OTHER_FORMAT(format=display_name(objective.chord.format))
    return Reason.KNEE() if winner.score == objective.score else Reason.KNEE_SCORE()


def _lossless_reason(
    plan: EncodePlan,
    winner: EncodedCandidate,
    lossy: EncodedCandidate | None,
    candidates: Sequence[EncodedCandidate],
) -> Message:
    done = _WHAT_WAS_DONE.get(winner.variant, "lossless")
    if plan.settings.lossless:
        return (Reason.NO_LOSSLESS_GAIN if winner.variant == SOURCE else Reason.LOSSLESS_PRESET)(done=done)
    if lossy and lossy.bytes < winner.bytes:
        return Reason.SAVES_TOO_LITTLE(done=done, percent=100 - 100 * lossy.bytes / winner.bytes)
    if lossy:
        return Reason.LOSSY_IS_LARGER(done=done)
    if any(not each.lossless for each in candidates):
        return Reason.LOSSY_MISSES_THRESHOLDS(done=done)
    if plan.file.settled_formats and not plan.settings.force:
        return Reason.MARKED(done=done)
    return Reason.NO_LOSSY_CANDIDATE(done=done)
