"""Decides which candidates are worth trying, in which order, for every allowed format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from autoq.codecs.interface import Codec, Mode
from autoq.codecs.registry import codec_for
from autoq.picking.board import Board
from autoq.picking.brief import Brief, settled_formats
from autoq.picking.lossless import encoded_losslessly, repacked_source, unchanged_source
from autoq.picking.samples import least_lossless_size, mosaic_of
from autoq.picking.trials import Bench, Trial
from autoq.search import probing
from autoq.search.curve import Ladder, Measure
from autoq.search.knee import find_knee, survivors
from autoq.search.thresholds import missed_threshold

# No metric has a window that fits in less, and such a picture is mostly headers anyway.
_SHORTEST_LOSSY_SIDE = 8
# Below this many pixels lossless coding takes no time, so it is always tried.
_TINY_AREA = 2**14
# What a mode for graphics can reach at best, as a share of the least lossless size.
_GRAPHICS_BEST_CASE = 0.5
# The curve is nearly straight around its knee, so a picture may land this far from its sample's knee.
_KNEE_LEEWAY = 1.6


@dataclass(frozen=True)
class _Effort:
    window: float  # how far above its goal a candidate may land, in score
    rival_tries: int  # for each mode after the one that traced the curve
    refine: int  # extra probes around the knee
    budget: int  # lossy candidates in all; AVIF has its own


_EFFORTS = {"fast": _Effort(1.2, 2, 0, 11), "normal": _Effort(0.6, 3, 0, 11), "max": _Effort(0.25, 6, 2, 40)}


class Contest:
    def __init__(self, brief: Brief, *, qualities: Sequence[float] = (), show_all: bool = False) -> None:
        """`qualities` replaces the search with a fixed ladder. `show_all` makes every candidate a real,
        finished file, and searches a file that autoq wrote as it would any other."""
        self._brief, self._settings, self._band = brief, brief.settings, brief.settings.band
        self._qualities, self._show_all = qualities, show_all
        self._effort = _EFFORTS[self._settings.effort]
        self._bench = Bench(brief.picture, brief.threads)
        self._board = Board(brief, goal=self._settings.target)

    def run(self) -> Board:
        board, max_bytes = self._board, self._settings.max_bytes
        if self._brief.source_competes:
            board.trials.append(unchanged_source(self._brief))
        if max_bytes is None or board.goal is not None:
            self._search()
        if max_bytes and all(missed_threshold(trial, self._band, max_bytes) for trial in board.trials):
            board.budget = max_bytes
            self._search()
        self._bench.release()
        board.finish(everything=self._show_all)
        if self._brief.source_competes and self._worth_repacking():
            board.trials += repacked_source(self._brief)
        return board

    def _search(self) -> None:
        board, codecs = self._board, self._open_codecs
        modes = [(codec, mode) for codec in codecs for mode in codec.modes] if self._allows_loss() else []
        first = [entry for entry in modes if not entry[1].for_graphics] or modes[:1]
        for codec, mode in first:
            self._enter(codec, mode)
        for codec in codecs:
            if codec.encode_lossless and self._could_win():
                board.trials += encoded_losslessly(self._brief, codec, board.trials)
        for codec, mode in modes:
            if (codec, mode) not in first and self._could_win(_GRAPHICS_BEST_CASE):
                self._enter(codec, mode)

    @cached_property
    def _open_codecs(self) -> list[Codec]:
        """Leaves out the formats in which autoq has already made its pick for this very picture."""
        brief = self._brief
        fits = len(brief.opened.data) <= (self._settings.max_bytes or math.inf)
        respects_marker = brief.source_competes and fits and not (self._settings.force or self._show_all)
        settled = settled_formats(brief.opened) if respects_marker else frozenset()
        return [codec for codec in brief.codecs if codec.format not in settled]

    def _allows_loss(self) -> bool:
        brief = self._brief
        has_lossless = brief.source_competes or any(codec.encode_lossless for codec in brief.codecs)
        too_small = min(brief.picture.width, brief.picture.height) < _SHORTEST_LOSSY_SIDE
        return not (self._settings.lossless or (too_small and has_lossless))

    def _enter(self, codec: Codec, mode: Mode) -> None:
        board = self._board
        spent = sum(not t.lossless and (t.format == "avif") == (codec.format == "avif") for t in board.trials)
        room = probing.MOST_PROBES if board.budget or self._settings.target else self._effort.budget - spent
        if (self._qualities and mode is not codec.modes[0]) or (room <= 0 and not self._qualities):
            return
        measure, ladder = self._prepared(self._bench, codec, mode)
        if self._qualities:
            board.take_goal_from(measure(self._qualities))
        elif not ladder.rungs:
            return
        elif board.budget:
            probing.fit(measure, ladder, board.budget, tries=room)
        elif board.goal is None:
            self._trace(codec, mode, measure, ladder, min(room, probing.MOST_PROBES))
        else:
            tries = room if self._settings.target or not board.leader else min(self._effort.rival_tries, room)
            window, rival = self._effort.window, board.bytes_to_beat if board.leader else math.inf
            probing.aim(
                measure, ladder, self._band, board.goal, window=window, tries=tries, rival_bytes=rival
            )

    def _trace(self, codec: Codec, mode: Mode, measure: Measure[Trial], ladder: Ladder, room: int) -> None:
        brief, board, band, refine = self._brief, self._board, self._band, self._effort.refine
        mosaic = mosaic_of(brief.picture) if mode.slow and not self._show_all and not refine else None
        if mosaic is None:
            # Leaves tries for the modes that follow.
            alone = len(self._open_codecs) == len(codec.modes) == 1
            most = room if alone or refine else min(room, probing.FEWEST_PROBES + 1)
            board.take_goal_from(probing.trace(measure, ladder, band, most=most, refine=refine, rescue=room))
            return
        estimate, _ = self._prepared(Bench(mosaic, brief.threads, stands_for=brief.picture), codec, mode)
        estimates = probing.trace(estimate, ladder, band, most=min(room, probing.FEWEST_PROBES + 1))
        start = board.take_goal_from(estimates) or max(estimates, key=lambda trial: trial.score)
        low = max(band.floor, min(start.score, band.ceiling) - _KNEE_LEEWAY)
        tries = max(room - len(estimates), 1)
        whole = probing.aim(
            measure, ladder, band, low, window=2 * _KNEE_LEEWAY, tries=tries, start=start.quality
        )
        landed = min(survivors(whole, band), key=lambda t: (t.score < low, abs(t.score - low)), default=None)
        board.goal = min(landed.score, band.ceiling) if landed else None

    def _prepared(self, bench: Bench, codec: Codec, mode: Mode) -> tuple[Measure[Trial], Ladder]:
        measure, ladder = bench.prepare(codec, mode, self._brief.job(codec.format))
        board, curve = self._board, list[Trial]()

        def measure_and_record(qualities: Sequence[float]) -> list[Trial]:
            # The knee seldom moves after this many probes, so a spare core can finish it meanwhile.
            if len(curve) == probing.FEWEST_PROBES - 1 and (likely := find_knee(curve, self._band)):
                board.begin_finishing(likely)
            trials = measure(qualities)
            curve.extend(trials)
            board.trials += trials
            return trials

        return measure_and_record, ladder

    @cached_property
    def _least_lossless(self) -> float:
        return least_lossless_size(self._brief.picture)

    def _could_win(self, share_of_lossless: float = 1) -> bool:
        if self._brief.picture.area < _TINY_AREA or not self._board.leader:
            return True
        return share_of_lossless * self._least_lossless < self._board.bytes_to_beat

    def _worth_repacking(self) -> bool:
        codec, board = codec_for(self._brief.opened.format), self._board
        if codec not in self._open_codecs:
            return False
        close = codec.finish_best_case * len(self._brief.opened.parts.bare) < board.bytes_to_beat
        return close or self._show_all or (codec.encode_lossless is not None and self._could_win())
