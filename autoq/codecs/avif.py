"""AVIF through Pillow's libavif and libaom."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from autoq import native
from autoq.codecs.avif_settings import relative_step, settings_for
from autoq.codecs.avif_source import adjusted
from autoq.codecs.background import background_colours, rgb_of
from autoq.codecs.colour_coding import closest, nearby_offsets
from autoq.codecs.interface import Codec, Encoded, Encoder, EncodeTask, Mode
from autoq.curve.points import QualityScale
from autoq.image.containers.avif import EMPTY_EXIF
from autoq.image.header import open_with_pillow
from autoq.image.metadata import Metadata
from autoq.image.picture import Picture, Pixels, pixels_of, words_of

# The pole is far off because distortion grows by a nearly even 2.8% for each point of quality less.
_SCALE = QualityScale(tuple(range(1, 100)), typical=71, pole=170, slope=3)


def save_options(metadata: Metadata) -> dict[str, Any]:
    """What Pillow is told for every AVIF, still or animated."""
    return {
        "max_threads": 1,  # libaom's output differs between one thread and several.
        "autotiling": False,
        "icc_profile": metadata.icc,
        # Room only, because Pillow would rewrite the tags.
        "exif": metadata.exif.data and EMPTY_EXIF.ljust(len(metadata.exif.data), b"\0"),
        "xmp": metadata.xmp,
    }


def _prepare(task: EncodeTask) -> Encoder:
    picture, grey, asked = task.picture, task.picture.is_grey, task.settings.subsampling
    settings = settings_for(picture, task.settings.effort)
    if native.COMPILED and not grey:
        picture = _with_exact_background(picture)

    def encode(quality: float) -> Encoded:
        # `tune` may ask for 100, which libavif takes as lossless, and libaom then refuses the tuning.
        quality = min(round(quality), _SCALE.qualities[-1])
        step = relative_step(quality)
        has_soft_colour = asked != "4:4:4" and step >= settings.finest_subsampled
        halves = (has_soft_colour or asked == "4:2:0") and not grey
        subsampling = "4:0:0" if grey else "4:2:0" if halves else "4:4:4"
        # The tuning gives 4:2:0 finer chroma than such a picture needs.
        options = settings.options | ({"color:enable-chroma-deltaq": "0"} if has_soft_colour else {})
        source = adjusted(picture, step, halves) if settings.adjusts_source else picture.to_pil()
        source.save(
            file := io.BytesIO(),
            "AVIF",
            quality=quality,
            speed=settings.speed,
            subsampling=subsampling,
            advanced=options,
            **save_options(task.metadata),
        )
        return Encoded(file.getvalue(), "grey" if grey else subsampling)

    return Encoder(encode, _SCALE)


def _with_exact_background(picture: Picture) -> Picture:
    """libavif's conversion to YUV misses many colours that YUV can hold, by a level or two. So a background
    is replaced with the colour that comes back as it, which a lossless encode of the colours around it
    reveals."""
    pixels = picture.pixels
    for colour in background_colours(picture):
        nearby = (rgb_of(colour) + nearby_offsets(3)).clip(0, 255).astype(np.uint8)
        Image.fromarray(nearby[None]).save(
            file := io.BytesIO(), "AVIF", quality=100, speed=10, subsampling="4:4:4", max_threads=1
        )
        if best := closest(
            _decode(file.getvalue(), len(nearby), 1)[0, :, :3].astype(np.int64), rgb_of(colour)
        ):
            pixels = pixels.copy() if pixels is picture.pixels else pixels
            pixels[words_of(picture.pixels) == colour, :3] = nearby[best]
    return replace(picture, pixels=pixels)


def _decode(data: bytes, _width: int, _height: int) -> Pixels:
    return pixels_of(open_with_pillow(io.BytesIO(data), "avif"))


CODEC = Codec(
    "avif",
    modes=(Mode(_prepare, samples=True, may_subsample=True),),
    decode=_decode,
)
