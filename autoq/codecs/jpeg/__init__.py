"""JPEG: autoq's own quantiser, finished by mozjpeg's lossless pass."""

import mozjpeg_lossless_optimization as mozjpeg

from autoq import native
from autoq.codecs.interface import Codec, Encoder, Job, Mode
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.fallback import PillowEncoder
from autoq.codecs.jpeg.model import FITTED, POLE, THUMBNAIL_SIDE, for_thumbnail
from autoq.image.decode import decode_ycbcr_jpeg
from autoq.search.curve import Ladder, rungs
from autoq.search.thresholds import REGION_ALLOWANCE

_LADDER = Ladder((*rungs(1, 49.5, 0.5), *rungs(50, 100, 0.1)), typical=80, pole=POLE)


def _prepare(job: Job) -> Encoder:
    picture, subsampling, model = job.picture, job.settings.subsampling, FITTED
    if not native.COMPILED:
        return Encoder(PillowEncoder(picture, subsampling), _LADDER)
    if min(picture.width, picture.height) < THUMBNAIL_SIDE:
        model, subsampling = for_thumbnail(model), subsampling.replace("auto", "4:4:4")
    region_limit = REGION_ALLOWANCE * job.settings.band.max_rmse
    return Encoder(KernelEncoder(picture, subsampling, model, region_limit), _LADDER)


def _finish(data: bytes, _: Job) -> bytes:
    try:
        return bytes(mozjpeg.optimize(data))
    except ValueError:  # It reads fewer kinds of JPEG than the decoder does.
        return data


CODEC = Codec(
    "jpeg",
    modes=(Mode(_prepare),),
    decode=decode_ycbcr_jpeg,
    longest_side=65500,
    holds_alpha=False,
    finish=_finish,
    finish_best_case=0.6,
)
