"""Reading and writing ICC profiles of the matrix-and-curves kind (ICC.1:2010)."""

import struct

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
D50 = np.array([0.9642, 1.0, 0.8249])
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)


def read_tags(profile: bytes) -> dict[bytes, bytes]:
    count = min(int.from_bytes(profile[128:132]), 100)
    entries = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
    return {name: profile[start : start + length] for name, start, length in entries}


def _read_fixed(data: bytes, count: int) -> Floats:
    return np.frombuffer(data, ">i4", count).astype(np.float64) / 65536


def _write_fixed(*values: float) -> bytes:
    return struct.pack(f">{len(values)}i", *(round(value * 65536) for value in values))


def read_colourants(tags: dict[bytes, bytes]) -> Floats:
    """The matrix from linear RGB to XYZ under D50."""
    return np.stack([_read_fixed(tags[name][8:], 3) for name in (b"rXYZ", b"gXYZ", b"bXYZ")], axis=1)


def apply_curve(tag: bytes, values: Floats) -> Floats:
    """Linear light for stored `values` from 0 to 1."""
    if tag[:4] == b"curv":
        table = np.frombuffer(tag[12:], ">u2", int.from_bytes(tag[8:12]))
        if len(table) > 1:
            return np.asarray(np.interp(values, np.linspace(0, 1, len(table)), table / 65535))
        return values ** (float(table[0]) / 256 if len(table) else 1.0)
    kind = int.from_bytes(tag[8:10])
    given = _read_fixed(tag[12:], _PARAMETER_COUNTS[kind])
    gamma, a, b, c, d, e, f = np.append(given, (1, 1, 0, 0, 0, 0, 0)[len(given) :]).tolist()
    with np.errstate(all="ignore"):
        power = np.maximum(a * values + b, 0) ** gamma
    light = power + c if kind < 3 else np.where(values >= d, power + e, c * values + f)
    return np.asarray(np.clip(np.nan_to_num(light), 0, 1))


def parametric_curve(*parameters: float) -> bytes:
    kind = _PARAMETER_COUNTS.index(len(parameters))
    return b"para" + struct.pack(">4xH2x", kind) + _write_fixed(*parameters)


def colourants_of(chromaticities: tuple[float, ...]) -> Floats:
    """The D50 matrix for the x and y of white, red, green and blue, in that order."""
    x, y = np.array(chromaticities).reshape(4, 2).T
    corners = np.stack([x, y, 1 - x - y])
    white, primaries = corners[:, 0] / y[0], corners[:, 1:]
    to_xyz = primaries * np.linalg.solve(primaries, white)
    adapt = np.linalg.inv(_BRADFORD) @ np.diag((_BRADFORD @ D50) / (_BRADFORD @ white)) @ _BRADFORD
    return np.asarray(adapt @ to_xyz)


def write_profile(colourants: Floats, curve: bytes) -> bytes:
    """A small version 4 display profile with one curve for all three channels."""

    def text(words: str) -> bytes:
        return (
            b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", 2 * len(words), 28) + words.encode("utf-16-be")
        )

    bodies = {b"desc": text("RGB"), b"cprt": text("CC0"), b"wtpt": b"XYZ \0\0\0\0" + _write_fixed(*D50)}
    for index, channel in enumerate((b"r", b"g", b"b")):
        bodies[channel + b"XYZ"] = b"XYZ \0\0\0\0" + _write_fixed(*colourants[:, index])
        bodies[channel + b"TRC"] = curve
    table, data, offsets = b"", b"", dict[bytes, int]()
    for name, body in bodies.items():
        if body not in offsets:
            offsets[body] = 132 + 12 * len(bodies) + len(data)
            data += body + bytes(-len(body) % 4)
        table += struct.pack(">4sII", name, offsets[body], len(body))
    size = 132 + len(table) + len(data)
    header = struct.pack(">I4xI12s6H4s28x", size, 0x04300000, b"mntrRGB XYZ ", 2020, 1, 1, 0, 0, 0, b"acsp")
    return (header + _write_fixed(*D50)).ljust(128, b"\0") + struct.pack(">I", len(bodies)) + table + data
