"""Puts a selection into the records that callers get."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from autoq.formats import display_name
from autoq.image.containers import CONTAINERS
from autoq.image.picture import Picture
from autoq.image.read import ParsedFile
from autoq.notes import Message, Note
from autoq.pipeline.evaluate import Closeup, EncodedCandidate
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.select import Selection
from autoq.results import Candidate, Chord, Result
from autoq.search.thresholds import missed_threshold


@dataclass(frozen=True)
class PipelineResult:
    """The public result, and what only reports need."""

    result: Result
    chord: Chord | None = None
    closeup: Closeup | None = None
    bytes_with_auto: int | None = None
    # For `tune` alone: the picture aimed at, and the file of each of `result.candidates`.
    original: Picture | None = None
    files: tuple[bytes, ...] = field(default=(), repr=False)


def describe_passthrough(file: ParsedFile, reason: Message, notes: Sequence[Message] = ()) -> PipelineResult:
    width, height = file.upright_size or (None, None)
    notes = [*notes, *(Note.HAS_AUXILIARY_DATA(what=what) for what in file.parts.auxiliary_data)]
    notes += [Note.GPS()] if file.parts.metadata.has_gps else []
    result = Result(
        data=file.data,
        status="kept",
        reason=f"passed through: {reason}",
        reason_code=reason.code,
        notes=tuple(map(str, notes)),
        note_codes=tuple(note.code for note in notes),
        format=file.format,
        width=width,
        height=height,
        quality=None,
        bytes_before=len(file.data),
        bytes_after=len(file.data),
        score=100,
        ssimulacra2=100,
        rmse=0,
        candidates=(),
    )
    return PipelineResult(result)


def describe(plan: EncodePlan, selection: Selection) -> PipelineResult:
    winner, reason, source = selection.winner, selection.reason, plan.file.data
    assert winner and reason
    candidates = tuple(_public(candidate, selection) for candidate in selection.candidates)
    chosen = next(candidate for candidate in candidates if candidate.chosen)
    notes = (*plan.notes, *selection.notes, *_notes_on(winner, plan.file))
    result = Result(
        data=winner.data,
        status="kept" if winner.data == source else "optimized",
        reason=str(reason),
        reason_code=reason.code,
        notes=tuple(map(str, notes)),
        note_codes=tuple(note.code for note in notes),
        format=winner.format,
        width=plan.picture.width,
        height=plan.picture.height,
        quality=chosen.quality,
        bytes_before=len(source),
        bytes_after=len(winner.data),
        score=chosen.score,
        ssimulacra2=chosen.ssimulacra2,
        rmse=chosen.rmse,
        candidates=candidates,
    )
    return PipelineResult(result, selection.objective.chord, winner.closeup)


def _public(candidate: EncodedCandidate, selection: Selection) -> Candidate:
    quality = int(candidate.quality) if candidate.quality % 1 == 0 else candidate.quality
    chosen = candidate is selection.winner
    return Candidate(
        format=candidate.format,
        quality=None if candidate.lossless else quality,
        lossless=candidate.lossless,
        bytes=candidate.bytes,
        score=round(candidate.score, 3),
        ssimulacra2=round(candidate.ssimulacra2, 3),
        rmse=round(candidate.rmse, 3),
        rejected=None if chosen else _rejection(candidate, selection),
        chosen=chosen,
        estimate=candidate.is_estimate,
        variant=candidate.variant,
    )


def _rejection(candidate: EncodedCandidate, selection: Selection) -> str | None:
    def fault(each: EncodedCandidate) -> str | None:
        return each.flaw or missed_threshold(each, selection.objective.band, selection.objective.max_bytes)

    rivals = (each for each in selection.candidates if each.is_estimate == candidate.is_estimate)
    beaten = any(
        each.bytes < candidate.bytes and each.score >= candidate.score and not fault(each) for each in rivals
    )
    return fault(candidate) or ("beaten in size and score" if beaten else None)


def _notes_on(winner: EncodedCandidate, file: ParsedFile) -> list[Message]:
    before, after = file.parts, CONTAINERS[winner.format].split(winner.data)
    dropped = [what for what in before.auxiliary_data if what not in after.auxiliary_data]
    notes = [Note.AUXILIARY_DATA_DROPPED(what=what) for what in dropped]
    notes += [Note.AUXILIARY_DATA_KEPT(what=what) for what in after.auxiliary_data]
    if before.has_trailer and not (after.has_trailer or before.auxiliary_data):
        notes.append(Note.TRAILER_DROPPED())
    if after.metadata.has_gps:
        notes.append(Note.GPS())
    if len(winner.data) > len(file.data) and winner.format != file.format:
        notes.append(Note.LARGER(format=display_name(winner.format)))
    return notes
