"""Chooses between the best lossy and the best lossless candidate, and says why."""

from dataclasses import dataclass

from autoq.errors import ImageError
from autoq.image.formats import display_name
from autoq.picking.board import Board
from autoq.picking.brief import Brief, settled_formats
from autoq.picking.lossless import LEAST_GAIN, REPACKED, SOURCE, STRIPPED
from autoq.picking.trials import Trial
from autoq.search.thresholds import missed_threshold


@dataclass(frozen=True)
class Verdict:
    winner: Trial
    reason: str
    notes: tuple[str, ...] = ()


def decide(brief: Brief, board: Board) -> Verdict | None:
    """None when no candidate in the allowed formats is good enough."""
    settings, leader, lossless = brief.settings, board.leader, _best_lossless(board)
    if settings.max_bytes is not None and not settings.lossless:
        fits = lossless is not None and lossless.bytes <= settings.max_bytes
        if fits and settings.target is None and lossless:
            return Verdict(lossless, f"fits in {settings.max_bytes:,} bytes without loss")
        if not fits and (settings.target is None or not leader or leader.score < settings.target):
            return _best_that_fits(brief, board, settings.max_bytes)
        lossless = lossless if fits else None
    if leader and (lossless is None or leader.bytes < lossless.bytes * (1 - settings.min_savings / 100)):
        return Verdict(leader, _lossy_reason(brief, board, leader))
    if lossless is None:
        return None
    over = settings.max_bytes is not None and lossless.bytes > settings.max_bytes
    notes = (f"it does not fit in {settings.max_bytes:,} bytes without loss",) if over else ()
    return Verdict(lossless, _lossless_reason(brief, board, lossless), notes)


def best_effort(brief: Brief, board: Board) -> Verdict:
    """For a resized picture, which must be written even if its own format cannot reach the floor."""
    real = [trial for trial in board.trials if not (trial.estimate or trial.flaw)]
    if not real:
        raise ImageError("it cannot be resized or flattened with these settings; allow another format")
    best = max(real, key=lambda trial: (trial.score, -trial.bytes))
    return Verdict(best, "the best score that could be reached", _shortfall_note(brief, best))


def _best_lossless(board: Board) -> Trial | None:
    def handicapped(trial: Trial) -> tuple[float, str]:
        return trial.bytes * (1 - LEAST_GAIN * (trial.variant in (SOURCE, STRIPPED))), trial.format

    return min((trial for trial in board.trials if trial.lossless), key=handicapped, default=None)


def _best_that_fits(brief: Brief, board: Board, max_bytes: int) -> Verdict:
    if board.leader is None:
        smallest = min((trial.bytes for trial in board.trials), default=len(brief.opened.data))
        raise ImageError(f"nothing fits in {max_bytes:,} bytes; the smallest candidate has {smallest:,}")
    reason = f"the best score that fits in {max_bytes:,} bytes"
    return Verdict(board.leader, reason, _shortfall_note(brief, board.leader))


def _shortfall_note(brief: Brief, trial: Trial) -> tuple[str, ...]:
    band = brief.settings.band
    if trial.score < band.floor:
        return (f"its score of {trial.score:.1f} is under the floor of {band.floor:g}",)
    missed = missed_threshold(trial, band)
    return (f"it misses a threshold: {missed}",) if missed else ()


def _lossy_reason(brief: Brief, board: Board, leader: Trial) -> str:
    if brief.settings.target is not None:
        return f"smallest file that scores at least {brief.settings.target:g}"
    if not board.at_knee:
        return "smallest candidate within the thresholds; the curve has no knee there"
    if board.chord and board.chord.format != leader.format:
        return f"smallest at the score of the {display_name(board.chord.format)} curve's knee"
    return "knee of the curve" if leader.score == board.goal else "smallest at the score of the curve's knee"


def _lossless_reason(brief: Brief, board: Board, winner: Trial) -> str:
    done = {
        SOURCE: "left as it is",
        STRIPPED: "only metadata removed",
        REPACKED: "repacked without loss",
    }.get(winner.variant, "lossless")
    leader, searched = board.leader, any(not trial.lossless for trial in board.trials)
    if brief.settings.lossless:
        why = (
            "it cannot be made smaller without loss"
            if winner.variant == SOURCE
            else "the preset allows no loss"
        )
    elif leader and leader.bytes < winner.bytes:
        why = f"loss would save only {100 - 100 * leader.bytes / winner.bytes:.1f}%"
    elif leader:
        why = "no lossy candidate that is good enough is smaller"
    elif searched:
        why = "no lossy candidate is within the thresholds"
    elif settled_formats(brief.opened) and not brief.settings.force:
        why = "autoq has already optimized it (--force searches again)"
    else:
        why = "it is too small to judge loss on, or no quality is allowed"
    return f"{done}: {why}"
