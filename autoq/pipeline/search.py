"""Shares the encodes among the allowed formats and their modes, and returns the candidates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from autoq.codecs.interface import Codec, Mode
from autoq.codecs.registry import codec_for
from autoq.pipeline.estimate import lossless_could_win, mosaic_of
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.pipeline.lossless import encoded_losslessly, unchanged_source
from autoq.pipeline.objective import Goal, Objective
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.select import best_lossy, bytes_to_beat
from autoq.search.curve import Measure, QualityScale
from autoq.search.knee import find_knee, survivors
from autoq.search.probing import FEWEST_PROBES, MOST_PROBES, sample_curve, solve_for_score, solve_for_size
from autoq.threads import Threads

# No metric has a window that fits in less, and such a picture is mostly headers anyway.
_SHORTEST_LOSSY_SIDE = 8
# What a mode for graphics can reach at best, as a share of the least lossless size.
_GRAPHICS_BEST_CASE = 0.5
# The curve is nearly straight around its knee, so a picture may land this far from its sample's knee.
_KNEE_LEEWAY = 1.6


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
        self._evaluator = Evaluator(plan.picture, threads)
        self._objective = Objective.of(plan.settings, len(plan.file.data))
        self._candidates = [unchanged_source(plan)] if plan.source_competes else []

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
        return any(
            self._objective.is_met_by(each) and self._objective.fits(each) for each in self._candidates
        )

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
        codecs = self._plan.codecs
        modes = self._plan.modes if self._allows_loss() else []
        first = [entry for entry in modes if not entry[1].for_graphics] or modes[:1]
        for codec, mode in first:
            self._try_mode(codec, mode)
        for codec in codecs:
            if codec.encode_lossless and self._lossless_could_win():
                self._candidates += encoded_losslessly(self._plan, codec, self._candidates)
        for codec, mode in modes:
            if (codec, mode) not in first and self._lossless_could_win(_GRAPHICS_BEST_CASE):
                self._try_mode(codec, mode)

    def _allows_loss(self) -> bool:
        plan = self._plan
        has_lossless = plan.source_competes or any(codec.encode_lossless for codec in plan.codecs)
        too_small = min(plan.picture.width, plan.picture.height) < _SHORTEST_LOSSY_SIDE
        return not (plan.settings.lossless or (too_small and has_lossless))

    def _lossless_could_win(self, share: float = 1) -> bool:
        return lossless_could_win(self._plan, self._candidates, self._objective, share)

    def _tries_left(self, codec: Codec) -> int:
        if self._objective.goal is not Goal.KNEE:
            return MOST_PROBES
        lossy = (codec_for(each.format) for each in self._candidates if not each.lossless)
        return self._effort.max_candidates - sum(
            each.has_own_budget == codec.has_own_budget for each in lossy
        )

    def _try_mode(self, codec: Codec, mode: Mode) -> None:
        objective, qualities, tries = self._objective, self._plan.qualities, self._tries_left(codec)
        if (mode is not codec.modes[0]) if qualities else tries <= 0:
            return
        measure, scale = self._prepare(self._evaluator, codec, mode)
        if qualities:
            self._objective, _ = objective.at_knee_of(measure(qualities))
        elif not scale.qualities:
            return
        elif objective.goal is Goal.BYTE_LIMIT and objective.max_bytes:
            solve_for_size(
                measure, scale, objective.max_bytes, tries=tries, size_of=lambda each: each.file_bytes
            )
        elif objective.score is None:
            self._find_knee(codec, mode, measure, scale, min(tries, MOST_PROBES))
        else:
            rival_bytes = math.inf
            if best_lossy(self._candidates, objective):
                rival_bytes = bytes_to_beat(self._plan, self._candidates, objective)
                tries = min(self._effort.rival_tries, tries) if objective.goal is Goal.KNEE else tries
            window = self._effort.window
            solve_for_score(
                measure,
                scale,
                self._band,
                objective.score,
                window=window,
                tries=tries,
                rival_bytes=rival_bytes,
            )

    def _find_knee(
        self, codec: Codec, mode: Mode, measure: Measure[EncodedCandidate], scale: QualityScale, tries: int
    ) -> None:
        plan, band, refine = self._plan, self._band, self._effort.refine
        few = min(tries, FEWEST_PROBES + 1)  # leaves tries for the modes that follow
        mosaic = mosaic_of(plan.picture) if mode.slow and not plan.show_all and not refine else None
        if mosaic is None:
            most = tries if refine or len(plan.codecs) == len(codec.modes) == 1 else few
            curve = sample_curve(measure, scale, band, most=most, refine=refine, rescue=tries)
            self._objective, _ = self._objective.at_knee_of(curve)
            return
        estimate, _ = self._prepare(Evaluator(mosaic, self._threads, stands_for=plan.picture), codec, mode)
        estimates = sample_curve(estimate, scale, band, most=few)
        self._objective, knee = self._objective.at_knee_of(estimates)
        knee = knee or max(estimates, key=lambda each: each.score)
        low, tries = (
            max(band.floor, min(knee.score, band.ceiling) - _KNEE_LEEWAY),
            max(tries - len(estimates), 1),
        )
        whole = solve_for_score(
            measure, scale, band, low, window=2 * _KNEE_LEEWAY, tries=tries, start=knee.quality
        )
        alive = survivors(whole, band)  # by rising score
        landed = next((each for each in alive if each.score >= low), alive[-1] if alive else None)
        self._objective = self._objective.at_score_of(landed)

    def _prepare(
        self, evaluator: Evaluator, codec: Codec, mode: Mode
    ) -> tuple[Measure[EncodedCandidate], QualityScale]:
        """As `Evaluator.prepare`, but whatever is measured becomes a candidate."""
        measure, scale = evaluator.prepare(codec, mode, self._plan.task(codec.format))
        curve: list[EncodedCandidate] = []

        def measure_and_keep(qualities: Sequence[float]) -> list[EncodedCandidate]:
            # The knee seldom moves after this many probes, so a spare core can repack it meanwhile.
            if len(curve) == FEWEST_PROBES - 1 and (likely := find_knee(curve, self._band)) and likely.repack:
                likely.repack.start()
            measured = measure(qualities)
            curve.extend(measured)
            self._candidates += measured
            return measured

        return measure_and_keep, scale
