"""Plays a file of any format, and surveys what an encoder must know before its first frame."""

import importlib
import pickle
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Protocol, cast

import numpy as np

from autoq.errors import ImageError
from autoq.image.animation.frames import (
    OPAQUE,
    Frame,
    Patch,
    Words,
    as_pixels,
    bounds,
    compose,
    region,
    union,
    visible_words,
)
from autoq.image.colour import ColourSpace
from autoq.image.containers.parts import Rectangle
from autoq.image.decode import decoder_errors
from autoq.image.picture import Picture, turned_upright

# The bytes of altered frames that stay in memory; the rest wait on disk.
_SPOOL_IN_MEMORY = 8_000_000


class FrameReader(Protocol):
    """The module here that has a format's name."""

    def plays(self, data: bytes) -> int: ...

    def patches(self, data: bytes) -> Iterator[Patch]: ...


def reader_for(format: str) -> FrameReader:
    return cast(FrameReader, importlib.import_module(f"autoq.image.animation.{format}"))


def play(bitstream: bytes, format: str, width: int, height: int, orientation: int = 1) -> Iterator[Frame]:
    """Every stored frame, those that change nothing too. The size is as stored."""
    with decoder_errors(format):
        frames = compose(reader_for(format).patches(bitstream), width, height)
        if orientation != 1:
            turned = (_whole(turned_upright(as_pixels(frame.pixels), orientation), frame) for frame in frames)
            frames = compose(turned, *((height, width) if orientation > 4 else (width, height)))
        if (first := next(frames, None)) is None:
            raise ImageError("the animation has no frames")
        yield first
        yield from frames


def _whole(pixels: np.ndarray, frame: Frame) -> Patch:
    return Patch(0, 0, visible_words(pixels), frame.duration, blends=False)


@dataclass(frozen=True)
class FrameFacts:
    """One distinct frame, without its pixels."""

    duration: Fraction  # with the duplicates that follow it
    changed_pixels: int
    uncovers: Rectangle | None  # around the pixels that lose opacity
    has_alpha: bool
    has_partial_alpha: bool


@dataclass(frozen=True, eq=False)
class Animation:
    """Frames that can be played any number of times, from several threads at once."""

    width: int
    height: int
    space: ColourSpace
    plays: int  # 0 for ever
    play: Callable[[], Iterator[Frame]]

    @classmethod
    def of_still(cls, picture: Picture) -> "Animation":
        patch = Patch(0, 0, visible_words(picture.pixels), Fraction(0))
        size = picture.width, picture.height
        return cls(*size, picture.space, 1, partial(compose, [patch], *size))

    @cached_property
    def survey(self) -> list[FrameFacts]:
        facts: list[FrameFacts] = []
        for frame in self.play():
            if frame.changed is None:
                facts[-1] = replace(facts[-1], duration=facts[-1].duration + frame.duration)
                continue
            now, before = frame.pixels[region(frame.changed)], frame.previous[region(frame.changed)]
            has_alpha = bool(now.min() < OPAQUE)
            uncovers = bounds(now >> 24 < before >> 24, frame.changed) if has_alpha else None
            partial_alpha = has_alpha and bool((now - np.uint32(1)).min() < OPAQUE - 1)
            facts.append(
                FrameFacts(
                    frame.duration, int(np.count_nonzero(now != before)), uncovers, has_alpha, partial_alpha
                )
            )
        return facts

    @property
    def has_alpha(self) -> bool:
        return any(frame.has_alpha for frame in self.survey)

    def frames(self) -> Iterator[Frame]:
        """With duplicates merged."""
        distinct = (frame for frame in self.play() if frame.changed)
        for facts, frame in zip(self.survey, distinct, strict=False):
            yield replace(frame, duration=facts.duration)

    def picture_of(self, pixels: Words) -> Picture:
        return Picture.of(as_pixels(pixels.copy()), self.space)

    def picture_at(self, milliseconds: float) -> Picture:
        """The frame that is on show then; the last, if it is over."""
        for frame in self.play():  # every file has one
            if (milliseconds := milliseconds - float(frame.duration)) < 0:
                return self.picture_of(frame.pixels)
        return self.picture_of(frame.previous)

    def mapped(self, alter: Callable[[Picture], Picture], width: int, height: int) -> "Animation":
        """With every frame altered to this size. That is slow, so it is done once and kept."""
        altered = (_whole(alter(self.picture_of(frame.pixels)).pixels, frame) for frame in self.frames())
        spool = _Spool(compose(altered, width, height))
        return replace(self, width=width, height=height, play=lambda: compose(spool.patches(), width, height))


class _Spool:
    """The changes of each frame, packed in a temporary file."""

    def __init__(self, frames: Iterable[Frame]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY)  # noqa: SIM115 (closed with this object)
        weakref.finalize(self, self._file.close)
        self._lock, self._lengths = threading.Lock(), list[int]()
        for frame in frames:
            changed = frame.changed or Rectangle(0, 0, 0, 0)
            patch = Patch(changed.x, changed.y, frame.pixels[region(changed)], frame.duration, blends=False)
            self._lengths.append(self._file.write(zlib.compress(pickle.dumps(patch), 1)))

    def patches(self) -> Iterator[Patch]:
        at = 0
        for length in self._lengths:
            with self._lock:
                self._file.seek(at)
                packed = self._file.read(length)
            at += length
            yield pickle.loads(zlib.decompress(packed))


def side_by_side(original: Iterable[Frame], other: Iterable[Frame]) -> Iterator[tuple[int, Frame, Frame]]:
    """For each frame of `original`: the middle of its time, it, and the frame of `other` then on show.

    The other's `changed` covers all that has happened since the last pair.
    """
    others, time, other_end = iter(other), Fraction(0), Fraction(0)
    shown: Frame | None = None
    for frame in original:
        middle, time, changed = time + frame.duration / 2, time + frame.duration, None
        while other_end <= middle and (following := next(others, None)):
            shown, other_end, changed = (
                following,
                other_end + following.duration,
                union(changed, following.changed),
            )
        assert shown
        yield int(middle), frame, replace(shown, changed=changed)
