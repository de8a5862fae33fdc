"""PNG: lossless or with a palette, finished by oxipng."""

import io

from PIL import Image

from autoq.codecs import palette
from autoq.codecs.forking import ForkSafeExtension
from autoq.codecs.interface import Codec, EncodeTask
from autoq.image.decode import decode_png

_OXIPNG = ForkSafeExtension("oxipng.oxipng")
_LEVEL = {"fast": 1, "normal": 2, "max": 5}


def _stored(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=0)
    return file.getvalue()


def _code_indexed(indexed: palette.Indexed, task: EncodeTask) -> bytes:
    image = Image.fromarray(indexed.indices)
    opaque = indexed.colours[:, 3].min() == 255
    image.putpalette(indexed.colours[:, : 3 if opaque else 4].tobytes(), "RGB" if opaque else "RGBA")
    # zlib's sizes would rank the candidates otherwise than finishing does.
    return _optimized(_stored(image), task, level=1)


def _finish(data: bytes, task: EncodeTask) -> bytes:
    return _optimized(data, task, _LEVEL[task.settings.effort])


def _optimized(data: bytes, task: EncodeTask, level: int) -> bytes:
    oxipng = _OXIPNG.module()
    try:
        optimized: bytes = oxipng.optimize_from_memory(
            data,
            level=level,
            interlace=oxipng.Interlacing.Off,
            optimize_alpha=not task.settings.lossless,
            # A profile fits either grey or colour, and it is attached later.
            grayscale_reduction=task.metadata.icc is None,
        )
    except oxipng.PngError:  # It is stricter than browsers are.
        return data
    return optimized


CODEC = Codec(
    "png",
    modes=palette.modes(_code_indexed),
    decode=lambda data, _width, _height: decode_png(data).pixels,
    encode_lossless=lambda task: _finish(_stored(task.picture.to_pil()), task),
    finish=_finish,
    repack=_finish,
    repack_best_case=0.6,
)
