"""How the JPEG encoder departs from the shared error model, and what a step between blocks costs.

benchmarks/fit_encoder.py refits the constants. docs/encoders.md says where the present ones come from.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from autoq.codecs.block_features import Floats
from autoq.codecs.softness import blended, softness
from autoq.codecs.visibility import Emphasis, frequency_weights, relative_step
from autoq.image.picture import Picture

FREQUENCIES = np.hypot(*np.mgrid[:8, :8]).ravel()  # of the coefficients, in cycles per 16 px
# The squares of how far each coefficient moves the means of a block's edges, summed over the four. Only the
# first two frequencies across and down count; the rest make grain.
_EDGE_SHAPE = np.zeros(64)
_EDGE_SHAPE[[0, 1, 8, 2, 16]] = 4, 3.85, 3.85, 3.41, 3.41


@dataclass(frozen=True)
class Model:
    """The fitted constants of the JPEG encoder."""

    emphasis: Emphasis
    # The log weights of a step between smooth blocks, in luma and in chroma, and their exponent of the
    # relative step; and how far a block follows its neighbours' errors to avoid one.
    edge_levels: tuple[float, ...]
    edge_growth: float
    edge_pull: float
    # Log weights for choosing steps, against those for choosing levels: for coarse, medium and fine detail
    # and for edges, then more for chroma and for DC.
    step_biases: tuple[float, ...]
    chroma_step_bias: float
    dc_step_bias: float
    # For 4:2:0, the log weight of a chroma block, which covers four, and how fast it falls with frequency.
    subsampled_weight: float
    subsampled_slope: float
    compensation: float  # the share of chroma's effect on lightness that luma makes up for
    overshoot: float  # beyond pure white and black, in steps


FITTED = Model(
    emphasis=Emphasis(
        luma_curve=(-0.27, 0.13, 0.37, 0.25, -0.8),
        chroma_curve=(-0.1, 0.57, 0.26, -0.09, -0.02),
        luma_levels=(0.28, 0.16, 1.15),
        cb_levels=(0.08, 0.43, 0.53),
        cr_levels=(0.05, 0.1, 0.45),
        luma_contrasts=(0.35, 0.37, 0.57),
        chroma_contrasts=(0.3, 0.6, 1.0),
        luma_pooling=(0.3, 0.03, -0.01),
        chroma_pooling=(-0.03, 0.05, 0.2),
        luma_growths=(0.95, 0.71, 0.83),
        chroma_growths=(0.91, 0.95, 1.06),
    ),
    edge_levels=(-1.54, -3.44),
    edge_growth=1.02,
    edge_pull=1.2,
    step_biases=(0.5, -0.02, 0.16, 0.54),
    chroma_step_bias=0.84,
    dc_step_bias=-0.65,
    subsampled_weight=1.43,
    subsampled_slope=-0.19,
    compensation=0.8,
    overshoot=0.36,
)
FITTED_ON_SOFT = replace(
    FITTED,
    emphasis=replace(
        FITTED.emphasis,
        luma_curve=(0.28, 0.83, 0.92, 0.55, -0.8),
        luma_levels=(-0.67, -0.55, 0.32),
        cb_levels=(-0.28, 0.03, 0.02),
        cr_levels=(-0.31, -0.3, -0.06),
        luma_contrasts=(0.27, 0.29, 0.49),
    ),
    edge_levels=(-2.46, -4.46),
    edge_pull=0.95,
    step_biases=(0.65, 0.13, 0.31, 0.69),
    chroma_step_bias=0.34,
    dc_step_bias=-0.5,
)


def model_for(picture: Picture) -> Model:
    return blended(FITTED, FITTED_ON_SOFT, softness(picture))


def band_weights(model: Model, quality: float, subsampled: bool, thumbnail: bool) -> Floats:
    """By component, then the three details and edges, then coefficient."""
    details = frequency_weights(model.emphasis, FREQUENCIES, quality, thumbnail)
    if subsampled:
        halves = frequency_weights(model.emphasis, FREQUENCIES / 2, quality, thumbnail)
        details[1:] = halves[1:] * np.exp(model.subsampled_weight + model.subsampled_slope * FREQUENCIES)
    luma, chroma = np.array(model.edge_levels) - 2 * model.edge_growth * math.log(relative_step(quality))
    edges = np.exp([luma, chroma, chroma])[:, None, None] * _EDGE_SHAPE
    return np.concatenate([details, edges], axis=1, dtype=np.float32)


def step_weights(model: Model) -> Floats:
    """Like `band_weights`."""
    by_component = np.array([0, model.chroma_step_bias, model.chroma_step_bias])[:, None, None]
    logs = by_component + np.array(model.step_biases)[:, None] + (FREQUENCIES == 0) * model.dc_step_bias
    return np.asarray(np.exp(logs), np.float32)
