"""Repacks, without touching a pixel, the files that could still win. Repacking is too slow for all."""

from autoq.pipeline.estimate import lossless_could_win_in
from autoq.pipeline.evaluate import EncodedCandidate
from autoq.pipeline.lossless import marked_as_searched, repacked_source
from autoq.pipeline.objective import Goal, Objective
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.select import bytes_to_beat, passing_lossy
from autoq.settings import PRESETS

# The most that repacking takes off one of our own candidates.
_REPACKING_GAIN = 0.25


def finish(
    plan: EncodePlan, candidates: tuple[EncodedCandidate, ...], objective: Objective
) -> tuple[EncodedCandidate, ...]:
    """Formats are compared by finished size, so this takes the best of each, and the source."""
    passing = passing_lossy(candidates, objective)
    best_of_each = {each.format: each for each in reversed(passing)}.values()
    close = [each for each in best_of_each if (1 - _REPACKING_GAIN) * each.bytes < passing[0].bytes]
    chosen = {id(each): each for each in (candidates if plan.show_all else close)}
    for candidate in chosen.values():
        if candidate.repack:
            candidate.repack.start()
    candidates = tuple(each.finished() if id(each) in chosen else each for each in candidates)
    if plan.source_competes and _source_is_worth_repacking(plan, candidates, objective):
        candidates += tuple(repacked_source(plan))
    # A lossless file that wins has settled nothing unless it beat lossy ones of an everyday score.
    if passing and objective.goal is not Goal.BYTE_LIMIT and objective.band.floor <= PRESETS["best"].ceiling:
        candidates = tuple(marked_as_searched(plan, each) for each in candidates)
    return candidates


def _source_is_worth_repacking(
    plan: EncodePlan, candidates: tuple[EncodedCandidate, ...], objective: Objective
) -> bool:
    codec = plan.codec(plan.file.format)
    if codec not in plan.codecs:
        return False
    if plan.show_all:
        return True
    if codec.encode_lossless:
        return lossless_could_win_in(codec, plan, candidates, objective)
    source_bytes = min(each.bytes for each in candidates if each.has_source_bitstream)
    best_case = codec.repack_best_case(8 * source_bytes / plan.picture.area) * source_bytes
    return best_case < bytes_to_beat(plan, candidates, objective)
