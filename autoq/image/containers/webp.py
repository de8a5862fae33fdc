"""WebP's RIFF chunks (RFC 9649)."""

import struct
from collections.abc import Iterable

from autoq.errors import ImageError
from autoq.image import exif
from autoq.image.containers.parts import (
    CONTENT_CREDENTIALS,
    TRUNCATED,
    Parts,
    check_chunk_count,
    check_metadata_size,
    first,
)
from autoq.image.metadata import Chunk, Metadata, plausible_density

_MARKER, _C2PA = b"auTQ", b"C2PA"
_CODED = (b"ALPH", b"VP8 ", b"VP8L")
_KNOWN = (*_CODED, b"VP8X", b"ICCP", b"EXIF", b"XMP ", b"ANIM", b"ANMF", _C2PA, _MARKER)
_HAS_ICC, HAS_ALPHA, _HAS_EXIF, _HAS_XMP, IS_ANIMATED = 0x20, 0x10, 0x08, 0x04, 0x02
_NO_METADATA = Metadata()


def chunks_of(data: bytes) -> list[Chunk]:
    chunks, at, end = [], 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data) + 1:  # Some writers leave out the last padding byte.
        raise ImageError(TRUNCATED)
    while at + 8 <= min(end, len(data)):
        kind, length = struct.unpack_from("<4sI", data, at)
        if at + 8 + length > len(data):
            raise ImageError(TRUNCATED)
        chunks.append(Chunk(kind, data[at + 8 : at + 8 + length]))
        at += 8 + length + length % 2
        check_chunk_count(len(chunks))
    return chunks


def _frame_of(chunks: list[Chunk]) -> tuple[int, int, bool]:
    """Width, height and whether there is alpha."""
    if len(lossless := first(chunks, b"VP8L")) >= 5:
        bits = int.from_bytes(lossless[1:5], "little")
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    if len(lossy := first(chunks, b"VP8 ")) >= 10:
        width, height = struct.unpack_from("<HH", lossy, 6)
        if width & 0x3FFF and height & 0x3FFF:
            return width & 0x3FFF, height & 0x3FFF, bool(first(chunks, b"ALPH"))
    raise ImageError("the WebP has no picture in it")


def split(data: bytes) -> Parts:
    chunks = chunks_of(data)
    check_metadata_size(chunk for chunk in chunks if chunk.kind not in (*_CODED, b"ANMF"))
    header = first(chunks, b"VP8X").ljust(10, b"\0")
    # Browsers do not apply a WebP's orientation tag, so it must not take effect in another format either.
    tags = exif.Exif(first(chunks, b"EXIF").removeprefix(exif.PREFIX)).upright()
    metadata = Metadata(
        icc=(header[0] & _HAS_ICC and first(chunks, b"ICCP")) or None,
        density=plausible_density(*tags.density) if tags.density else None,
        exif=tags,
        xmp=first(chunks, b"XMP "),
        others=tuple(chunk for chunk in chunks if chunk.kind not in _KNOWN),
    )
    signed = (CONTENT_CREDENTIALS,) if first(chunks, _C2PA) else ()
    animated = header[0] & IS_ANIMATED
    size = canvas_size(chunks) if animated else _frame_of(chunks)[:2]
    # An animation of one frame may place it anywhere, so it is played like any other.
    frame_count = max(sum(chunk.kind == b"ANMF" for chunk in chunks), 2) if animated else 1
    return Parts(
        assemble(chunks),
        size,
        metadata,
        first(chunks, _MARKER),
        auxiliary_data=signed,
        frame_count=frame_count,
    )


def canvas_size(chunks: list[Chunk]) -> tuple[int, int]:
    header = first(chunks, b"VP8X")
    return int.from_bytes(header[4:7], "little") + 1, int.from_bytes(header[7:10], "little") + 1


def join(bitstream: bytes, metadata: Metadata, marker: bytes) -> bytes:
    return assemble(chunks_of(bitstream), metadata, marker)


def assemble(coded: list[Chunk], metadata: Metadata = _NO_METADATA, marker: bytes = b"") -> bytes:
    """A file of the picture or frames among `coded`."""
    flags = int.from_bytes(first(coded, b"VP8X")[:1]) & (IS_ANIMATED | HAS_ALPHA)
    if flags & IS_ANIMATED:
        (width, height), picture = canvas_size(coded), [c for c in coded if c.kind in (b"ANIM", b"ANMF")]
    else:
        width, height, alpha = _frame_of(coded)
        flags, picture = HAS_ALPHA * alpha, [Chunk(kind, first(coded, kind)) for kind in _CODED]
    chunks = [
        Chunk(b"ICCP", metadata.icc or b""),
        *picture,
        Chunk(b"EXIF", metadata.exif.data),
        Chunk(b"XMP ", metadata.xmp),
        *metadata.others,
        Chunk(_MARKER, marker),
    ]
    chunks = [chunk for chunk in chunks if chunk.data]
    if len(chunks) > 1:
        present = {_HAS_ICC: metadata.icc, _HAS_EXIF: metadata.exif.data, _HAS_XMP: metadata.xmp}
        chunks.insert(
            0, extended_header(width, height, flags + sum(flag for flag in present if present[flag]))
        )
    return riff(packed(chunks))


def extended_header(width: int, height: int, flags: int) -> Chunk:
    return Chunk(
        b"VP8X",
        struct.pack("<I", flags) + (width - 1).to_bytes(3, "little") + (height - 1).to_bytes(3, "little"),
    )


def packed(chunks: Iterable[Chunk]) -> bytes:
    return b"".join(
        struct.pack("<4sI", c.kind, len(c.data)) + c.data + bytes(len(c.data) % 2) for c in chunks
    )


def riff(body: bytes) -> bytes:
    return b"RIFF" + struct.pack("<I", 4 + len(body)) + b"WEBP" + body
