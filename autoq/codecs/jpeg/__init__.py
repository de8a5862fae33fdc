"""JPEG: autoq's own encoder and progressive scans. mozjpeg's lossless pass repacks the files of others."""

from autoq import native
from autoq.codecs.interface import Codec, Encoder, EncodeTask, Mode
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.fallback import PillowEncoder
from autoq.codecs.jpeg.model import model_for
from autoq.codecs.visibility import SCALE, is_thumbnail
from autoq.image.decode import decode_ycbcr_jpeg
from autoq.search.thresholds import REGION_ALLOWANCE


def _prepare(task: EncodeTask) -> Encoder:
    picture, subsampling = task.picture, task.settings.subsampling
    if not native.COMPILED:
        return Encoder(PillowEncoder(picture, subsampling), SCALE)
    if is_thumbnail(picture):
        subsampling = subsampling.replace("auto", "4:4:4")
    region_limit = REGION_ALLOWANCE * task.settings.band.max_rmse
    encode = KernelEncoder(picture, subsampling, model_for(picture), region_limit, task.threads)
    return Encoder(encode, SCALE, encode_mosaic=encode)


def _finish(data: bytes, task: EncodeTask) -> bytes:
    if not native.COMPILED:
        return _repack(data, task)
    progressive = native.kernel.jpeg_progressive(data)
    return min(progressive, _repack(data, task), key=len) if task.settings.effort == "max" else progressive


def _repack(data: bytes, _: EncodeTask) -> bytes:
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
    modes=(Mode(_prepare, samples=True),),
    decode=decode_ycbcr_jpeg,
    finish=_finish,
    finished_share=0.97,
    repack=_repack,
    repack_best_case=0.6,
)
