"""The few EXIF tags that autoq acts on. Each is read by itself, so one mistyped tag spoils no other."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x0112, 0x011A, 0x011B, 0x0128
ARTIST, COPYRIGHT, GPS_DIRECTORY, GPS_LATITUDE, GPS_LONGITUDE = 0x013B, 0x8298, 0x8825, 2, 4
_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED, _UTF8 = 1, 2, 3, 4, 5, 7, 129
PREFIX = b"Exif\0\0"

Density = tuple[float, float]  # dots per inch, across and down


@dataclass(frozen=True)
class Exif:
    """A TIFF structure, possibly empty or damaged."""

    data: bytes = b""

    def _number(self, at: int, size: int) -> int:
        return int.from_bytes(self.data[at : at + size], "little" if self.data[:2] == b"II" else "big")

    def _entries(self, directory: int) -> Iterator[int]:
        if self.data[:4] in (b"II*\0", b"MM\0*") and directory:
            end = min(directory + 2 + 12 * self._number(directory, 2), len(self.data) - 11)
            yield from range(directory + 2, end, 12)

    def _find(self, tag: int, *types: int) -> int | None:
        for at in self._entries(self._number(4, 4)):
            if self._number(at, 2) == tag and (not types or self._number(at + 2, 2) in types):
                return at
        return None

    def _short(self, tag: int, default: int) -> int:
        at = self._find(tag, _SHORT)
        return self._number(at + 8, 2) if at and self._number(at + 4, 4) == 1 else default

    def _rational(self, tag: int) -> float:
        at = self._find(tag, _RATIONAL)
        start = self._number(at + 8, 4) if at else len(self.data)
        denominator = self._number(start + 4, 4)
        return self._number(start, 4) / denominator if denominator else 0

    def integer(self, tag: int) -> int:
        at = self._find(tag, _LONG)
        return self._number(at + 8, 4) if at else self._short(tag, 0)

    def text(self, tag: int) -> bytes:
        at = self._find(tag, _ASCII, _BYTE, _UNDEFINED, _UTF8)
        if at is None:
            return b""
        length = self._number(at + 4, 4)
        start = at + 8 if length <= 4 else self._number(at + 8, 4)
        return self.data[start : start + min(length, 8000)].rstrip(b"\0 ")

    @property
    def orientation(self) -> int:
        value = self._short(ORIENTATION, 1)
        return value if 1 <= value <= 8 else 1

    @property
    def density(self) -> Density | None:
        per_inch = {2: 1, 3: 2.54}.get(self._short(RESOLUTION_UNIT, 2), 0)
        across, down = self._rational(X_RESOLUTION) * per_inch, self._rational(Y_RESOLUTION) * per_inch
        return (across, down) if across and down else None

    @property
    def has_gps(self) -> bool:
        at = self._find(GPS_DIRECTORY)
        entries = self._entries(self._number(at + 8, 4)) if at else ()
        return any(self._number(entry, 2) in (GPS_LATITUDE, GPS_LONGITUDE) for entry in entries)

    def upright(self) -> "Exif":
        """For pixels that have been turned. Patched in place, because maker notes hold absolute offsets."""
        at = self._find(ORIENTATION)
        if at is None:
            return self
        patched = bytearray(self.data)
        struct.pack_into("<HIH2x" if self.data[:2] == b"II" else ">HIH2x", patched, at + 2, _SHORT, 1, 1)
        link = max(self._entries(self._number(4, 4))) + 12
        if self.orientation != 1 and link + 4 <= len(patched):
            patched[link : link + 4] = bytes(4)  # The thumbnail is still on its side.
        return Exif(bytes(patched))


def build_exif(
    *, orientation: int = 1, density: Density | None = None, artist: bytes = b"", copyright: bytes = b""
) -> Exif:
    entries: list[tuple[int, int, int, bytes]] = []
    if orientation != 1:
        entries.append((ORIENTATION, _SHORT, 1, struct.pack(">H", orientation)))
    if density:
        for tag, value in zip((X_RESOLUTION, Y_RESOLUTION), density, strict=True):
            entries.append((tag, _RATIONAL, 1, struct.pack(">II", round(100 * value), 100)))
        entries.append((RESOLUTION_UNIT, _SHORT, 1, struct.pack(">H", 2)))
    texts = {ARTIST: artist, COPYRIGHT: copyright}
    entries += [(tag, _ASCII, len(text) + 1, text + b"\0") for tag, text in texts.items() if text]
    if not entries:
        return Exif()
    table, heap = b"", b""
    for tag, kind, count, data in entries:
        offset = struct.pack(">I", 14 + 12 * len(entries) + len(heap))
        table += struct.pack(">HHI4s", tag, kind, count, offset if len(data) > 4 else data)
        heap += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return Exif(b"MM\0*" + struct.pack(">IH", 8, len(entries)) + table + bytes(4) + heap)
