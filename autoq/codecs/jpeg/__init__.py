"""JPEG: autoq's own quantiser, finished by mozjpeg's lossless pass."""

from autoq import native
from autoq.codecs.interface import Codec, Encoder, EncodeTask, Mode
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.fallback import PillowEncoder
from autoq.codecs.jpeg.model import FITTED, POLE, THUMBNAIL_SIDE, for_thumbnail
from autoq.image.decode import decode_ycbcr_jpeg
from autoq.search.curve import QualityScale, quality_range
from autoq.search.thresholds import REGION_ALLOWANCE

_SCALE = QualityScale((*quality_range(1, 49.5, 0.5), *quality_range(50, 100, 0.1)), typical=80, pole=POLE)


def _prepare(task: EncodeTask) -> Encoder:
    picture, subsampling, model = task.picture, task.settings.subsampling, FITTED
    if not native.COMPILED:
        return Encoder(PillowEncoder(picture, subsampling), _SCALE)
    if min(picture.width, picture.height) < THUMBNAIL_SIDE:
        model, subsampling = for_thumbnail(model), subsampling.replace("auto", "4:4:4")
    region_limit = REGION_ALLOWANCE * task.settings.band.max_rmse
    return Encoder(KernelEncoder(picture, subsampling, model, region_limit), _SCALE)


def _finish(data: bytes, _: EncodeTask) -> bytes:
    try:
        import mozjpeg_lossless_optimization as mozjpeg
    except ImportError:  # It has no wheel for some platforms, and is not installed there.
        return data
    try:
        return bytes(mozjpeg.optimize(data))
    except ValueError:  # It reads fewer kinds of JPEG than the decoder does.
        return data


CODEC = Codec(
    "jpeg",
    modes=(Mode(_prepare),),
    decode=decode_ycbcr_jpeg,
    finish=_finish,
    finish_best_case=0.6,
)
