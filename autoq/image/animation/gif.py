"""GIF's frames."""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from PIL import Image

from autoq.errors import ImageError
from autoq.image.animation.frames import Disposal, Patch, Words
from autoq.image.containers import gif
from autoq.image.containers.parts import TRUNCATED, Rectangle
from autoq.image.picture import OPAQUE

# Browsers take 4 for 3, as an early draft of the format had it.
_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}
_INTERLACED, _HAS_TRANSPARENCY = 0x40, 1
# A frame may reach past the screen, but only the screen has been held to the limit on pixels.
_MOST_OVERHANG = 4
# No code stands for more than 4,096 pixels, and none is shorter than a quarter of a byte.
_MOST_PIXELS_PER_BYTE = 4 * 4096


def plays(data: bytes) -> int:
    """The file counts repeats, which come after the first play."""
    for block in gif.blocks_of(data):
        if block.kind == gif.APPLICATION and data[block.start + 12 : block.start + 14] == b"\3\1":
            repeats = int.from_bytes(data[block.start + 14 : block.start + 16], "little")
            return repeats and repeats + 1
    return 1


def patches(data: bytes) -> Iterator[Patch]:
    shared, control = data[13 : gif.header_size(data)], bytes(4)
    screen_area = 0
    for block in gif.blocks_of(data):
        if block.kind == gif.CONTROL:
            control = data[block.start + 1 : block.end].ljust(4, b"\0")
        elif block.kind == gif.IMAGE:
            flags, delay, transparent = struct.unpack_from("<BHB", control)
            x, y, width, height, layout = struct.unpack_from("<4HB", data, block.start)
            screen_area = screen_area or max(math.prod(struct.unpack_from("<HH", data, 6)), width * height)
            if width * height > _MOST_OVERHANG * screen_area:
                raise ImageError("the GIF is damaged: a frame is far larger than the picture")
            start = block.start + 9 + gif.table_size(layout)
            colours = _colours(data[block.start + 9 : start] or shared)
            if flags & _HAS_TRANSPARENCY:
                colours[transparent] = 0
            pixels = colours.take(
                _indices(data[start : block.end], width, height, bool(layout & _INTERLACED)), mode="clip"
            )
            yield Patch(
                x, y, pixels, Fraction(10 * delay), disposal=_DISPOSALS.get(flags >> 2 & 7, Disposal.KEEP)
            )
            control = bytes(4)


def _colours(table: bytes) -> Words:
    """An index beyond the table is black."""
    colours = np.zeros((256, 4), np.uint8)
    colours[: len(table) // 3, :3] = np.frombuffer(table, np.uint8).reshape(-1, 3)
    return np.asarray(colours.view("<u4")[:, 0] | np.uint32(OPAQUE))


def _indices(coded: bytes, width: int, height: int, interlaced: bool) -> np.ndarray:
    if not width * height:
        return np.zeros((height, width), np.uint8)
    if width * height > _MOST_PIXELS_PER_BYTE * len(coded):
        raise ImageError(TRUNCATED)
    try:
        return np.asarray(Image.frombytes("L", (width, height), coded[1:], "gif", coded[0], interlaced, -1))
    except ValueError as error:
        raise ImageError("the GIF is damaged or truncated: a frame's pixels cannot be decoded") from error


def table_bits(colours: int) -> int:
    return max((colours - 1).bit_length(), 1)


def _table(colours: Words) -> tuple[int, bytes]:
    """A descriptor's flags, and the table that they announce."""
    bits = table_bits(len(colours))
    table = colours.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    return (0x80 | bits - 1, table.ljust(3 << bits, b"\0")) if len(colours) else (0, b"")


def write_header(width: int, height: int, colours: Words, plays: int) -> bytes:
    flags, table = _table(colours)
    loop = gif.APPLICATION + gif.LOOP_LABELS[0] + struct.pack("<BBHx", 3, 1, max(plays - 1, 0))
    return (
        b"GIF89a" + struct.pack("<HHBxx", width, height, flags | 0x70) + table + (loop if plays != 1 else b"")
    )


def write_control(duration: Fraction, transparent: int | None, clears: bool) -> bytes:
    flags = (2 if clears else 1) << 2 | (transparent is not None)
    return gif.CONTROL + struct.pack("<BBHBx", 4, flags, int(duration) // 10, transparent or 0)


def write_image(place: Rectangle, own_colours: Words, code_bits: int, lzw: bytes) -> bytes:
    flags, table = _table(own_colours)
    return gif.IMAGE + struct.pack("<4HB", *place, flags) + table + bytes([code_bits]) + gif.sub_blocks(lzw)
