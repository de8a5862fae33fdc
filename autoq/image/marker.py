"""The few bytes by which autoq knows its own output.

Version 1 is six bytes: the version, a bit for each format that has had its chance, and the CRC-32 of the
coded picture. The checksum voids a marker that an editor has copied onto other pixels.
"""

import struct
import zlib
from collections.abc import Iterable

from autoq.formats import FORMATS, WRITABLE_FORMATS

_VERSION = 1
_LAYOUT = struct.Struct(">BBI")
_BITS = {name: FORMATS[name].marker_bit for name in WRITABLE_FORMATS}
EVERY_FORMAT = frozenset(_BITS)
# A lossy file sets every bit, those of formats to come too. Release 0.1.0 set only the four that it had.
_ALL_BITS, _ALL_BITS_OF_FIRST_RELEASE = 0xFF, 0x0F


def write_marker(settled: Iterable[str], coded: bytes) -> bytes:
    formats = set(settled)
    bits = _ALL_BITS if formats == EVERY_FORMAT else sum(_BITS[format] for format in formats)
    return _LAYOUT.pack(_VERSION, bits, zlib.crc32(coded))


def read_marker(marker: bytes, coded: bytes) -> frozenset[str]:
    """The formats in which another search would only add loss; none if the marker is not for this picture."""
    if len(marker) != _LAYOUT.size:
        return frozenset()
    version, bits, checksum = _LAYOUT.unpack(marker)
    if version != _VERSION or checksum != zlib.crc32(coded):
        return frozenset()
    bits = _ALL_BITS if bits == _ALL_BITS_OF_FIRST_RELEASE else bits
    return frozenset(format for format, bit in _BITS.items() if bits & bit)
