"""One mode of one codec on one picture, and the candidates that it has given."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from autoq.codecs.interface import Codec, Encoder, EncodeTask, Mode
from autoq.curve.goal import Goal
from autoq.curve.points import Measure, QualityScale
from autoq.curve.solve import log_step_for, probe, solve
from autoq.image.mosaic import Mosaic
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.pipeline.evaluate_mosaic import MosaicEvaluator

# A mode is given up once its best case is this much larger than its rival, which no estimate is off by.
_HOPELESS = 1.1
# In that case, a candidate that gives up its spare quality loses bytes at this steepness, down to this share.
_BEST_CASE_STEEPNESS, _BEST_CASE_SHARE = 2, 1 / 3
_ESTIMATES_FOR_A_START = 2


@dataclass(eq=False)
class Trial:
    """Its encoder is prepared on first use, so a trial that is never run costs nothing."""

    codec: Codec
    mode: Mode
    task: EncodeTask
    evaluator: Evaluator
    mosaic: Mosaic | None  # of a large picture, where estimates are allowed
    is_at_full_chroma: bool = False  # a second go at a mode that may choose 4:2:0
    candidates: list[EncodedCandidate] = field(default_factory=list)

    @property
    def key(self) -> Hashable:
        """The same at every size of a picture."""
        return self.codec.format, self.codec.modes.index(self.mode), self.is_at_full_chroma

    @property
    def scale(self) -> QualityScale:
        return self._whole[1]

    def measure(self, qualities: Sequence[float]) -> None:
        self.candidates += self._whole[0](qualities)

    def probe(self) -> None:
        self.candidates += probe(self._estimator() or self._whole[0], self.scale, self.task.settings.band)

    def solve(self, goal: Goal, tries: int, rival_bytes: float, offset: float | None) -> None:
        """`offset` is from another size of the picture, for a trial that has nothing of its own to go by."""

        def is_hopeless(candidate: EncodedCandidate) -> bool:
            share = max(math.exp(-_BEST_CASE_STEEPNESS * max(goal.surplus(candidate), 0)), _BEST_CASE_SHARE)
            least_bytes = share * self.codec.finished_share * candidate.bytes
            return goal.fits(candidate) and least_bytes > _HOPELESS * rival_bytes

        if tries <= 0:
            return
        start, knows_nothing = self._typical(goal) + (offset or 0), offset is None and not self.candidates
        if knows_nothing and tries > 2 * _ESTIMATES_FOR_A_START and (estimate := self._estimator()):
            self.candidates += solve(estimate, self.scale, goal, start=start, tries=_ESTIMATES_FOR_A_START)
            tries -= len(self.candidates)
        if not any(map(is_hopeless, self.candidates)):
            start = self._answer(goal) if self.candidates else start
            self.candidates += solve(
                self._whole[0],
                self.scale,
                goal,
                start=start,
                tries=tries,
                known=self._files,
                is_hopeless=is_hopeless,
            )

    def offset(self, goal: Goal) -> float:
        """How much larger its log step is than a typical picture's. That holds for nearby goals too."""
        return self._answer(goal) - self._typical(goal)

    def _typical(self, goal: Goal) -> float:
        return self.scale.expected(min(goal.middle, goal.band.ceiling))

    def _answer(self, goal: Goal) -> float:
        """The log step at which its candidates say that the goal lies."""
        return log_step_for(0, self._files or self.candidates, goal, self.scale)

    def _estimator(self) -> Measure[EncodedCandidate] | None:
        if not (self.mosaic and self.mode.samples):
            return None
        sampler = MosaicEvaluator(self.mosaic, self.evaluator.threads, self._encoder)
        return sampler.prepare(self.codec, self.mode, self.task, sampler.encoder_for(self.mode, self.task))[0]

    @property
    def _files(self) -> list[EncodedCandidate]:
        return [each for each in self.candidates if not each.is_estimate]

    @cached_property
    def _encoder(self) -> Encoder:
        return self.evaluator.encoder_for(self.mode, self.task)

    @cached_property
    def _whole(self) -> tuple[Measure[EncodedCandidate], QualityScale]:
        return self.evaluator.prepare(self.codec, self.mode, self.task, self._encoder)
