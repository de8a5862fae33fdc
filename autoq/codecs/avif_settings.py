"""Chooses libaom's speed and tuning for a picture."""

import re
from dataclasses import dataclass

import numpy as np
from PIL import AvifImagePlugin

from autoq.image.picture import Picture

# Against speed 6, speed 5 saves 8% on drawings and screenshots for under three times the time.
_SPEED = {"fast": 8, "normal": 5, "max": 4}
_GRAPHIC_SHARE = 0.15  # of flat blocks; photos have under a twentieth
# A lower level is a steeper quantisation matrix, which saves up to 9% on a soft photo and costs as much on a
# sharp one. These are the best highest levels, by the mean log variance within 4 px squares. libaom's own is
# 10.
_TEXTURES, _MATRIX_LEVELS = (2.6, 3.5, 5, 5.8), (5, 7, 7, 10)
_FIRST_WITH_IQ = (3, 12)


@dataclass(frozen=True)
class AvifSettings:
    """libaom's speed, and its options in the order in which they must be set."""

    speed: int
    options: dict[str, str]


def settings_for(picture: Picture, effort: str) -> AvifSettings:
    variance, coarse_variance = picture.blocks[3:5]
    is_graphic = (variance == 0).mean() >= _GRAPHIC_SHARE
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
        texture = np.log1p(np.maximum(variance - coarse_variance, 0)).mean()
        options["color:qm-max"] = str(round(np.interp(texture, _TEXTURES, _MATRIX_LEVELS)))
        if effort == "normal":
            # On a photo, speed 5 then saves 2 to 3% for twice the time, and not 4.5% for five times.
            options["color:enable-rect-partitions"] = "0"
    if picture.has_alpha:
        options["alpha:lossless"] = "1"
    return AvifSettings(_SPEED[effort], options)


def _libaom_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", AvifImagePlugin.get_codec_version("aom") or "")))
