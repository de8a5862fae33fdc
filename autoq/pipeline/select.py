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
from autoq.settings import Band, Settings

# Less than the headers of the response that carries the file: nobody gains from it.
_FEWEST_BYTES_WORTH_LOSS = 500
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
        size = objective.cost(candidate) + candidate.metadata_bytes
        size *= 1 - LEAST_GAIN * candidate.has_source_bitstream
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
    sizes = [each.bytes for each in candidates if each.lossless]
    lossy = best_lossy(candidates, objective)
    return min([*sizes, _break_even(lossy, plan.settings, objective) if lossy else math.inf])


def _break_even(lossy: EncodedCandidate, settings: Settings, objective: Objective) -> float:
    """The size above which a lossless picture is worth replacing by this one."""
    if settings.min_savings in (0, 100):
        return math.inf if settings.min_savings else lossy.bytes
    by_share, by_count = (
        lossy.bytes / (1 - settings.min_savings / 100),
        lossy.bytes + _FEWEST_BYTES_WORTH_LOSS,
    )
    return max(by_share, by_count, objective.cost(lossy))


def _best_lossless(
    candidates: Sequence[EncodedCandidate], settings: Settings, objective: Objective
) -> EncodedCandidate | None:
    """A cut to 8 bits is loss too, if invisible, so it must save as much as any other."""
    best = ranked((each for each in candidates if each.lossless and objective.fits(each)), objective)
    best = best or ranked((each for each in candidates if each.lossless), objective)
    exact = next((each for each in best if not each.cuts_depth), None)
    if exact and (
        objective.goal is Goal.BYTE_LIMIT or exact.bytes <= _break_even(best[0], settings, objective)
    ):
        return exact
    return best[0] if best else None


def select(plan: EncodePlan, candidates: tuple[EncodedCandidate, ...], objective: Objective) -> Selection:
    def won_by(winner: EncodedCandidate, reason: Message, *notes: Message | None) -> Selection:
        return Selection(candidates, objective, winner, reason, tuple(filter(None, notes)))

    lossy, max_bytes = best_lossy(candidates, objective), objective.max_bytes
    lossless = _best_lossless(candidates, plan.settings, objective)
    if max_bytes is not None and not plan.settings.lossless:
        lossless = lossless if lossless and objective.fits(lossless) else None
        if objective.goal is Goal.BYTE_LIMIT:
            limit = plan.settings.max_bytes if lossless else max_bytes
            if lossless and not lossless.cuts_depth:
                return won_by(lossless, Reason.FITS_WITHOUT_LOSS(max_bytes=limit))
            if best := lossless or lossy:
                return won_by(best, Reason.BEST_THAT_FITS(max_bytes=limit), _shortfall(best, objective.band))
            smallest = min((each.file_bytes for each in candidates), default=len(plan.file.data))
            raise ImageError(f"nothing fits in {max_bytes:,} bytes; the smallest candidate has {smallest:,}")
    if lossy and (lossless is None or _is_worth_its_loss(lossy, lossless, plan.settings, objective)):
        return won_by(lossy, _lossy_reason(lossy, objective))
    if lossless:
        over = None if objective.fits(lossless) else Note.OVER_MAX_BYTES(max_bytes=max_bytes)
        return won_by(lossless, _lossless_reason(plan, lossless, lossy, candidates), over)
    if plan.has_fallback or not plan.altered or (plan.in_place and not plan.formats):
        return Selection(candidates, objective)
    # A resized picture must be written even if its own format cannot reach the floor.
    real = ranked((each for each in candidates if not (each.is_estimate or each.flaw)), objective)
    if not real:
        raise ImageError("it cannot be resized or flattened with these settings; allow another format")
    return won_by(real[0], Reason.BEST_REACHABLE(), _shortfall(real[0], objective.band))


def _is_worth_its_loss(
    lossy: EncodedCandidate, lossless: EncodedCandidate, settings: Settings, objective: Objective
) -> bool:
    return lossless.bytes > _break_even(lossy, settings, objective) and lossless.file_bytes > lossy.file_bytes


def _shortfall(winner: EncodedCandidate, band: Band) -> Message | None:
    if winner.score < band.floor:
        return Note.UNDER_FLOOR(score=winner.score, floor=band.floor)
    missed = missed_threshold(winner, band)
    return Note.MISSES_THRESHOLD(threshold=missed) if missed else None


def _lossy_reason(winner: EncodedCandidate, objective: Objective) -> Message:
    if objective.goal is Goal.TARGET:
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
    done = "cut to 8 bits" if winner.cuts_depth else _WHAT_WAS_DONE.get(winner.variant, "lossless")
    if plan.settings.lossless:
        return (Reason.NO_LOSSLESS_GAIN if winner.variant == SOURCE else Reason.LOSSLESS_PRESET)(done=done)
    if lossy and 0 < winner.bytes - lossy.bytes < _FEWEST_BYTES_WORTH_LOSS:
        return Reason.SAVES_FEW_BYTES(done=done, bytes=winner.bytes - lossy.bytes)
    if lossy and lossy.bytes < winner.bytes:
        return Reason.SAVES_TOO_LITTLE(done=done, percent=100 - 100 * lossy.bytes / winner.bytes)
    if lossy:
        return Reason.LOSSY_IS_LARGER(done=done)
    if any(not each.lossless for each in candidates):
        return Reason.LOSSY_MISSES_THRESHOLDS(done=done)
    if plan.file.settled_formats and not plan.settings.force:
        return Reason.MARKED(done=done)
    return Reason.NO_LOSSY_CANDIDATE(done=done)
