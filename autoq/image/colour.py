"""Colour spaces: what a picture's stored values mean as light."""

import io
import struct
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from autoq.image import icc
from autoq.image.icc import Floats

# Sixteen points to each 8-bit step, for values that alpha has blended.
CURVE_INPUTS = np.linspace(0, 1, 255 * 16 + 1)
_D65 = (0.3127, 0.3290)
_SRGB_PRIMARIES = (*_D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_SRGB_CURVE = icc.parametric_curve(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
# The sRGB colourants as profiles store them, under D50.
_SRGB_COLOURANTS = np.array(
    [[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.7141]]
)

# Code points of ITU-T H.273; 2 is "unspecified".
_CICP_PRIMARIES = {
    1: _SRGB_PRIMARIES,
    2: _SRGB_PRIMARIES,
    5: (*_D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    7: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    9: (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
    12: (*_D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_CICP_GAMMAS: dict[int, float | None] = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_VIDEO_TRANSFERS = (1, 6, 14, 15)
HDR_TRANSFERS = (16, 18)  # PQ and HLG


class BrokenProfileError(Exception):
    """The profile cannot describe these pixels, so a browser ignores it."""


@dataclass(frozen=True)
class ColourSpace:
    """An RGB space, as a profile to embed and as the curves and matrix that scoring needs."""

    icc: bytes | None = field(repr=False)  # an RGB profile; None for sRGB
    curves: NDArray[np.float32] = field(
        compare=False, repr=False
    )  # linear light at CURVE_INPUTS, per channel
    to_srgb: Floats = field(compare=False, repr=False)  # from this space's linear RGB to sRGB's


def srgb_to_linear(values: Floats) -> Floats:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


SRGB = ColourSpace(None, np.tile(srgb_to_linear(CURVE_INPUTS), (3, 1)).astype(np.float32), np.eye(3))


def stored_colour(hexadecimal: str, space: ColourSpace) -> tuple[int, ...]:
    """The values that show an sRGB colour, given as #rrggbb, in `space`."""
    srgb = np.array(list(bytes.fromhex(hexadecimal[1:]))) / 255
    light = np.linalg.lstsq(space.to_srgb, srgb_to_linear(srgb), rcond=None)[0]
    return tuple(round(255 * np.interp(light[c], space.curves[c], CURVE_INPUTS)) for c in range(3))


def convert_to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    """An RGB or CMYK image, through its profile, as sRGB."""
    from PIL import ImageCms

    # Toward a version 4 profile, Little CMS would stretch the darkest ink to black, which Chromium does not.
    srgb = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    srgb[8:10] = b"\2\x10"
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        transform = ImageCms.buildTransform(
            source, ImageCms.ImageCmsProfile(io.BytesIO(srgb)), image.mode, "RGB"
        )
    except (OSError, ImageCms.PyCMSError) as error:
        raise BrokenProfileError from error
    return transform.point(image)


@lru_cache(maxsize=16)
def space_of_profile(profile: bytes, grey: bool = False) -> ColourSpace:
    """The space of pixels tagged with `profile`. A grey profile becomes the RGB one that looks the same."""
    try:
        if profile[36:40] != b"acsp" or int.from_bytes(profile[:4]) > len(profile):
            raise BrokenProfileError
        tags = icc.read_tags(profile)
        if grey and profile[16:20] == b"GRAY":
            return space_of_profile(icc.write_profile(_SRGB_COLOURANTS, tags[b"kTRC"]))
        if profile[16:20] != b"RGB ":
            raise BrokenProfileError
        if b"A2B0" in tags:
            curves, to_srgb = _approximate_tables(profile)
        else:
            curves = np.stack(
                [icc.apply_curve(tags[name], CURVE_INPUTS) for name in (b"rTRC", b"gTRC", b"bTRC")]
            )
            to_srgb = np.linalg.solve(_SRGB_COLOURANTS, icc.read_colourants(tags))
    except (KeyError, IndexError, ValueError, struct.error) as error:
        raise BrokenProfileError from error
    # Within one 8-bit step everywhere: vendors' sRGB profiles differ among themselves by that much.
    steps_apart = np.abs(np.interp(curves, SRGB.curves[0], CURVE_INPUTS) - CURVE_INPUTS).max() * 255
    if steps_apart <= 1 and np.abs(to_srgb - np.eye(3)).max() < 0.003:
        return SRGB
    return ColourSpace(profile, curves.astype(np.float32), to_srgb)


def is_hdr_profile(profile: bytes) -> bool:
    """By its `cicp` tag (ICC.1:2022). Its curves are then only a stand-in for programs without HDR."""
    try:
        return int.from_bytes(icc.read_tags(profile).get(b"cicp", b"")[9:10]) in HDR_TRANSFERS
    except struct.error:
        return False


def _approximate_tables(profile: bytes) -> tuple[Floats, Floats]:
    """The curves and matrix nearest to a profile made of lookup tables. They serve for scoring alone."""
    levels = np.arange(256)
    greys = np.repeat(levels[:, None], 3, axis=1)
    # Muted colours, which sRGB can show unclipped.
    colours = np.stack(np.meshgrid(*[np.arange(112, 177, 16)] * 3), axis=-1).reshape(-1, 3)
    stored = Image.fromarray(np.concatenate([greys, colours]).astype(np.uint8)[None])
    light = srgb_to_linear(np.asarray(convert_to_srgb(stored, profile))[0] / 255)
    curve = light[:256, 1]
    to_srgb = np.linalg.lstsq(curve[colours], light[256:], rcond=None)[0].T
    return np.tile(np.interp(CURVE_INPUTS * 255, levels, curve), (3, 1)), to_srgb.astype(np.float64)


def profile_of_cicp(primaries: int, transfer: int, *, video_gamma: float | None) -> bytes | None:
    """None for HDR and rare spaces. Chromium draws video curves as gamma 2.4 in PNG, as sRGB in AVIF."""
    gammas = _CICP_GAMMAS | dict.fromkeys(_VIDEO_TRANSFERS, video_gamma) | dict.fromkeys((2, 13))
    if primaries not in _CICP_PRIMARIES or transfer not in gammas:
        return None
    curve = icc.parametric_curve(gamma) if (gamma := gammas[transfer]) else _SRGB_CURVE
    return icc.write_profile(icc.colourants_of(_CICP_PRIMARIES[primaries]), curve)


def profile_of_gamma(gamma: float, chromaticities: tuple[float, ...] | None) -> bytes | None:
    """The profile that PNG's gAMA and cHRM stand for, or None where browsers take them as sRGB."""
    if not gamma or (chromaticities is None and abs(gamma * 2.2 - 1) < 0.05):
        return None
    try:
        with np.errstate(all="raise"):
            colourants = icc.colourants_of(chromaticities or _SRGB_PRIMARIES)
        return icc.write_profile(colourants, icc.parametric_curve(1 / gamma))
    except (np.linalg.LinAlgError, FloatingPointError, struct.error):
        return None
