"""One image, bytes in and result out. Each step is a function in the file of its name."""

from collections.abc import Sequence
from dataclasses import replace

from autoq.errors import ImageError
from autoq.image.read import decode, parse
from autoq.notes import Reason
from autoq.pipeline.estimate import estimate_bytes_with_auto
from autoq.pipeline.finish import finish
from autoq.pipeline.plan import EncodePlan, make_plan, passthrough_reason
from autoq.pipeline.result import PipelineResult, describe, describe_for_tuning, describe_passthrough
from autoq.pipeline.search import search
from autoq.pipeline.select import Selection, select
from autoq.settings import Settings
from autoq.threads import Threads

__all__ = ["PipelineResult", "run", "tune"]


def run(data: bytes, settings: Settings, *, in_place: bool = False, threads: int = 1) -> PipelineResult:
    """Raises ImageError with the cause. `in_place` says that there is no other copy of the file."""
    file = parse(data, max_pixels=settings.max_pixels)
    if reason := passthrough_reason(file, settings, in_place):
        return describe_passthrough(file, reason)
    try:
        source, file = decode(file), file.without_bitstream()
        plan = make_plan(file, source, settings, in_place)
    except ImageError as error:
        if file.parts.frame_count == 1:
            raise
        return describe_passthrough(
            file, Reason.ANIMATION_UNREADABLE(cause=error)
        )  # Browsers play what they can.
    with Threads(threads) as pool:
        plan, selection = _pick(plan, pool)
        if selection.winner is None:
            return describe_passthrough(file, Reason.NO_FORMAT(), plan.notes)
        estimate = estimate_bytes_with_auto(plan, selection.winner, pool)
    return replace(describe(plan, selection), bytes_with_auto=estimate)


def tune(
    data: bytes, settings: Settings, *, qualities: Sequence[float] = (), threads: int = 1
) -> PipelineResult:
    """Like `run`, but every candidate is a real, finished file, and the result holds them all."""
    file = parse(data, max_pixels=settings.max_pixels)
    if reason := passthrough_reason(file, settings, in_place=False):
        raise ImageError(f"there is nothing to tune: {reason}")
    source, file = decode(file), file.without_bitstream()
    plan = replace(make_plan(file, source, settings, False), qualities=tuple(qualities), show_all=True)
    with Threads(threads) as pool:
        plan, selection = _pick(plan, pool)
    if selection.winner is None:
        raise ImageError(f"there is nothing to tune: {'; '.join(map(str, plan.notes))}")
    return describe_for_tuning(plan, selection)


def _pick(plan: EncodePlan, threads: Threads) -> tuple[EncodePlan, Selection]:
    """Once more in the source's own format, if no other is good enough."""
    candidates, objective = search(plan, threads)
    candidates = finish(plan, candidates, objective)
    selection = select(plan, candidates, objective)
    if selection.winner is None and (fallback := plan.fallback()):
        plan, selection = _pick(fallback, threads)
        selection = replace(selection, candidates=candidates + selection.candidates)
    return plan, selection
