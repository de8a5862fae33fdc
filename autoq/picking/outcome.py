"""Puts a verdict into the records that callers get."""

from dataclasses import dataclass, field

from autoq.image.containers import CONTAINERS
from autoq.image.formats import display_name
from autoq.image.picture import Picture
from autoq.image.read import Opened
from autoq.picking.board import Board
from autoq.picking.brief import Brief
from autoq.picking.trials import Closeup, Trial
from autoq.picking.verdict import Verdict
from autoq.results import Candidate, Chord, Result
from autoq.search.thresholds import missed_threshold

_GPS_NOTE = "a GPS position stays in the file"


@dataclass(frozen=True)
class Outcome:
    result: Result
    chord: Chord | None = None
    closeup: Closeup | None = None
    bytes_with_auto: int | None = None
    # For `tune` alone: the picture aimed at, and the file of each of `result.candidates`.
    original: Picture | None = None
    files: tuple[bytes, ...] = field(default=(), repr=False)


def passed_through(opened: Opened, reason: str, notes: tuple[str, ...] = ()) -> Outcome:
    width, height = opened.upright_size or (None, None)
    notes += tuple(f"it has {extra}" for extra in opened.parts.extras)
    notes += (_GPS_NOTE,) if opened.parts.metadata.has_gps else ()
    size = len(opened.data)
    reason = f"passed through: {reason}"
    return Outcome(
        Result(
            opened.data,
            "kept",
            reason,
            notes,
            opened.format,
            width,
            height,
            None,
            size,
            size,
            100,
            100,
            0,
            (),
        )
    )


def describe(brief: Brief, board: Board, verdict: Verdict) -> Outcome:
    winner, source = verdict.winner, brief.opened.data
    candidates = tuple(_candidate(trial, brief, board, winner) for trial in board.trials)
    chosen = next(candidate for candidate in candidates if candidate.chosen)
    result = Result(
        data=winner.data,
        status="kept" if winner.data == source else "optimized",
        reason=verdict.reason,
        notes=(*brief.notes, *verdict.notes, *_notes_on(winner, brief)),
        format=winner.format,
        width=brief.picture.width,
        height=brief.picture.height,
        quality=chosen.quality,
        bytes_before=len(source),
        bytes_after=winner.bytes,
        score=chosen.score,
        ssimulacra2=chosen.ssimulacra2,
        rmse=chosen.rmse,
        candidates=candidates,
    )
    return Outcome(result, board.chord, winner.closeup)


def _candidate(trial: Trial, brief: Brief, board: Board, winner: Trial) -> Candidate:
    def passes(each: Trial) -> bool:
        return not (each.flaw or missed_threshold(each, brief.settings.band, brief.settings.max_bytes))

    rejected = trial.flaw or missed_threshold(trial, brief.settings.band, brief.settings.max_bytes)
    beaten = any(
        other.bytes < trial.bytes
        and other.score >= trial.score
        and other.estimate == trial.estimate
        and passes(other)
        for other in board.trials
    )
    quality = int(trial.quality) if trial.quality % 1 == 0 else trial.quality
    return Candidate(
        format=trial.format,
        quality=None if trial.lossless else quality,
        lossless=trial.lossless,
        bytes=trial.bytes,
        score=round(trial.score, 3),
        ssimulacra2=round(trial.ssimulacra2, 3),
        rmse=round(trial.rmse, 3),
        rejected=None if trial is winner else rejected or ("beaten in size and score" if beaten else None),
        chosen=trial is winner,
        estimate=trial.estimate,
        variant=trial.variant,
    )


def _notes_on(winner: Trial, brief: Brief) -> list[str]:
    opened = brief.opened
    written = CONTAINERS[winner.format].split(winner.data)
    notes = [f"{extra} was dropped" for extra in opened.parts.extras if extra not in written.extras]
    notes += [f"it has {extra}, which stays" for extra in written.extras]
    if opened.parts.has_trailer and not (written.has_trailer or opened.parts.extras):
        notes.append("data after the picture, such as a camera's preview, was dropped")
    if written.metadata.has_gps:
        notes.append(_GPS_NOTE)
    if winner.bytes > len(opened.data) and winner.format != opened.format:
        notes.append(f"the {display_name(winner.format)} is larger than the source")
    return notes
