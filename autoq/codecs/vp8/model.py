"""How the VP8 encoder departs from the shared error model, and which steps it takes.

benchmarks/fit_encoder.py refits the constants. docs/encoders.md says where the present ones come from.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from autoq.codecs.block_features import Floats
from autoq.codecs.softness import blended, softness
from autoq.codecs.visibility import Emphasis, frequency_weights, relative_step
from autoq.image.picture import Picture

# The frequency of each coefficient, in cycles per 16 px. A short block's coefficient covers a wide band,
# whose middle lies above its nominal frequency.
_ROWS, _COLUMNS = np.mgrid[:4, :4].reshape(2, 16)
_LUMA_FREQUENCIES = np.hypot(2 * _ROWS + 0.5, 2 * _COLUMNS + 0.5)
_CHROMA_FREQUENCIES = np.hypot(_ROWS, _COLUMNS)
_Y2_FREQUENCIES = _CHROMA_FREQUENCIES / 2
# Luma and chroma are stored in a narrower range, so an error of one level is worth more than one.
_LUMA_GAIN, _CHROMA_GAIN = (255 / 219) ** 2, (255 / 224) ** 2


@dataclass(frozen=True)
class Tuning:
    """The constants of the kernel's mode decision, in the order of its `Vp8Tuning`."""

    compensation: float  # the share of chroma's effect on lightness that luma makes up for
    overshoot: float  # beyond pure white and black, in steps
    zero_penalty: float  # how much more an error counts where it is a lost coefficient
    mode_price: float  # what a bit of modes counts for, against one of levels
    subblock_bias: float  # multiplies the cost of coding a macroblock by subblocks


@dataclass(frozen=True)
class Model:
    """The fitted constants of the VP8 encoder."""

    emphasis: Emphasis
    tuning: Tuning
    y2_weight: float  # log, against the DCs of subblocks
    smooth_gains: tuple[float, ...]  # added to the log weights of luma's three details, in a smooth block
    # The logs of the least weights of its luma and chroma DC, at any quality: a patch in a sky always shows.
    smooth_floors: tuple[float, ...]
    # A macroblock's log step: at quality 80, and its exponents of the relative step, of the weights of
    # coarse, medium and fine luma and of chroma, and of the variance.
    log_step: float
    step_growth: float
    step_exponents: tuple[float, ...]
    # The log of the steps for Y1 DC, Y2 DC, Y2 AC, UV DC and UV AC over that for luma's AC, before the
    # format's own factors; and how far the last two follow the picture's ratio of chroma's weight to luma's.
    step_ratios: tuple[float, ...]
    chroma_step_exponent: float
    # The loop filter's level over the step, and that ratio's exponent of a segment's step over the picture's.
    # It is light: a stronger one hides more blocks, but both metrics count its blur.
    filter_strength: float
    filter_exponent: float


FITTED = Model(
    emphasis=Emphasis(
        luma_curve=(-0.02, 0.26, 0.44, 0.67, -0.2),
        chroma_curve=(-0.04, 0.4, -0.26, -0.7, -0.34),
        luma_levels=(-0.21, -0.06, -0.09),
        cb_levels=(-0.18, 0.08, 0.06),
        cr_levels=(0.13, -0.17, -0.97),
        luma_contrasts=(0.05, 0.3, 0.25),
        chroma_contrasts=(0.8, 0.7, 1.0),
        luma_pooling=(0.4, 0.4, 0.01),
        chroma_pooling=(-0.11, 0.15, -0.12),
        luma_growths=(1.07, 1.07, 0.92),
        chroma_growths=(1.25, 0.98, 0.71),
    ),
    tuning=Tuning(
        compensation=0.85,
        overshoot=0.14,
        zero_penalty=1.15,
        mode_price=0.8,
        subblock_bias=1.0,
    ),
    y2_weight=0.02,
    smooth_gains=(0.5, 0.85, -0.1),
    smooth_floors=(-2.0, -0.8),
    log_step=2.49,
    step_growth=0.98,
    step_exponents=(-0.34, -0.11, -0.12, -0.01, 0.08),
    step_ratios=(-0.29, -0.26, -0.44, -0.25, 0.09),
    chroma_step_exponent=-0.26,
    filter_strength=0.18,
    filter_exponent=-0.16,
)
FITTED_ON_SOFT = replace(
    FITTED,
    emphasis=replace(
        FITTED.emphasis,
        luma_curve=(-0.07, 0.36, 0.49, 1.12, -0.2),
        cb_levels=(-0.08, 0.18, 0.16),
        cr_levels=(0.23, -0.07, -0.87),
    ),
    tuning=replace(FITTED.tuning, zero_penalty=1.0, mode_price=0.95),
    smooth_gains=(0.05, 0.4, -0.5),
    smooth_floors=(-2.2, -1.3),
    log_step=2.55,
    step_growth=1.1,
)


def model_for(picture: Picture) -> Model:
    return blended(FITTED, FITTED_ON_SOFT, softness(picture))


def band_weights(model: Model, quality: float, thumbnail: bool) -> Floats:
    """By plane (Y, U, V and Y2), then detail, then coefficient."""
    luma, y2, chroma = (
        frequency_weights(model.emphasis, frequencies, quality, thumbnail)
        for frequencies in (_LUMA_FREQUENCIES, _Y2_FREQUENCIES, _CHROMA_FREQUENCIES)
    )
    # A chroma sample covers four pixels.
    planes = [
        _LUMA_GAIN * luma[0],
        *(4 * _CHROMA_GAIN * chroma[1:]),
        _LUMA_GAIN * math.exp(model.y2_weight) * y2[0],
    ]
    return np.array(planes, np.float32)


def log_step(model: Model, quality: float) -> float:
    """For a macroblock whose weights are all 1."""
    return model.log_step + model.step_growth * math.log(relative_step(quality))
