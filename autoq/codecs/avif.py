"""AVIF through Pillow's libavif and libaom."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from autoq import native
from autoq.codecs.avif_settings import settings_for
from autoq.codecs.background import background_colours, rgb_of
from autoq.codecs.colour_coding import closest, nearby_offsets
from autoq.codecs.interface import Codec, Encoded, Encoder, EncodeTask, Mode
from autoq.image.containers.avif import EMPTY_EXIF
from autoq.image.header import open_with_pillow
from autoq.image.metadata import Metadata
from autoq.image.picture import Picture, Pixels, pixels_of, words_of
from autoq.search.curve import QualityScale

_SCALE = QualityScale(tuple(range(1, 100)), typical=72, pole=120, slope=1.5)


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
    picture, grey = task.picture, task.picture.is_grey
    subsampling = "4:0:0" if grey else "4:2:0" if task.settings.subsampling == "4:2:0" else "4:4:4"

    settings = settings_for(picture, task.settings.effort)
    if native.COMPILED and not grey:
        picture = _with_exact_background(picture)

    def encode(quality: float) -> Encoded:
        file = io.BytesIO()
        picture.to_pil().save(
            file,
            "AVIF",
            quality=round(quality),
            speed=settings.speed,
            subsampling=subsampling,
            advanced=settings.options,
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
    modes=(Mode(_prepare, samples=True),),
    decode=_decode,
    has_own_budget=True,
)
