"""Shares the encodes among the allowed formats and their modes, and returns the candidates."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from autoq.codecs.interface import Codec, Encoder, EncodeTask, Mode
from autoq.image.mosaic import Mosaic
from autoq.pipeline.estimate import lossless_could_win
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.pipeline.evaluate_animation import AnimationEvaluator
from autoq.pipeline.evaluate_mosaic import MosaicEvaluator
from autoq.pipeline.lossless import encoded_losslessly, unchanged_source
from autoq.pipeline.objective import Goal, Objective
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.search_mosaic import knee_from_estimates
from autoq.pipeline.select import best_lossy, bytes_to_beat
from autoq.search.curve import Measure, QualityScale
from autoq.search.probing import (
    FEWEST_PROBES,
    MOST_PROBES,
    has_stalled,
    sample_curve,
    solve_for_score,
    solve_for_size,
)
from autoq.search.thresholds import missed_threshold
from autoq.threads import Threads

# No metric has a window that fits in less, and such a picture is mostly headers anyway.
_SHORTEST_LOSSY_SIDE = 8
# What a mode for graphics can reach at best, as a share of the least lossless size.
_GRAPHICS_BEST_CASE = 0.5
_FEW_PROBES = FEWEST_PROBES + 1  # leaves tries for what follows
# A point of score costs a palette far fewer bytes than it does a JPEG, so it may land this much more loosely.
_GRAPHICS_WINDOWS = 14


@dataclass(frozen=True)
class _Effort:
    """How many encodes `--effort` allows."""

    window: float  # how far above its score a candidate may land; a point costs about 4% in bytes
    rival_tries: int  # for each mode after the one that measured the curve
    refine: int  # extra probes around the knee
    max_candidates: int  # lossy ones


_EFFORTS = {
    "fast": _Effort(1.2, 2, 0, MOST_PROBES),
    "normal": _Effort(0.6, 3, 0, MOST_PROBES),
    "max": _Effort(0.25, 6, 2, 40),
}


def search(plan: EncodePlan, threads: Threads) -> tuple[tuple[EncodedCandidate, ...], Objective]:
    """The candidates, and the objective with the numbers that they gave it."""
    return _Search(plan, threads).run()


class _Search:
    """One search in progress. Only its own methods change it, and the prepared original is freed with it."""

    def __init__(self, plan: EncodePlan, threads: Threads) -> None:
        self._plan, self._threads, self._band = plan, threads, plan.settings.band
        self._effort = _EFFORTS[plan.settings.effort]
        self._evaluator = (
            AnimationEvaluator(plan.picture, plan.animation, self._band, threads)
            if plan.animation
            else Evaluator(plan.picture, threads)
        )
        self._objective = Objective.of(plan.settings, len(plan.file.data))
        self._candidates = [unchanged_source(plan)] if plan.source_competes else []
        self._spent: Counter[Hashable] = Counter()
        self._best_qualities: dict[Hashable, float | None] = {}  # by `pixels_key`, of the modes solved so far
        self._has_plain_palette = False
        self._may_sample = not (plan.show_all or self._effort.refine)

    def run(self) -> tuple[tuple[EncodedCandidate, ...], Objective]:
        settings = self._plan.settings
        if self._objective.goal is Goal.BYTE_LIMIT:
            if not self._has_fitting_pick():
                self._try_every_format()
            if self._source_size_is_too_few():
                self._objective = Objective(Goal.KNEE, self._band, max_bytes=settings.max_bytes)
        if self._objective.goal is not Goal.BYTE_LIMIT:
            self._try_every_format()
            if settings.max_bytes and not settings.lossless and not self._has_fitting_pick():
                self._objective = self._objective.within_cap()
                self._try_every_format()
        return tuple(self._candidates), self._objective

    def _has_fitting_pick(self) -> bool:
        lossy = best_lossy(self._candidates, self._objective)
        return any(self._objective.fits(each) for each in self._candidates if each.lossless or each is lossy)

    def _source_size_is_too_few(self) -> bool:
        """A conversion may need more than the source had to be undamaged, and any file to exist at all."""
        plan, objective = self._plan, self._objective
        if objective.max_bytes == plan.settings.max_bytes:
            return False
        if plan.has_fallback:
            return all(map(objective.missed_threshold, self._candidates))
        return not self._has_fitting_pick()

    def _try_every_format(self) -> None:
        """Modes for photos first: their sizes show whether the slower ones for graphics are worth a try."""
        self._best_qualities.clear()
        codecs = self._plan.codecs
        modes = self._plan.modes if self._allows_loss() else []
        is_recording = self._plan.animation and self._plan.picture.is_graphic
        first = [entry for entry in modes if entry[1].for_graphics == bool(is_recording)] or modes[:1]
        for codec, mode in first:
            self._try_mode(codec, mode)
        for codec in codecs:
            if codec.encode_lossless and self._lossless_could_win() and self._wants_lossless(codec):
                self._candidates += encoded_losslessly(self._plan, codec, self._candidates)
        for codec, mode in modes:
            needless = mode.dithers and self._plan.picture.is_graphic and self._has_plain_palette
            if (codec, mode) not in first and not needless and self._lossless_could_win(_GRAPHICS_BEST_CASE):
                self._try_mode(codec, mode)

    def _wants_lossless(self, codec: Codec) -> bool:
        """An animation's takes as long as a lossy one, so only the format in the lead gets one."""
        lossy = best_lossy(self._candidates, self._objective)
        return not self._plan.animation or lossy is None or lossy.format == codec.format

    def _allows_loss(self) -> bool:
        plan = self._plan
        has_lossless = plan.source_competes or any(codec.encode_lossless for codec in plan.codecs)
        too_small = min(plan.picture.width, plan.picture.height) < _SHORTEST_LOSSY_SIDE
        return not (plan.settings.lossless or (too_small and has_lossless))

    def _lossless_could_win(self, share: float = 1) -> bool:
        return lossless_could_win(self._plan, self._candidates, self._objective, share)

    def _tries_for(self, codec: Codec, mode: Mode) -> int:
        """What is left of the budget, but never so little that a format goes untried."""
        if self._objective.goal is not Goal.KNEE:
            return MOST_PROBES
        left = self._effort.max_candidates - self._spent[_budget_of(codec, mode)]
        if self._objective.score is None:
            return max(left, FEWEST_PROBES)
        return max(left, self._rival_tries(mode) if mode is codec.modes[0] else 0)

    def _rival_tries(self, mode: Mode) -> int:
        # A palette's colour shift jumps about with its size, so it takes longer to land.
        return self._effort.rival_tries + 2 * mode.for_graphics

    def _try_mode(self, codec: Codec, mode: Mode) -> None:
        """Once more at 4:4:4, if it is 4:2:0 that keeps the mode from its goal."""
        task, objective = self._plan.task(codec.format), self._objective
        if self._plan.qualities:
            if mode is codec.modes[0]:
                measure, _ = self._prepare(self._evaluator, codec, mode, task)
                self._objective = objective.at_knee_of(measure(self._plan.qualities))
        elif mode.pixels_key in self._best_qualities:
            if quality := self._best_qualities[mode.pixels_key]:
                self._prepare(self._evaluator, codec, mode, task)[0]([quality])
        elif (
            self._solve(codec, mode, task)
            and task.settings.subsampling == "auto"
            and not mode.always_subsampled
        ):
            self._objective = objective
            self._solve(codec, mode, replace(task, settings=replace(task.settings, subsampling="4:4:4")))

    def _solve(self, codec: Codec, mode: Mode, task: EncodeTask) -> bool:
        """Seeks the objective in one mode, and returns whether 4:2:0 stood in the way."""
        objective, tries, first = self._objective, self._tries_for(codec, mode), len(self._candidates)
        if tries <= 0:
            return False
        encoder = self._evaluator.encoder_for(mode, task)
        measure, scale = self._prepare(self._evaluator, codec, mode, task, encoder)
        if not scale.qualities:
            return False
        if objective.goal is Goal.BYTE_LIMIT and objective.max_bytes:
            solve_for_size(
                measure, scale, objective.max_bytes, tries=tries, size_of=lambda each: each.file_bytes
            )
            return False
        if objective.score is None and mode.for_graphics and self._plan.picture.is_graphic:
            # The curve of a graphic's palettes is too jagged to have a knee.
            self._objective = objective = replace(objective, score=self._band.usual_pick)
        if objective.score is None:
            if not self._find_knee_on_mosaic(codec, mode, task, encoder):
                self._find_knee(codec, mode, measure, scale)
        else:
            rival_bytes = math.inf
            if best_lossy(self._candidates, objective):
                rival_bytes = bytes_to_beat(self._plan, self._candidates, objective) / codec.finished_share
                tries = min(self._rival_tries(mode), tries) if objective.goal is Goal.KNEE else tries
            window = self._effort.window * (
                _GRAPHICS_WINDOWS if mode.for_graphics and objective.goal is Goal.KNEE else 1
            )
            solve_for_score(
                measure,
                scale,
                self._band,
                objective.score,
                window=window,
                tries=tries,
                rival_bytes=rival_bytes,
            )
        tried = self._candidates[first:]
        if mode.pixels_key:
            best = best_lossy(tried, self._objective)
            self._best_qualities[mode.pixels_key] = best.quality if best else None
            self._has_plain_palette |= bool(best and best.score >= self._band.usual_pick and not mode.dithers)
        subsampled = [each for each in tried if each.variant == "4:2:0"]
        return bool(subsampled) and (
            has_stalled(subsampled, scale, self._band)
            or any(
                each.score >= self._band.usual_pick and missed_threshold(each, self._band)
                for each in subsampled
            )
        )

    def _find_knee_on_mosaic(self, codec: Codec, mode: Mode, task: EncodeTask, encoder: Encoder) -> bool:
        """Whether that worked. If not, it leaves no trace that could move the full search's pick."""
        mosaic = Mosaic.of(self._plan.picture) if self._may_sample and mode.samples else None
        if mosaic is None:
            return False
        before = self._candidates.copy(), self._spent.copy()
        estimate, scale = self._prepare(MosaicEvaluator(mosaic, self._threads, encoder), codec, mode, task)
        estimates = sample_curve(estimate, scale, self._band, most=_FEW_PROBES)
        del estimate  # frees the prepared mosaic before the whole takes its memory
        measure, _ = self._prepare(self._evaluator, codec, mode, task, encoder)
        if objective := knee_from_estimates(estimates, measure, scale, self._objective):
            self._objective = objective
            return True
        (self._candidates, self._spent), self._may_sample = before, False
        return False

    def _find_knee(
        self, codec: Codec, mode: Mode, measure: Measure[EncodedCandidate], scale: QualityScale
    ) -> None:
        tries, refine = min(self._tries_for(codec, mode), MOST_PROBES), self._effort.refine
        is_alone = len(self._plan.codecs) == len(codec.modes) == 1
        most = tries if refine or is_alone else min(tries, _FEW_PROBES)
        # Most photos need more than 256 colours, and then nothing is gained by trying fewer.
        has_enough = self._spent[_budget_of(codec, mode)] >= FEWEST_PROBES
        may_give_up = mode.for_graphics and has_enough and not (refine or self._plan.show_all)
        curve = sample_curve(
            measure, scale, self._band, most=most, refine=refine, rescue=tries, may_give_up=may_give_up
        )
        self._objective = self._objective.at_knee_of(curve)

    def _prepare(
        self, evaluator: Evaluator, codec: Codec, mode: Mode, task: EncodeTask, encoder: Encoder | None = None
    ) -> tuple[Measure[EncodedCandidate], QualityScale]:
        """As `Evaluator.prepare`, but whatever is measured becomes a candidate."""
        measure, scale = evaluator.prepare(codec, mode, task, encoder or evaluator.encoder_for(mode, task))
        curve: dict[float, EncodedCandidate] = {}

        def measure_and_keep(qualities: Sequence[float]) -> list[EncodedCandidate]:
            measured = measure([quality for quality in qualities if quality not in curve])
            curve.update((each.quality, each) for each in measured)
            self._candidates += measured
            self._spent[_budget_of(codec, mode)] += len(measured)
            return [curve[quality] for quality in qualities]

        return measure_and_keep, scale


def _budget_of(codec: Codec, mode: Mode) -> Hashable:
    """Modes for graphics are tried only where they could win, so their tries come on top of the others'."""
    return codec.format if codec.has_own_budget else mode.for_graphics
