"""PNG: lossless or with a palette, finished by oxipng."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from autoq.codecs import palette
from autoq.codecs.forking import ForkSafeExtension
from autoq.codecs.interface import Codec, EncodeTask
from autoq.image.decode import decode_png
from autoq.image.picture import Picture

_OXIPNG = ForkSafeExtension("oxipng.oxipng")
_LEVEL = {"fast": 1, "normal": 2, "max": 5}
# Twenty times as fast as oxipng, which then leaves about 0.88 of a palette's bytes and over 0.6 of others'.
_ZLIB_LEVEL, _FINISHED_SHARE, _LEAST_SHARE_OF_ZLIB = 6, 0.88, 0.5
_STRIPS, _STRIP_ROWS = 12, 16  # a strip must be tall enough for rows to repeat within it


def _saved(image: Image.Image, level: int) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=level)
    return file.getvalue()


def _code_indexed(indexed: palette.Indexed, task: EncodeTask) -> bytes:
    image = Image.fromarray(indexed.indices)
    opaque = indexed.colours[:, 3].min() == 255
    image.putpalette(indexed.colours[:, : 3 if opaque else 4].tobytes(), "RGB" if opaque else "RGBA")
    if task.settings.effort == "max":
        return _optimized(_saved(image, 0), task, level=1)
    return _saved(image, _ZLIB_LEVEL)


def _least_lossless_size(picture: Picture) -> float:
    # oxipng may store these in a third of the bytes.
    if picture.is_grey or picture.shared_with_pil().getcolors(256):
        return 0
    every = max(1, picture.height // (_STRIPS * _STRIP_ROWS))
    sample = replace(picture, pixels=picture.pixels[np.arange(picture.height) // _STRIP_ROWS % every == 0])
    return _LEAST_SHARE_OF_ZLIB * len(_saved(sample.to_pil(), _ZLIB_LEVEL)) * picture.height / sample.height


def _finish(data: bytes, task: EncodeTask) -> bytes:
    return _optimized(data, task, _LEVEL[task.settings.effort])


def _optimized(data: bytes, task: EncodeTask, level: int) -> bytes:
    oxipng = _OXIPNG.module()
    try:
        optimized: bytes = oxipng.optimize_from_memory(data, **_options(task, level))
    except oxipng.PngError:  # It is stricter than browsers are.
        return data
    return optimized


def _encode_lossless(task: EncodeTask) -> bytes:
    """From bare pixels: a PNG on the way would cost two more copies of them."""
    oxipng, picture = _OXIPNG.module(), task.picture
    image = oxipng.RawImage(
        picture.pixels[..., : 4 if picture.has_alpha else 3].tobytes(),
        picture.width,
        picture.height,
        color_type=oxipng.ColorType.rgba() if picture.has_alpha else oxipng.ColorType.rgb(),
    )
    encoded: bytes = image.create_optimized_png(**_options(task, _LEVEL[task.settings.effort]))
    return encoded


def _options(task: EncodeTask, level: int) -> dict[str, Any]:
    return {
        "level": level,
        "interlace": _OXIPNG.module().Interlacing.Off,
        "optimize_alpha": not task.settings.lossless,
        # A profile fits either grey or colour, and it is attached later.
        "grayscale_reduction": task.metadata.icc is None,
    }


CODEC = Codec(
    "png",
    modes=palette.modes(_code_indexed),
    decode=lambda data, _width, _height: decode_png(data).pixels,
    encode_lossless=_encode_lossless,
    least_lossless_size=_least_lossless_size,
    finish=_finish,
    finished_share=_FINISHED_SHARE,
    repack=_finish,
)
