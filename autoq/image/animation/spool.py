"""Keeps an animation's changes in a temporary file. Replaying them is many times quicker than decoding."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from autoq.image.animation.frames import Frame, region
from autoq.image.containers.parts import Rectangle

# Screen recordings take a few megabytes. Film takes four bytes a pixel, and past the limit is decoded again.
_MOST_IN_MEMORY, _MOST_BYTES = 2_000_000, 1_000_000_000
# Under this share of its rectangle, a change is stored as positions and values.
_SPARSE = 0.2


class Spool:
    """Filled once, and then replayed from any number of threads."""

    def __init__(self, width: int, height: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115 (closed with this object)
        weakref.finalize(self, self._file.close)
        self._shape, self._lock = (height, width), threading.Lock()
        self._changes: list[tuple[Rectangle, int, bool]] = []  # the place, the bytes, and whether sparse
        self.is_whole = width * height < 2**32

    def add(self, frame: Frame, differs: NDArray[np.bool_], count: int) -> None:
        """`differs` covers the frame's changed rectangle, and `count` of it are set."""
        place, is_sparse = frame.changed, count < _SPARSE * differs.size
        if not (place and self.is_whole):
            return
        data = frame.pixels[region(place)]
        if is_sparse:
            rows, columns = np.divmod(np.flatnonzero(differs), place.width)
            positions = (rows + place.y) * self._shape[1] + columns + place.x
            data = np.concatenate([positions.astype(np.uint32), frame.pixels.take(positions)])
        try:
            self._changes.append((place, self._file.write(data.tobytes()), is_sparse))
            self._file.flush()
            self.is_whole = self._file.tell() <= _MOST_BYTES
        except OSError:  # a full disk
            self.is_whole = False

    def replay(self) -> Iterator[Frame]:
        """The frames that were added, without their durations."""
        (canvas, previous), at = np.zeros((2, *self._shape), np.uint32), 0
        for place, length, is_sparse in self._changes:
            with self._lock:
                self._file.seek(at)
                words, at = np.frombuffer(self._file.read(length), np.uint32), at + length
            for target in (canvas, previous):
                if is_sparse:
                    target.put(*words.reshape(2, -1))
                else:
                    target[region(place)] = words.reshape(place.height, place.width)
                if target is canvas:
                    yield Frame(canvas, previous, place, Fraction(0))
