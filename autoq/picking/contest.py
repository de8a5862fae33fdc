"""Runs the candidates of every allowed format against each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from autoq.codecs.interface import Codec, Mode
from autoq.codecs.registry import codec_for
from autoq.picking.brief import Brief, settled_formats
from autoq.picking.lossless import encoded_losslessly, repacked_source, unchanged_source
from autoq.picking.samples import mosaic_of, quick_lossless_size
from autoq.picking.trials import Bench, Trial, finished
from autoq.results import Chord
from autoq.search import probing
from autoq.search.curve import Ladder, Measure
from autoq.search.knee import chord_of, find_knee, survivors
from autoq.search.thresholds import missed_threshold, shortfall

# No metric has a window that fits in less, and such a picture is mostly headers anyway.
_SHORTEST_LOSSY_SIDE = 8
# Below this many pixels lossless coding takes no time, so it is always tried.
_TINY_AREA = 2**16
# A mode for graphics is tried if the lossless file is at most this many times the leader.
_GRAPHICS_REACH = 3.5
# The most that finishing takes off one of our own candidates.
_FINISHING_GAIN = 0.25


@dataclass(frozen=True)
class Effort:
    window: float  # how far above its goal a candidate may land, in score
    rival_tries: int  # for each format after the one that traced the curve
    refine: int  # extra probes around the knee
    budget: int  # lossy candidates in all; AVIF has its own


_EFFORTS = {"fast": Effort(1.2, 2, 0, 11), "normal": Effort(0.6, 3, 0, 11), "max": Effort(0.25, 6, 2, 40)}


@dataclass(frozen=True)
class Standings:
    trials: tuple[Trial, ...]
    leader: Trial | None  # the best lossy candidate, finished
    goal: float | None  # the score that every format aimed at
    at_knee: bool
    chord: Chord | None


class Contest:
    def __init__(self, brief: Brief, *, qualities: Sequence[float] = (), show_all: bool = False) -> None:
        """`qualities` replaces the search with a fixed ladder. `show_all` makes every candidate a real,
        finished file, and searches a file that autoq wrote as it would any other."""
        self._brief, self._settings, self._band = brief, brief.settings, brief.settings.band
        self._qualities, self._show_all = qualities, show_all
        self._effort = _EFFORTS[self._settings.effort]
        self._bench = Bench(brief.picture, brief.threads)
        self._trials: list[Trial] = []
        self._goal = self._settings.target
        self._at_knee, self._chord = False, None
        self._fitting = False

    def run(self) -> Standings:
        if self._brief.source_competes:
            self._trials.append(unchanged_source(self._brief))
        self._fitting = self._settings.max_bytes is not None and self._goal is None
        self._search()
        if self._settings.max_bytes and not self._fitting and not self._anything_fits():
            self._fitting = True
            self._search()
        leader = self._finish_leaders()
        if self._brief.source_competes and self._worth_repacking(leader):
            self._trials += repacked_source(self._brief)
        trials = [
            self._finished(trial) if self._show_all or trial is leader else trial for trial in self._trials
        ]
        return Standings(tuple(trials), leader, self._goal, self._at_knee, self._chord)

    def _search(self) -> None:
        codecs = self._open_codecs()
        small = min(self._brief.picture.width, self._brief.picture.height) < _SHORTEST_LOSSY_SIDE
        lossy = not self._settings.lossless and not (small and any(map(self._has_lossless, codecs)))
        entries = [(codec, mode) for codec in codecs for mode in codec.modes if lossy]
        for codec, mode in entries:
            if not mode.for_graphics:
                self._enter(codec, mode)
        graphics = [(codec, mode) for codec, mode in entries if mode.for_graphics]
        if not self._leader() and graphics and len(codecs) == 1 and not self._lossy_count():
            self._enter(*graphics.pop(0))
        for codec in codecs:
            if codec.encode_lossless and self._could_win(codec.lossless_best_case):
                self._trials += encoded_losslessly(self._brief, codec, self._trials)
        for codec, mode in graphics:
            lossless = min((trial.bytes for trial in self._trials if trial.lossless), default=math.inf)
            close = lossless < _GRAPHICS_REACH * self._bytes_to_beat() and self._could_win(
                codec.lossless_best_case
            )
            if close or not self._leader():
                self._enter(codec, mode)
        self._bench.release()

    def _open_codecs(self) -> list[Codec]:
        """Leaves out the formats in which autoq has already made its pick for this very picture."""
        brief = self._brief
        fits = len(brief.opened.data) <= (self._settings.max_bytes or math.inf)
        respects_marker = brief.source_competes and fits and not (self._settings.force or self._show_all)
        settled = settled_formats(brief.opened) if respects_marker else frozenset()
        return [codec for codec in brief.codecs if codec.format not in settled]

    def _has_lossless(self, codec: Codec) -> bool:
        return codec.encode_lossless is not None or self._brief.source_competes

    def _enter(self, codec: Codec, mode: Mode) -> None:
        job, ladder = self._brief.job(codec.format), self._ladder_of(mode)
        room = self._effort.budget - self._lossy_count(avif=codec.format == "avif")
        if not ladder.rungs or not mode.applies(job) or (self._qualities and mode is not codec.modes[0]):
            return
        if room <= 0 and not (self._fitting or self._qualities or not self._leader()):
            return
        real = self._bench.measurer(codec, mode, job, finish=self._settings.max_bytes is not None)
        measure = self._recording(real)
        if self._qualities:
            self._settle_goal(measure(self._qualities))
        elif self._fitting:
            probing.fit(measure, ladder, self._settings.max_bytes or 0, tries=probing.MOST_PROBES)
        elif self._goal is None:
            self._trace(codec, mode, ladder, measure, max(room, self._effort.rival_tries))
        else:
            rival = self._bytes_to_beat() if self._leader() else math.inf
            patient = self._settings.target is not None or not self._leader()
            tries = probing.MOST_PROBES if patient else min(self._effort.rival_tries, room)
            window = self._effort.window
            probing.aim(
                measure, ladder, self._band, self._goal, window=window, tries=tries, rival_bytes=rival
            )

    def _trace(self, codec: Codec, mode: Mode, ladder: Ladder, measure: Measure[Trial], room: int) -> None:
        brief = self._brief
        mosaic = (
            mosaic_of(brief.picture) if mode.slow and not self._show_all and not self._effort.refine else None
        )
        if mosaic is None:
            most = min(room, probing.MOST_PROBES)
            self._settle_goal(
                probing.trace(measure, ladder, self._band, most=most, refine=self._effort.refine)
            )
            return
        sample = Bench(mosaic, brief.threads, stands_for=brief.picture).measurer(
            codec, mode, brief.job(codec.format)
        )
        estimates = probing.trace(self._recording(sample), ladder, self._band, most=7)
        start = self._settle_goal(estimates) or max(estimates, key=lambda trial: trial.score)
        # The curve is nearly straight around its knee, so the whole picture may land a little to either side.
        low = max(self._band.floor, min(start.score, self._band.ceiling) - 1.5)
        tries = max(room - len(estimates), 1)
        points = probing.aim(measure, ladder, self._band, low, window=3.3, tries=tries, start=start.quality)
        alive = survivors(points, self._band)
        landed = min(alive, key=lambda trial: (trial.score < low, abs(trial.score - low)), default=None)
        self._goal = min(landed.score, self._band.ceiling) if landed else None

    def _settle_goal(self, points: list[Trial]) -> Trial | None:
        """Takes the knee of the first curve that has a survivor as the score for all formats."""
        points = [point for point in points if not point.flaw]
        alive = survivors(points, self._band)
        if self._goal is not None or not alive:
            return None
        knee, chord = find_knee(points, self._band), chord_of(points, self._band)
        self._goal, self._at_knee = min((knee or alive[0]).score, self._band.ceiling), knee is not None
        if chord:
            ends = (
                (round(chord.floor_bytes), self._band.floor),
                (round(chord.ceiling_bytes), self._band.ceiling),
            )
            self._chord = Chord(alive[0].format, *ends)
        return knee or alive[0]

    def _recording(self, measure: Measure[Trial]) -> Measure[Trial]:
        def record(qualities: Sequence[float]) -> list[Trial]:
            trials = measure(qualities)
            self._trials += trials
            return trials

        return record

    def _ladder_of(self, mode: Mode) -> Ladder:
        low, high = self._settings.min_quality, self._settings.max_quality
        return replace(mode.ladder, rungs=tuple(rung for rung in mode.ladder.rungs if low <= rung <= high))

    def _lossy_count(self, *, avif: bool = False) -> int:
        return sum(not trial.lossless and (trial.format == "avif") == avif for trial in self._trials)

    def _rank(self, trial: Trial) -> tuple[float, float, str, float]:
        """The one ordering of contenders."""
        size, score = trial.bytes, -trial.score
        return (*((score, size) if self._fitting else (size, score)), trial.format, trial.quality)

    def _contenders(self) -> list[Trial]:
        real = [trial for trial in self._trials if not (trial.lossless or trial.estimate or trial.flaw)]
        if self._fitting:
            return sorted((t for t in real if t.bytes <= (self._settings.max_bytes or 0)), key=self._rank)
        goal = self._band.floor if self._goal is None else self._goal
        return sorted((t for t in real if shortfall(t, goal, self._band.max_rmse) <= 0), key=self._rank)

    def _leader(self) -> Trial | None:
        return next(iter(self._contenders()), None)

    def _anything_fits(self) -> bool:
        return any(
            missed_threshold(trial, self._band, self._settings.max_bytes) is None for trial in self._trials
        )

    def _bytes_to_beat(self) -> float:
        if self._fitting:
            return self._settings.max_bytes or 0
        leader = self._leader()
        rivals = [trial.bytes for trial in self._trials if trial.lossless]
        return min(
            [*rivals, leader.bytes / (1 - self._settings.min_savings / 100.01) if leader else math.inf]
        )

    @cached_property
    def _quick_size(self) -> float:
        return quick_lossless_size(self._brief.picture)

    def _could_win(self, best_case: float) -> bool:
        tiny = self._brief.picture.area < _TINY_AREA
        return tiny or not self._leader() or best_case * self._quick_size < self._bytes_to_beat()

    def _worth_repacking(self, leader: Trial | None) -> bool:
        codec = codec_for(self._brief.opened.format)
        if codec.format not in [open_codec.format for open_codec in self._open_codecs()]:
            return False
        if codec.encode_lossless:
            return self._could_win(codec.lossless_best_case)
        return (
            self._show_all
            or not leader
            or codec.finish_best_case * self._trials[0].bytes < self._bytes_to_beat()
        )

    def _finished(self, trial: Trial) -> Trial:
        return finished(trial, codec_for(trial.format), self._brief.job(trial.format))

    def _finish_leaders(self) -> Trial | None:
        """Formats are compared by finished size, so finishes the best of each that could still win."""
        contenders = self._contenders()
        best_of_each = {trial.format: trial for trial in reversed(contenders)}
        for trial in best_of_each.values():
            if not trial.finished and (1 - _FINISHING_GAIN) * trial.bytes < contenders[0].bytes:
                self._trials[[each is trial for each in self._trials].index(True)] = self._finished(trial)
        return self._leader()
