"""One image, bytes in and result out."""

from collections.abc import Sequence
from dataclasses import replace

from autoq.errors import ImageError
from autoq.image.formats import display_name
from autoq.image.read import open_file, show
from autoq.picking.advice import bytes_with_auto
from autoq.picking.board import Board
from autoq.picking.brief import Brief, draw_up, reason_to_pass_through
from autoq.picking.contest import Contest
from autoq.picking.outcome import Outcome, describe, passed_through
from autoq.picking.trials import Closeup
from autoq.picking.verdict import Verdict, best_effort, decide
from autoq.settings import Settings
from autoq.threads import Threads

__all__ = ["Closeup", "Outcome", "run", "tune"]


def run(data: bytes, settings: Settings, *, in_place: bool = False, threads: int = 1) -> Outcome:
    """Raises ImageError with the cause. `in_place` says that there is no other copy of the file."""
    opened = open_file(data, max_pixels=settings.max_pixels)
    if reason := reason_to_pass_through(opened, settings, in_place):
        return passed_through(opened, reason)
    with Threads(threads) as pool:
        brief, board, verdict = _pick(draw_up(opened, show(opened), settings, in_place, pool))
        if verdict is None:
            return passed_through(opened, "no allowed format can hold it", brief.notes)
        outcome = describe(brief, board, verdict)
        return replace(outcome, bytes_with_auto=bytes_with_auto(brief, verdict.winner))


def tune(data: bytes, settings: Settings, *, qualities: Sequence[float] = (), threads: int = 1) -> Outcome:
    """Like `run`, but every candidate is a real, finished file, and the outcome holds them all."""
    opened = open_file(data, max_pixels=settings.max_pixels)
    if reason := reason_to_pass_through(opened, settings, in_place=False):
        raise ImageError(f"there is nothing to tune: {reason}")
    with Threads(threads) as pool:
        brief = draw_up(opened, show(opened), settings, False, pool)
        brief, board, verdict = _pick(brief, qualities, show_all=True)
    if verdict is None:
        raise ImageError(f"there is nothing to tune: {'; '.join(brief.notes)}")
    files = tuple(trial.data for trial in board.trials)
    return replace(describe(brief, board, verdict), original=brief.picture, files=files)


def _pick(
    brief: Brief, qualities: Sequence[float] = (), *, show_all: bool = False
) -> tuple[Brief, Board, Verdict | None]:
    """Search, filter, knee and finish; once more in the source's own format if the others fall short."""
    board = Contest(brief, qualities=qualities, show_all=show_all).run()
    verdict = decide(brief, board)
    if verdict is None and brief.formats and brief.opened.format not in brief.formats:
        names, missed = " or ".join(map(display_name, brief.formats)), board.trials
        brief = brief.in_own_format(f"no {names} candidate is within the thresholds")
        board = Contest(brief, show_all=show_all).run()
        verdict = decide(brief, board)
        board.trials[:0] = missed
    if verdict is None and brief.altered:
        verdict = best_effort(brief, board)
    return brief, board, verdict
