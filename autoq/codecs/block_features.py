"""The statistics of each 8×8 block from which the error model tells how much an error there shows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from autoq.image.picture import BLOCK, Picture
from autoq.native import kernel

Floats = NDArray[np.float32]


def block_features(picture: Picture) -> Iterator[tuple[str, Floats]]:
    """Each feature's name and its plane. A number in a name is the variance at which that feature sets in."""
    colour, (variance, _, calmest) = picture.blocks[:3], picture.blocks[3:]
    energies = np.empty((3, 3, *variance.shape), np.float32)
    kernel.block_energies(picture.pixels, energies)
    luma = _luma_of(colour)
    cb, cr = 0.564 * (colour[2] - luma), 0.713 * (colour[0] - luma)
    gains = _log_gains(colour)
    yield from zip(("luma gain", "cb gain", "cr gain"), gains, strict=True)
    yield "luma", np.asarray(luma / 128 - 1, np.float32)
    yield "log luma", np.log((luma + 14) / 142)
    yield "saturation", np.log1p((cb * cb + cr * cr) / 200)

    def contrasts(name: str, component: int, energy: Floats, *onsets: int) -> Iterator[tuple[str, Floats]]:
        seen = np.exp(2 * gains[component]) * energy
        return ((f"{name} {onset}", np.log1p(seen / onset)) for onset in onsets)

    coarse, medium, fine = energies[0]
    yield from contrasts("calmest quarter", 0, calmest, 2)
    yield from contrasts("fine", 0, fine, 2, 200)
    yield from contrasts("variance", 0, variance, 20, 200)
    yield from contrasts("nearby", 0, _blurred(coarse + medium), 2, 20)
    yield from contrasts("around", 0, _variance_around(luma) + _blurred(coarse), 10, 200)
    for component, name, plane in ((1, "cb", cb), (2, "cr", cr)):
        coarse, medium, fine = energies[component]
        yield from contrasts(f"{name} fine", component, fine, 1)
        yield from contrasts(f"{name} medium", component, coarse + medium, 1, 20)
        yield from contrasts(f"{name} around", component, _variance_around(plane) + _blurred(coarse), 5)


def smoothness(picture: Picture) -> Floats:
    """Near 1 in a sky or on a wall, where nothing hides a step between blocks, and near 0 in texture."""
    luma, (variance, coarse_variance) = _luma_of(picture.blocks), picture.blocks[3:5]
    # A slope is smooth. It accounts for a block's coarse variance, and a third as much again within its
    # quarters.
    texture = np.maximum(variance - 4 / 3 * coarse_variance, 0) + np.square(luma - _blurred(luma)) / 2
    # Grain of about two levels starts to hide a step of one.
    return np.asarray(1 / (1 + np.square(_blurred(texture) / 5)))


def log_texture(picture: Picture) -> Floats:
    """Each block's log variance within its 4 px squares."""
    variance, coarse_variance = picture.blocks[3:5]
    return np.asarray(np.log1p(np.maximum(variance - coarse_variance, 0)))


def chroma_detail(picture: Picture) -> Floats:
    """For Cb and for Cr, the squared error that 4:2:0 alone would add to each block."""
    detail = np.empty((2, -(-picture.height // BLOCK), -(-picture.width // BLOCK)), np.float32)
    kernel.chroma_detail(picture.pixels, detail)
    return detail


def _luma_of(colour: Floats) -> Floats:
    return np.asarray(0.299 * colour[0] + 0.587 * colour[1] + 0.114 * colour[2])


def _log_gains(colour: Floats) -> list[Floats]:
    """How far a step in Y, Cb and Cr moves XYB's lightness, blue and red-green, relative to mid grey."""

    def gains(rgb: Floats) -> list[Floats]:
        base = (rgb + 14) / 269
        slope = base * np.sqrt(base)  # sRGB's curve is close to a power of 2.5 of this.
        (r, g, b), (dr, dg, db) = slope * base, slope
        long, medium, short = (
            (kr * r + kg * g + kb * b + 0.003) ** np.float32(-2 / 3)
            for kr, kg, kb in ((0.3, 0.622, 0.078), (0.23, 0.692, 0.078), (0.243, 0.205, 0.552))
        )
        lightness = (long + medium) * (0.265 * dr + 0.657 * dg + 0.078 * db)
        blue = short * (0.978 * db - 0.07 * dg)
        red = long * (0.42 * dr - 0.444 * dg) - medium * (0.322 * dr - 0.494 * dg)
        return [lightness, blue, red]

    grey = gains(np.full((3, 1, 1), 128, np.float32))
    return [
        np.log(np.square(gain / unit) + np.float32(0.05)) / 2
        for gain, unit in zip(gains(colour), grey, strict=True)
    ]


def _variance_around(plane: Floats) -> Floats:
    return np.asarray(np.maximum(_blurred(plane * plane) - _blurred(plane) ** 2, 0))


def _blurred(plane: Floats) -> Floats:
    padded = np.pad(plane, 1, mode="edge")
    tall = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((tall[:, :-2] + 2 * tall[:, 1:-1] + tall[:, 2:]) / 16)
