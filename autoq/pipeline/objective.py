"""What a search seeks: the knee, a target score, or the best score within a byte limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

from autoq.pipeline.evaluate import EncodedCandidate
from autoq.results import Chord
from autoq.search.knee import bytes_worth_the_ceiling, chord_of, exchange_rate, find_knee, survivors
from autoq.search.thresholds import missed_threshold, shortfall
from autoq.settings import Band, Settings

# The knee wins unless the curve is steep. A file under its score must save a tenth, and twice the usual for
# each point, as a palette may against a JPEG. One over it must get its points at half the usual price.
_UNDER_KNEE_RATE, _UNDER_KNEE_HANDICAP, _OVER_KNEE_RATE = 2, 1.1, 0.5


class Goal(Enum):
    """Which file wins."""

    KNEE = auto()  # the smallest at the score of the first curve's knee; with no knee, the best trade
    TARGET = auto()  # the smallest that reaches a given score
    BYTE_LIMIT = auto()  # the best score that fits


@dataclass(frozen=True)
class Objective:
    """A goal with its numbers. Those of the knee are known once a curve has been measured."""

    goal: Goal
    band: Band
    score: float | None = None  # that every format must reach
    max_bytes: int | None = None  # beside a score it is a cap: see `within_cap`
    chord: Chord | None = None
    curve_bends: bool = False  # `score` is that of a real knee

    @classmethod
    def of(cls, settings: Settings, source_bytes: int) -> Self:
        if settings.target is not None:
            return cls(Goal.TARGET, settings.band, settings.target, settings.max_bytes)
        if settings.max_bytes is None or settings.max_bytes_is_cap:
            return cls(Goal.KNEE, settings.band, max_bytes=settings.max_bytes)
        # Bytes beyond the source's would buy a better copy of its faults.
        return cls(Goal.BYTE_LIMIT, settings.band, max_bytes=min(settings.max_bytes, source_bytes))

    def is_met_by(self, candidate: EncodedCandidate) -> bool:
        if candidate.is_estimate or candidate.flaw:
            return False
        if self.goal is Goal.BYTE_LIMIT:
            return self.fits(candidate)
        score = self.band.floor if self.goal is Goal.KNEE or self.score is None else self.score
        return shortfall(candidate, score, self.band.max_rmse) <= 0

    def cost(self, candidate: EncodedCandidate) -> float:
        """Its picture's bytes, allowing for its score where the objective lets that vary."""
        if self.goal is not Goal.KNEE or candidate.lossless:
            return candidate.bytes
        if self.score is None or not self.curve_bends:
            return bytes_worth_the_ceiling(candidate, self.band)
        above = max(min(candidate.score, self.band.ceiling) - self.score, -100) * exchange_rate(self.band)
        if above < 0:
            return candidate.bytes * _UNDER_KNEE_HANDICAP * math.exp(-_UNDER_KNEE_RATE * above)
        return candidate.bytes * math.exp(-_OVER_KNEE_RATE * above)

    def fits(self, candidate: EncodedCandidate) -> bool:
        return self.max_bytes is None or candidate.file_bytes <= self.max_bytes

    def missed_threshold(self, candidate: EncodedCandidate) -> str | None:
        over = None if self.fits(candidate) else f"over {self.max_bytes:,} bytes"
        return candidate.flaw or over or missed_threshold(candidate, self.band)

    def within_cap(self) -> Self:
        """What is sought when no file that reaches the score fits."""
        return replace(self, goal=Goal.BYTE_LIMIT)

    def at_knee_of(self, curve: Sequence[EncodedCandidate]) -> Self:
        """With the score of this curve's knee; unchanged if no point is good enough."""
        band, curve = self.band, [point for point in curve if not point.flaw]
        alive = survivors(curve, band)
        if self.score is not None or not alive:
            return self
        knee, line, chord = find_knee(curve, band), chord_of(curve, band), self.chord
        if line:
            low, high = (
                round(size) + alive[0].metadata_bytes for size in (line.floor_bytes, line.ceiling_bytes)
            )
            chord = Chord(alive[0].format, (low, band.floor), (high, band.ceiling))
        found = replace(self, score=band.usual_pick, chord=chord, curve_bends=knee is not None)
        return found.at_score_of(knee)

    def at_score_of(self, knee: EncodedCandidate | None) -> Self:
        return replace(self, score=min(knee.score, self.band.ceiling)) if knee and self.curve_bends else self
