"""WebP: lossy with sharp YUV, and lossless coding of the picture or of a simplified one."""

import math

from autoq.codecs import libwebp, palette
from autoq.codecs.interface import Codec, Encoded, Encoder, Job, Mode
from autoq.image.picture import Pixels
from autoq.search.curve import Ladder, rungs

_LOSSY_LADDER = Ladder(rungs(1, 100, 0.5), typical=87, pole=106, slope=0.7)
_NEAR_LOSSLESS_LADDER = Ladder((1, 20, 40, 60, 80), typical=1)
_LOSSY_METHOD = {"fast": 2, "normal": 4, "max": 6}
# In lossless coding, libwebp's `quality` is effort too.
_LOSSLESS_EFFORT = {"fast": (1, 25), "normal": (4, 60), "max": (6, 90)}


def _prepare_lossy(job: Job) -> Encoder:
    canvas, effort = libwebp.Canvas(job.picture.pixels), job.settings.effort
    fields = {"method": _LOSSY_METHOD[effort], "use_sharp_yuv": effort != "fast"}
    fields["partition_limit"] = _partition_limit(job.picture.area)
    return Encoder(lambda quality: Encoded(canvas.encode(quality=quality, **fields)), _LOSSY_LADDER)


def _partition_limit(area: int) -> int:
    """All blocks' modes share 512 KiB. Unless told to stint, libwebp overruns that and starts over."""
    bits_per_block = 8 * 2**19 / (area / 16**2)
    return 0 if bits_per_block > 40 else round(100 - 100 * math.sqrt(bits_per_block / 256))


def _code_losslessly(pixels: Pixels, job: Job, **fields: int) -> bytes:
    method, quality = _LOSSLESS_EFFORT[job.settings.effort]
    return libwebp.Canvas(pixels).encode(lossless=1, method=method, quality=quality, **fields)


def _prepare_near_lossless(job: Job) -> Encoder:
    def encode(quality: float) -> Encoded:
        return Encoded(
            _code_losslessly(job.picture.pixels, job, near_lossless=round(quality)), "near-lossless"
        )

    return Encoder(encode, _NEAR_LOSSLESS_LADDER)


CODEC = Codec(
    "webp",
    modes=(
        Mode(_prepare_lossy, slow=True),
        *palette.modes(lambda indexed, job: _code_losslessly(indexed.colours[indexed.indices], job)),
        Mode(_prepare_near_lossless, for_graphics=True),
    ),
    decode=libwebp.decode,
    longest_side=16383,
    encode_lossless=lambda job: _code_losslessly(job.picture.pixels, job, exact=job.settings.lossless),
)
