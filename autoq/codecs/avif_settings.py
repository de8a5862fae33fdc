"""Chooses libaom's speed, tuning and subsampling for a picture."""

import math
import re
from dataclasses import dataclass

import numpy as np
from PIL import AvifImagePlugin

from autoq import native
from autoq.codecs.background import background_colours, rgb_of
from autoq.codecs.block_features import chroma_detail, log_texture
from autoq.codecs.visibility import is_thumbnail, means_of_four
from autoq.image.picture import Picture

# Against speed 5, speed 6 costs about 4% more bytes in two fifths of the time. Speed 8 costs up to 12%.
_SPEED = {"fast": 8, "normal": 6, "max": 4}
# A lower level is a steeper quantisation matrix, which saves up to 9% on a soft photo and costs as much on a
# sharp one. These are the best highest levels, by the mean log variance within 4 px squares. libaom's own is
# 10.
_TEXTURES, _MATRIX_LEVELS = (2.6, 3.5, 5, 5.8), (5, 7, 7, 10)
# These tools take a quarter of the time, and save a photo about 1%.
_NEEDLESS_FOR_PHOTOS = {
    "color:min-partition-size": "8",
    "color:enable-rect-partitions": "0",
    "color:enable-flip-idtx": "0",
    "color:enable-filter-intra": "0",
}
_FIRST_WITH_IQ = (3, 12)
_USUAL_QUALITY = 68  # a photo scores about 80 there
# At that quality, 4:2:0 serves a photo if it alone would add less squared error than this to the whole, and
# to the worst 32 px region.
_MOST_LOST_CHROMA, _MOST_LOST_IN_A_REGION = 4, 50


@dataclass(frozen=True)
class AvifSettings:
    """libaom's speed, and its options in the order in which they must be set."""

    speed: int
    options: dict[str, str]
    adjusts_source: bool
    finest_subsampled: float  # the least relative step at which 4:2:0 serves the picture


def relative_step(quality: float) -> float:
    """About libaom's step, over that at the usual quality."""
    return (100 - quality) / (100 - _USUAL_QUALITY)


def settings_for(picture: Picture, effort: str) -> AvifSettings:
    is_graphic, speed = picture.is_graphic, _SPEED[effort]
    # The tuning is named because libavif's default has changed, and comes first because it sets other
    # options.
    options = {
        "color:tune": "iq" if _libaom_version() >= _FIRST_WITH_IQ else "ssim",
        "color:enable-cdef": "1",
    }
    if is_graphic:
        # libaom's own detection misses some screenshots, on which palettes and block copies save up to a
        # third.
        options["color:tune-content"] = "screen"
    else:
        texture = log_texture(picture).mean()
        options["color:qm-max"] = str(round(np.interp(texture, _TEXTURES, _MATRIX_LEVELS)))
        if effort == "normal":
            options |= _NEEDLESS_FOR_PHOTOS
    if picture.has_alpha:
        options["alpha:lossless"] = "1"
    # At the fast effort, adjusting would add a fifth to the time.
    adjusts_source = native.COMPILED and not (is_graphic or picture.has_alpha or effort == "fast")
    if not adjusts_source:
        return AvifSettings(speed, options, False, math.inf)
    # The tuning's own sharpness keeps all faint detail, which the adjusted source does more selectively.
    options["color:sharpness"] = "0"
    return AvifSettings(speed, options, True, _finest_subsampled(picture))


def _finest_subsampled(picture: Picture) -> float:
    # A coloured background is made exact for 4:4:4 only.
    has_coloured_background = any(np.ptp(rgb_of(colour)) for colour in background_colours(picture))
    if picture.is_grey or is_thumbnail(picture) or has_coloured_background:
        return math.inf
    lost = chroma_detail(picture).sum(axis=0)
    worst = means_of_four(means_of_four(lost)).max()
    share = max(lost.mean() / _MOST_LOST_CHROMA, worst / _MOST_LOST_IN_A_REGION)
    return math.sqrt(share) if share <= 1 else math.inf


def _libaom_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", AvifImagePlugin.get_codec_version("aom") or "")))
