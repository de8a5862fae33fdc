"""The boxes and items of HEIF, the container of AVIF and HEIC (ISO/IEC 14496-12 and 23008-12)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from autoq.errors import ImageError
from autoq.image.containers.parts import TRUNCATED, check_chunk_count
from autoq.image.metadata import Chunk


class Box(NamedTuple):
    """Where a box starts, and where its content lies."""

    kind: bytes
    start: int
    body: slice


class Extent(NamedTuple):
    """One piece of an item, and the two fields of the `iloc` table that lead to it."""

    place: slice
    offset_field: slice
    length_field: slice


@dataclass
class Item:
    """A picture, a tile or a block of metadata."""

    kind: bytes = b""
    content_type: bytes = b""  # of a `mime` item
    content_encoding: bytes = b""
    extents: list[Extent] = field(default_factory=list)
    properties: list[Chunk] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)  # to other items, by kind

    @property
    def size(self) -> int:
        return sum(place.stop - place.start for place, *_ in self.extents)

    def content(self, file: bytes) -> bytes:
        return b"".join(file[extent.place] for extent in self.extents)

    def bodies(self, kind: bytes) -> list[bytes]:
        return [chunk.data for chunk in self.properties if chunk.kind == kind]


class _Table:
    """Reads a box that starts with a version and flags, field by field."""

    def __init__(self, data: bytes, span: slice) -> None:
        self._data, self.at, self._end = data, span.start, span.stop
        self.version, self.flags = (self.take(1), self.take(3)) if span.stop > span.start else (0, 0)

    def field(self, size: int) -> slice:
        self.at += size
        if self.at > self._end:
            raise ImageError("the file is damaged: its table of items is cut short")
        return slice(self.at - size, self.at)

    def take(self, size: int) -> int:
        return int.from_bytes(self._data[self.field(size)])

    def count(self, size: int) -> range:
        """Empty for a box that is absent."""
        count = self.take(size) if self._end else 0
        check_chunk_count(count)
        return range(count)

    def rest(self) -> slice:
        return slice(self.at, self._end)


def boxes(data: bytes, span: slice) -> Iterator[Box]:
    at, count = span.start, 0
    while at + 8 <= span.stop:
        size, kind = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8]
        header = 16 if size == 1 else 8
        size = int.from_bytes(data[at + 8 : at + 16]) if size == 1 else size or span.stop - at
        if size < header or at + size > span.stop:
            raise ImageError(TRUNCATED)
        yield Box(kind, at, slice(at + header, at + size))
        at, count = at + size, count + 1
        check_chunk_count(count)


def inside(data: bytes, *path: bytes, span: slice | None = None) -> slice:
    """The content of the first box at this path from `span` or the top; empty if there is none."""
    span = span or slice(0, len(data))
    for name in path:
        span = next((box.body for box in boxes(data, span) if box.kind == name), slice(0, 0))
        if name == b"meta":
            span = slice(span.start + 4, span.stop)
    return span


def read_items(data: bytes) -> tuple[dict[int, Item], int]:
    """Every item by its number, and the number of the primary one, which is the picture."""
    items = defaultdict[int, Item](Item)
    for read in (_read_kinds, _read_extents, _read_references, _read_properties):
        read(data, items)
    return dict(items), int.from_bytes(data[inside(data, b"meta", b"pitm")][4:8])


def _read_kinds(data: bytes, items: dict[int, Item]) -> None:
    table = _Table(data, inside(data, b"meta", b"iinf"))
    table.count(4 if table.version else 2)
    for box in boxes(data, table.rest()):
        entry = _Table(data, box.body)
        item, _ = items[entry.take(4 if entry.version > 2 else 2)], entry.take(2)
        item.kind = data[entry.field(4)] if entry.version > 1 else b"mime"
        _name, item.content_type, item.content_encoding, *_ = (data[entry.rest()] + bytes(2)).split(b"\0", 3)


def _read_extents(data: bytes, items: dict[int, Item]) -> None:
    span, inline = inside(data, b"meta", b"iloc"), inside(data, b"meta", b"idat").start
    if not span.stop:
        return
    table, total = _Table(data, span), 0
    offset_bytes, length_bytes = divmod(table.take(1), 16)
    base_bytes, index_bytes = divmod(table.take(1), 16)
    number_bytes = 4 if table.version == 2 else 2
    for _ in table.count(number_bytes):
        item, method = items[table.take(number_bytes)], table.take(2 if table.version else 0) & 15
        table.take(2)
        base = table.take(base_bytes) + (inline if method == 1 else 0)
        for _ in table.count(2):
            table.take(index_bytes if table.version else 0)
            offset, length = table.field(offset_bytes), table.field(length_bytes)
            start = base + int.from_bytes(data[offset])
            end = start + int.from_bytes(data[length])
            # Method 2 points into another item.
            if method < 2 and end <= len(data):
                item.extents.append(Extent(slice(start, end), offset, length))
            check_chunk_count(total := total + 1)


def _read_references(data: bytes, items: dict[int, Item]) -> None:
    table = _Table(data, inside(data, b"meta", b"iref"))
    size = 4 if table.version else 2
    for box in boxes(data, table.rest()):
        body = data[box.body]
        targets = [int.from_bytes(body[at : at + size]) for at in range(size + 2, len(body), size)]
        items[int.from_bytes(body[:size])].references.setdefault(box.kind, []).extend(targets)


def _read_properties(data: bytes, items: dict[int, Item]) -> None:
    listed = [Chunk(box.kind, data[box.body]) for box in boxes(data, inside(data, b"meta", b"iprp", b"ipco"))]
    for box in boxes(data, inside(data, b"meta", b"iprp")):
        if box.kind == b"ipma":
            table = _Table(data, box.body)
            for _ in table.count(4):
                item = items[table.take(4 if table.version else 2)]
                # The top bit says whether a reader must understand the property. Places count from 1.
                for _ in table.count(1):
                    place = table.take(2) & 0x7FFF if table.flags & 1 else table.take(1) & 0x7F
                    item.properties += listed[place - 1 : place] if place else []


def check_apart(data: bytes, items: dict[int, Item], metadata: list[Item]) -> None:
    """Metadata is overwritten where it lies, so it must share no byte with a picture or a table."""
    chosen = set(map(id, metadata))
    spans = [(place, id(item) in chosen) for item in items.values() for place, *_ in item.extents]
    top = boxes(data, slice(0, len(data)))
    spans += [
        (slice(box.start, box.body.stop if box.kind == b"ftyp" else box.body.start), False) for box in top
    ]
    tables = boxes(data, inside(data, b"meta"))
    spans += [
        (slice(box.start, box.body.start if box.kind == b"idat" else box.body.stop), False) for box in tables
    ]
    ends = {True: 0, False: 0}
    for place, is_metadata in sorted(spans, key=lambda span: span[0].start):
        if place.start < min(place.stop, ends[not is_metadata]):
            raise ImageError("the file is damaged: its metadata overlaps its other contents")
        ends[is_metadata] = max(ends[is_metadata], place.stop)
