"""What can be known, short of decoding, of the formats that autoq reads but does not write."""

import importlib.util
import io
from dataclasses import replace
from typing import Any

from PIL import Image

from autoq.formats import FORMATS
from autoq.image import exif
from autoq.image.containers import avif
from autoq.image.containers.parts import Parts
from autoq.image.header import open_with_pillow
from autoq.image.metadata import Metadata, plausible_density
from autoq.notes import Reason

_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_CHANNELS = 256, 257, 277


def describe(data: bytes, format: str) -> Parts:
    if format == "heic":
        return _describe_heic(data)
    try:
        image = open_with_pillow(io.BytesIO(data), format)
    except SyntaxError:
        # A TIFF with a layout of samples that Pillow lacks may still be whole, and OpenCV may know it.
        tags = exif.Exif(data if format == "tiff" else b"")
        size = tags.integer(_TIFF_WIDTH), tags.integer(_TIFF_HEIGHT)
        if not all(size):
            raise
        too_many = Reason.TOO_MANY_CHANNELS() if tags.integer(_TIFF_CHANNELS) > 4 else None
        return Parts(data, size, _tiff_metadata(data, {}), passthrough_reason=too_many)
    passthrough_reason = None
    if getattr(image, "is_animated", False):
        passthrough_reason = (
            Reason.ANIMATION() if FORMATS[format].holds_animation else Reason.SEVERAL_PICTURES(kind="pages")
        )
    metadata = _tiff_metadata(data, image.info) if format == "tiff" else _common_metadata(image.info)
    return Parts(data, image.size, metadata, passthrough_reason=passthrough_reason)


def _common_metadata(info: dict[Any, Any]) -> Metadata:
    xmp, profile = info.get("xmp"), info.get("icc_profile")
    return Metadata(
        icc=profile if isinstance(profile, bytes) and profile else None,
        density=plausible_density(*map(float, info.get("dpi", (0, 0)))),
        xmp=xmp if isinstance(xmp, bytes) else b"",
    )


def _tiff_metadata(data: bytes, info: dict[Any, Any]) -> Metadata:
    """A TIFF is one large EXIF structure, of which the credits carry over. Pillow applies its orientation."""
    tags = exif.Exif(data)
    credits = exif.build_exif(artist=tags.text(exif.ARTIST), copyright=tags.text(exif.COPYRIGHT))
    return replace(_common_metadata(info), exif=credits, gps_in_others=tags.has_gps)


def _describe_heic(data: bytes) -> Parts:
    """HEIC shares its container with AVIF."""
    parts = avif.split(data)
    if parts.passthrough_reason or importlib.util.find_spec("pillow_heif") is None:
        return parts
    image: Image.Image = open_with_pillow(io.BytesIO(data), "heic")
    several = Reason.SEVERAL_PICTURES(kind="pictures") if getattr(image, "n_frames", 1) > 1 else None
    return replace(parts, size=image.size, passthrough_reason=several)
