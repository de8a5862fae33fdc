"""Turns an encoder's output into a measured candidate."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from autoq.codecs.interface import Codec, Encoded, Job, Mode
from autoq.image.containers import CONTAINERS
from autoq.image.marker import EVERY_FORMAT, write_marker
from autoq.image.metadata import Metadata
from autoq.image.picture import Picture
from autoq.metrics.score import Scorer
from autoq.metrics.ssimulacra2_constants import TILE
from autoq.search.curve import Ladder, Measure, Point
from autoq.threads import Threads

_CLOSEUP_SIDE = 128


@dataclass(frozen=True)
class Closeup:
    """The region that a lossy file damages most."""

    x: int
    y: int
    before: Picture
    after: Picture


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial(Point):
    format: str
    ssimulacra2: float = 100
    lossless: bool = False
    variant: str = ""
    bare: bytes = field(default=b"", repr=False)
    data: bytes = field(default=b"", repr=False)  # the whole file; empty for an estimate
    finished: bool = True
    closeup: Closeup | None = None
    flaw: str | None = None  # rules it out whatever it scores

    @property
    def estimate(self) -> bool:
        return not self.data


def lossless_trial(format: str, data: bytes, variant: str = "") -> Trial:
    return Trial(100, len(data), 100, format=format, lossless=True, variant=variant, data=data)


def assembled(format: str, coded: bytes, metadata: Metadata, settled: frozenset[str]) -> bytes:
    """The file to write: a coded picture with its metadata, and a marker unless `settled` is empty."""
    container = CONTAINERS[format]
    bare = container.split(coded).bare
    return container.join(bare, metadata, write_marker(settled, bare) if settled else b"")


class Bench:
    """Encodes, decodes and scores candidates of one picture."""

    def __init__(self, picture: Picture, threads: Threads, *, stands_for: Picture | None = None) -> None:
        self._picture, self._threads, self._whole = picture, threads, stands_for

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self._picture)

    def prepare(self, codec: Codec, mode: Mode, job: Job) -> tuple[Measure[Trial], Ladder]:
        """A way to measure candidates, and the qualities that the settings allow."""
        job, settings = replace(job, picture=self._picture), job.settings
        preparing = self._threads.start(lambda: mode.prepare(job))
        scorer, encoder = self._scorer, preparing()

        def attempt(quality: float) -> Trial:
            trial = self._judge(codec, job, quality, encoder.encode(quality), scorer)
            # A byte budget is about the finished file.
            return trial if settings.max_bytes is None else finished(trial, codec, job)

        allowed = tuple(
            rung for rung in encoder.ladder.rungs if settings.min_quality <= rung <= settings.max_quality
        )
        return partial(self._threads.map, attempt), replace(encoder.ladder, rungs=allowed)

    def release(self) -> None:
        """Frees the prepared original, so that it is not in memory while the winner is finished."""
        vars(self).pop("_scorer", None)

    def _judge(self, codec: Codec, job: Job, quality: float, encoded: Encoded, scorer: Scorer) -> Trial:
        original = self._picture
        decoded = _decoded(codec, encoded, original)
        measured = scorer.measure(decoded)
        data = assembled(codec.format, encoded.data, job.metadata, EVERY_FORMAT)
        size = len(data)
        if self._whole:
            size += round(len(encoded.data) * (self._whole.area / original.area - 1))
        row, column = np.unravel_index(measured.errors.argmax(), measured.errors.shape)
        return Trial(
            quality,
            size,
            measured.score,
            measured.rmse,
            measured.worst_tile_rmse,
            format=codec.format,
            ssimulacra2=measured.ssimulacra2,
            variant=encoded.variant,
            bare=b"" if self._whole else encoded.data,
            data=b"" if self._whole else data,
            finished=codec.finish is None,
            closeup=_closeup(original, decoded, int(column), int(row)),
            flaw=None if _keeps_alpha_extremes(original, decoded) else "alpha 0 or 255 changed",
        )


def finished(trial: Trial, codec: Codec, job: Job) -> Trial:
    if trial.finished or trial.estimate or codec.finish is None:
        return trial
    data = min(
        assembled(codec.format, codec.finish(trial.bare, job), job.metadata, EVERY_FORMAT),
        trial.data,
        key=len,
    )
    return replace(trial, data=data, bytes=len(data), bare=b"", finished=True)


def _decoded(codec: Codec, encoded: Encoded, original: Picture) -> Picture:
    return replace(original, pixels=codec.decode(encoded.data, original.width, original.height))


def _keeps_alpha_extremes(original: Picture, decoded: Picture) -> bool:
    if not original.has_alpha:
        return True
    before, after = original.pixels[..., 3], decoded.pixels[..., 3]
    return not ((before != after) & ((before == 0) | (before == 255))).any()


def _closeup(original: Picture, decoded: Picture, column: int, row: int) -> Closeup:
    x, y = (
        max(0, min(tile * TILE + (TILE - _CLOSEUP_SIDE) // 2, length - _CLOSEUP_SIDE))
        for tile, length in ((column, original.width), (row, original.height))
    )
    before, after = (picture.cropped(x, y, _CLOSEUP_SIDE, _CLOSEUP_SIDE) for picture in (original, decoded))
    return Closeup(x, y, before, after)
