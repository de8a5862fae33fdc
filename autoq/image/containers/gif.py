"""GIF blocks (GIF89a)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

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
from autoq.image.metadata import Chunk, Metadata
from autoq.notes import Note

IMAGE, CONTROL, APPLICATION, TRAILER = b",", b"!\xf9", b"!\xff", b";"
LOOP_LABELS = (b"\x0bNETSCAPE2.0", b"\x0bANIMEXTS1.0")
_COMMENT = b"!\xfe"
_XMP, _C2PA, _MARKER = b"\x0bXMP DataXMP", b"\x0bC2PA_GIF", b"\x0bautoq   1.0"
# XMP is stored unbroken. Wherever a reader that takes it for sub-blocks lands in this, it is led to the end.
_XMP_TRAILER = b"\1" + bytes(range(255, -1, -1)) + b"\0"


@dataclass(frozen=True)
class Block:
    """An image or an extension, by its place in the file."""

    kind: bytes
    start: int  # after `kind`
    end: int


def table_size(flags: int) -> int:
    """The bytes of the colour table that a descriptor's flags announce."""
    return 6 << (flags & 7) if flags & 0x80 else 0


def header_size(data: bytes) -> int:
    if len(data) < 13:
        raise ImageError(TRUNCATED)
    return 13 + table_size(data[10])


def blocks_of(data: bytes) -> Iterator[Block]:
    """As in browsers, anything that starts no block ends the file."""
    at, count = header_size(data), 0
    while data[at : at + 1] in (IMAGE, b"!"):
        kind = IMAGE if data[at : at + 1] == IMAGE else data[at : at + 2]
        start = at = at + len(kind)
        try:
            at += 10 + table_size(data[at + 8]) if kind == IMAGE else 0
            while length := data[at]:
                at += length + 1
        except IndexError:
            raise ImageError(TRUNCATED) from None
        yield Block(kind, start, at := at + 1)
        check_chunk_count(count := count + 1)


def sub_blocks(data: bytes) -> bytes:
    pieces = (data[at : at + 255] for at in range(0, len(data), 255))
    return b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"


def split(data: bytes) -> Parts:
    coded, labelled, images, end = [data[: header_size(data)]], list[Chunk](), list[Block](), 0
    for block in blocks_of(data):
        end, loops = block.end, block.kind == APPLICATION and data.startswith(LOOP_LABELS, block.start)
        images += [block] if block.kind == IMAGE else []
        if block.kind in (IMAGE, CONTROL) or loops:
            coded.append(data[block.start - len(block.kind) : end])
        else:
            labelled.append(Chunk(block.kind, data[block.start : end]))
    if not images:
        raise ImageError("the GIF has no picture in it" if data[end:].endswith(TRAILER) else TRUNCATED)
    check_metadata_size(labelled)
    # Browsers enlarge the screen to hold the first frame.
    left, top, width, height = struct.unpack_from("<4H", data, images[0].start)
    size = tuple(map(max, struct.unpack_from("<HH", data, 6), (left + width, top + height)))
    if not all(size):
        raise ImageError("the GIF has no picture in it")
    others = tuple(chunk for chunk in labelled if not chunk.data.startswith((_XMP, _C2PA, _MARKER)))
    return Parts(
        b"".join([b"GIF89a", coded[0][6:], *coded[1:], TRAILER]),
        (size[0], size[1]),
        Metadata(xmp=first(labelled, APPLICATION, _XMP).partition(b"\1")[0], others=others),
        first(labelled, APPLICATION, _MARKER)[1:-1],
        () if data[end : end + 1] == TRAILER else (Note.NO_END_MARKER(format="GIF"),),
        (CONTENT_CREDENTIALS,) if first(labelled, APPLICATION, _C2PA) else (),
        frame_count=len(images),
    )


def join(bitstream: bytes, metadata: Metadata, marker: bytes) -> bytes:
    blocks = [chunk.kind + chunk.data for chunk in metadata.others]
    # GIF has no place for EXIF, so its credits become a comment.
    credits = (metadata.exif.text(tag) for tag in (exif.ARTIST, exif.COPYRIGHT))
    blocks += [_COMMENT + sub_blocks(text) for text in credits if text]
    if metadata.xmp and b"\0" not in metadata.xmp:
        blocks.append(APPLICATION + _XMP + metadata.xmp + _XMP_TRAILER)
    if marker:
        blocks.append(APPLICATION + _MARKER + sub_blocks(marker))
    # At the end, because players look for the loop count at the start.
    return b"".join([bitstream[:-1], *blocks, TRAILER])
