"""The candidates tried so far, and which of them leads."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from autoq.codecs.registry import codec_for
from autoq.picking.brief import Brief
from autoq.picking.trials import Trial, finished
from autoq.results import Chord
from autoq.search.knee import chord_of, find_knee, survivors
from autoq.search.thresholds import shortfall

# The most that finishing takes off one of our own candidates.
_FINISHING_GAIN = 0.25


@dataclass
class Board:
    brief: Brief
    trials: list[Trial] = field(default_factory=list)
    goal: float | None = None  # the score that every format must reach
    budget: int | None = None  # or else: the bytes within which the best score wins
    at_knee: bool = False
    chord: Chord | None = None
    _finishing: dict[int, Callable[[], Trial]] = field(default_factory=dict)

    @property
    def leader(self) -> Trial | None:
        """The best lossy candidate."""
        return next(iter(self._contenders()), None)

    @property
    def smallest_lossless(self) -> float:
        return min((trial.bytes for trial in self.trials if trial.lossless), default=math.inf)

    @property
    def bytes_to_beat(self) -> float:
        """What a lossless candidate may weigh and still win."""
        if self.budget is not None:
            return self.budget
        share = 1 - self.brief.settings.min_savings / 100
        return min(
            self.smallest_lossless, leader.bytes / share if (leader := self.leader) and share else math.inf
        )

    def take_goal_from(self, curve: list[Trial]) -> Trial | None:
        """Makes the knee of the first curve that has a survivor the goal for all, and returns that point."""
        band, curve = self.brief.settings.band, [point for point in curve if not point.flaw]
        alive = survivors(curve, band)
        if self.goal is not None or not alive:
            return None
        knee, chord = find_knee(curve, band), chord_of(curve, band)
        self.goal, self.at_knee = min((knee or alive[0]).score, band.ceiling), knee is not None
        if chord:
            ends = (round(chord.floor_bytes), band.floor), (round(chord.ceiling_bytes), band.ceiling)
            self.chord = Chord(alive[0].format, *ends)
        return knee or alive[0]

    def begin_finishing(self, trial: Trial) -> Callable[[], Trial]:
        """On a spare core if there is one; otherwise not before the result is asked for."""
        index = [each is trial for each in self.trials].index(True)
        if index not in self._finishing:
            codec, job = codec_for(trial.format), self.brief.job(trial.format)
            self._finishing[index] = self.brief.threads.start(lambda: finished(trial, codec, job))
        return self._finishing[index]

    def finish(self, *, everything: bool) -> None:
        """Formats are compared by finished size, so finishes the best of each that could still win."""
        contenders = self._contenders()
        best_of_each = {trial.format: trial for trial in reversed(contenders)}.values()
        close = [trial for trial in best_of_each if (1 - _FINISHING_GAIN) * trial.bytes < contenders[0].bytes]
        results = {id(trial): self.begin_finishing(trial) for trial in (self.trials if everything else close)}
        self.trials = [results[id(trial)]() if id(trial) in results else trial for trial in self.trials]

    def _contenders(self) -> list[Trial]:
        real = [trial for trial in self.trials if not (trial.lossless or trial.estimate or trial.flaw)]
        if self.budget is not None:
            return sorted((trial for trial in real if trial.bytes <= self.budget), key=self._rank)
        band = self.brief.settings.band
        goal = band.floor if self.goal is None else self.goal
        return sorted((trial for trial in real if shortfall(trial, goal, band.max_rmse) <= 0), key=self._rank)

    def _rank(self, trial: Trial) -> tuple[float, float, str, float]:
        """The one ordering of contenders."""
        if self.budget is None:
            return trial.bytes, -trial.score, trial.format, trial.quality
        return -trial.score, trial.bytes, trial.format, trial.quality
