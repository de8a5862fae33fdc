"""AVIF's boxes (ISO/IEC 14496-12 and 23008-12).

Items are found by absolute offsets, so nothing is moved: `split` blanks the metadata where it lies, the
encoder reserves room for it, and `join` fills the room in.
"""

import struct
from collections.abc import Iterator

from autoq.errors import ImageError
from autoq.image import exif
from autoq.image.colour import profile_of_cicp
from autoq.image.containers.parts import GAIN_MAP, TRUNCATED, Parts, check_chunk_count
from autoq.image.metadata import MAX_METADATA_BYTES, Metadata, plausible_density
from autoq.notes import Reason

_MARKER_BOX = struct.pack(">I", 8 + 5 + 6) + b"freeautoq"
_MARKER_BOX_BYTES = 19
EMPTY_EXIF = b"MM\0*\0\0\0\x08" + bytes(6)


def _boxes(data: bytes, span: slice) -> Iterator[tuple[bytes, slice]]:
    at, count = span.start, 0
    while at + 8 <= span.stop:
        size, kind = struct.unpack_from(">I4s", data, at)
        header = 16 if size == 1 else 8
        size = int.from_bytes(data[at + 8 : at + 16]) if size == 1 else size or span.stop - at
        if size < header or at + size > span.stop:
            raise ImageError(TRUNCATED)
        yield kind, slice(at + header, at + size)
        at, count = at + size, count + 1
        check_chunk_count(count)


def _inside(data: bytes, *path: bytes) -> slice:
    span = slice(0, len(data))
    for name in path:
        span = next((body for kind, body in _boxes(data, span) if kind == name), slice(0, 0))
        if name == b"meta":
            span = slice(span.start + 4, span.stop)
    return span


def _item_types(data: bytes) -> dict[int, bytes]:
    span = _inside(data, b"meta", b"iinf")
    entries = _boxes(data, slice(span.start + (8 if data[span][:1] != b"\0" else 6), span.stop))
    types = {}
    for _, body in entries:
        entry, id_bytes = data[body], 2 if data[body][:1] == b"\2" else 4
        types[int.from_bytes(entry[4 : 4 + id_bytes])] = entry[6 + id_bytes : 10 + id_bytes]
    return types


def _item_places(data: bytes) -> dict[int, slice]:
    """Where each item lies that is in one piece."""
    table, at = data[_inside(data, b"meta", b"iloc")].ljust(6, b"\0"), 6

    def take(size: int) -> int:
        nonlocal at
        at += size
        if at > len(table):
            raise ImageError("the AVIF is damaged: its table of items is cut short")
        return int.from_bytes(table[at - size : at])

    version, (offset_bytes, length_bytes), (base_bytes, index_bytes) = (
        table[0],
        *(divmod(b, 16) for b in table[4:6]),
    )
    id_bytes, places, inline = 4 if version == 2 else 2, {}, _inside(data, b"meta", b"idat").start
    for _ in range(take(id_bytes)):
        item, method, _, base = take(id_bytes), take(2 if version else 0), take(2), take(base_bytes)
        count = take(2)
        start = at
        take(count * ((index_bytes if version else 0) + offset_bytes + length_bytes))
        if count == 1:
            at = start + (index_bytes if version else 0)
            offset = base + take(offset_bytes) + (inline if method & 15 == 1 else 0)
            places[item] = slice(offset, offset + take(length_bytes))
    return places


def _metadata_places(data: bytes) -> tuple[slice, slice]:
    """Where the TIFF structure of the EXIF item lies, and where the XMP does."""
    types, places = _item_types(data), _item_places(data)
    by_type = {types.get(item): place for item, place in places.items() if place.stop <= len(data)}
    tags, xmp = by_type.get(b"Exif", slice(0, 0)), by_type.get(b"mime", slice(0, 0))
    if max(tags.stop - tags.start, xmp.stop - xmp.start) > MAX_METADATA_BYTES:
        raise ImageError(f"the file has over {MAX_METADATA_BYTES:,} bytes of metadata, which is the limit")
    return slice(min(tags.start + 4 + int.from_bytes(data[tags][:4]), tags.stop), tags.stop), xmp


def split(data: bytes) -> Parts:
    marked = data[-_MARKER_BOX_BYTES:].startswith(_MARKER_BOX)
    bitstream = data[:-_MARKER_BOX_BYTES] if marked else data
    properties = [
        (kind, bitstream[body])
        for kind, body in _boxes(bitstream, _inside(bitstream, b"meta", b"iprp", b"ipco"))
    ]
    colours = {body[:4]: body[4:] for kind, body in reversed(properties) if kind == b"colr"}
    sizes = [
        struct.unpack_from(">4xII", body) for kind, body in properties if kind == b"ispe" and len(body) >= 12
    ]
    primaries, transfer = struct.unpack(">HH", colours.get(b"nclx", b"")[:4].ljust(4, b"\0"))
    coded_profile = profile_of_cicp(primaries or 2, transfer or 2, video_gamma=None)
    profile = colours.get(b"prof") or colours.get(b"rICC") or coded_profile
    exif_place, xmp_place = _metadata_places(bitstream)
    tags, types = exif.Exif(bitstream[exif_place]), set(_item_types(bitstream).values())
    density = plausible_density(*tags.density) if tags.density else None
    animated = _inside(bitstream, b"moov").stop > 0
    return Parts(
        join(bitstream, Metadata(), b""),
        max(sizes, key=lambda size: size[0] * size[1], default=None),
        # Orientation is in the irot and imir properties, which the decoder reports; EXIF's does not count.
        Metadata(icc=profile, density=density, exif=tags.upright(), xmp=bitstream[xmp_place].rstrip(b" ")),
        data[-6:] if marked else b"",
        auxiliary_data=(GAIN_MAP,)
        if b"tmap" in types or b"hdrgainmap" in bitstream[_inside(bitstream, b"meta")]
        else (),
        passthrough_reason=Reason.ANIMATION() if animated else None if coded_profile else Reason.HDR(),
        high_bit_depth=any(kind == b"pixi" and body[5:6] > b"\x08" for kind, body in properties),
    )


def join(bitstream: bytes, metadata: Metadata, marker: bytes) -> bytes:
    file = bytearray(bitstream)
    exif_place, xmp_place = _metadata_places(bitstream)
    _overwrite(file, exif_place, metadata.exif.data, EMPTY_EXIF, b"\0")
    _overwrite(file, xmp_place, metadata.xmp, b"", b" ")
    return bytes(file) + (_MARKER_BOX + marker if marker else b"")


def _overwrite(file: bytearray, place: slice, wanted: bytes, empty: bytes, filler: bytes) -> None:
    room = place.stop - place.start
    file[place] = (wanted if 0 < len(wanted) <= room else empty[:room]).ljust(room, filler)
