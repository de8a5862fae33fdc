"""An AVIF sequence's frames, and its number of plays and its dates, which Pillow neither reads nor sets."""

import io
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from autoq.image.animation.frames import Patch, visible_words
from autoq.image.containers import heif
from autoq.image.header import open_with_pillow
from autoq.image.picture import pixels_of


def plays(data: bytes) -> int:
    """A track repeats its edit list until its own duration is over. Without a list, browsers loop."""
    track = next(_tracks(data), None)
    if track is None:
        return 0
    repeats, once, total = track
    if not data[repeats] & 1:
        return 1
    once_ticks, total_ticks = (int.from_bytes(data[field]) for field in (once, total))
    return 0 if set(data[total]) == {255} or not once_ticks else -(-total_ticks // once_ticks)


def with_plays(data: bytes, plays: int) -> bytes:
    """For libavif's files, which loop for ever."""
    file = bytearray(data)
    for repeats, once, total in _tracks(data) if plays else ():
        movie = _duration_field(data, heif.inside(data, b"moov", b"mvhd"), 8)
        file[repeats] = plays > 1
        for field in (total, movie):
            file[field] = (plays * int.from_bytes(data[once])).to_bytes(field.stop - field.start)
    return bytes(file)


def without_dates(data: bytes) -> bytes:
    """libavif stamps a sequence with the time of writing, so that no two runs would give the same bytes."""
    file, headers = bytearray(data), [heif.inside(data, b"moov", b"mvhd")]
    for track in heif.boxes(data, heif.inside(data, b"moov")):
        if track.kind == b"trak":
            headers += [heif.inside(data, *path, span=track.body) for path in ([b"tkhd"], [b"mdia", b"mdhd"])]
    for header in (each for each in headers if each.stop):
        # After the version and flags come the times of creation and modification.
        length = 16 if data[header.start] else 8
        file[header.start + 4 : header.start + 4 + length] = bytes(length)
    return bytes(file)


def patches(data: bytes) -> Iterator[Patch]:
    image = open_with_pillow(io.BytesIO(data), "avif")
    for index in count():
        try:
            image.seek(index)
        except EOFError:
            return
        image.load()
        yield Patch(0, 0, visible_words(pixels_of(image)), Fraction(image.info["duration"]), blends=False)


def _tracks(data: bytes) -> Iterator[tuple[int, slice, slice]]:
    """Where each has its flag for repeating, the duration of one play, and that of all."""
    for track in heif.boxes(data, heif.inside(data, b"moov")):
        inner = {box.kind: box.body for box in heif.boxes(data, track.body)} if track.kind == b"trak" else {}
        for box in heif.boxes(data, inner.get(b"edts", slice(0, 0))):
            if box.kind == b"elst":
                start = box.body.start
                once = slice(start + 8, start + (16 if data[start] else 12))
                yield start + 3, once, _duration_field(data, inner[b"tkhd"], 12)


def _duration_field(data: bytes, box: slice, fixed_bytes: int) -> slice:
    """It follows two times and some fields of fixed size. Version 1 doubles the width of times."""
    width = 8 if data[box.start] else 4
    start = box.start + fixed_bytes + 2 * width
    return slice(start, start + width)
