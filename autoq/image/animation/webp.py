"""An animated WebP's frames (RFC 9649)."""

import io
import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction

from autoq.errors import ImageError
from autoq.image.animation.frames import Disposal, Patch, visible_words
from autoq.image.containers import webp
from autoq.image.containers.parts import Rectangle, first
from autoq.image.header import open_with_pillow
from autoq.image.metadata import Chunk
from autoq.image.picture import pixels_of

_CLEARS, _REPLACES = 1, 2


def plays(data: bytes) -> int:
    return int.from_bytes(first(webp.chunks_of(data), b"ANIM")[4:6], "little")


def patches(data: bytes) -> Iterator[Patch]:
    """Browsers clear to transparent, whatever background colour the file names."""
    chunks = webp.chunks_of(data)
    across, down = webp.canvas_size(chunks)
    for frame in (chunk.data for chunk in chunks if chunk.kind == b"ANMF"):
        x, y, _, _, duration = (int.from_bytes(frame[at : at + 3], "little") for at in range(0, 15, 3))
        still = open_with_pillow(io.BytesIO(webp.assemble(webp.chunks_of(webp.riff(frame[16:])))), "webp")
        if 2 * x + still.width > across or 2 * y + still.height > down:
            raise ImageError("the WebP is damaged: a frame lies outside the picture")
        disposal = Disposal.CLEAR if frame[15] & _CLEARS else Disposal.KEEP
        yield Patch(
            2 * x,
            2 * y,
            visible_words(pixels_of(still)),
            Fraction(duration),
            not frame[15] & _REPLACES,
            disposal,
        )


def write(frames: Iterable[tuple[Rectangle, Fraction, bool, bytes]], plays: int) -> bytes:
    """Each frame is its place, at even coordinates, its duration, whether it blends, and a WebP."""
    chunks, size = [Chunk(b"ANIM", struct.pack("<4xH", plays))], None
    for (x, y, width, height), duration, blends, still in frames:
        fields = b"".join(
            n.to_bytes(3, "little") for n in (x // 2, y // 2, width - 1, height - 1, int(duration))
        )
        coded = webp.packed(chunk for chunk in webp.chunks_of(still) if chunk.kind != b"VP8X")
        chunks.append(Chunk(b"ANMF", fields + bytes([0 if blends else _REPLACES]) + coded))
        size = size or (width, height)
    assert size
    return webp.assemble([webp.extended_header(*size, webp.HAS_ALPHA | webp.IS_ANIMATED), *chunks])
