"""How much a squared error shows, by component, block and frequency.

The weights are in bits: the quantiser accepts one unit of weighted error to save one bit. The constants
are fitted by benchmarks/fit_jpeg.py.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
POLE = 101.5
# Each coefficient's distance from DC, where 1 is half way along an edge of the block.
RADIUS = (np.hypot(*np.mgrid[:8, :8]) / 4).ravel()
THUMBNAIL_SIDE = 113
_THUMBNAIL_CHROMA = -1.0  # the least log weight; it gave the smallest 100 px photos
_KNOTS = np.array([0, 1, 2, 3.5, 5.5, 10]) / 4


@dataclass(frozen=True)
class Model:
    """The fitted constants."""

    # Log weight at each of _KNOTS, for errors masked by the neighbourhood and by the block's own texture.
    luma_coarse: tuple[float, ...]
    luma_fine: tuple[float, ...]
    cb: tuple[float, ...]
    cr: tuple[float, ...]
    # Exponents of the eye's gain at the block's colour.
    luma_gain: float
    chroma_gain: float
    # Masking: the log of the variance at which it sets in, and its exponent.
    coarse_onset: float
    coarse_masking: float
    fine_onset: float
    fine_masking: float
    calm_share: float
    neighbourhood_share: float
    chroma_masking: float
    # The metric pools chroma by its worst places: how far colour edges count, and the picture's own peak.
    chroma_edge_gain: float
    chroma_peak_share: float
    # How the balance shifts as quality falls.
    chroma_growth: float
    fine_growth: float
    dc_growth: float
    # Log weights for choosing steps, against those for choosing levels.
    step_bias: float
    chroma_step_bias: float
    dc_step_bias: float
    subsampled_weight: float  # log, for a chroma block that covers four
    compensation: float  # the share of chroma's effect on lightness that luma makes up for
    overshoot: float  # beyond pure white and black, in steps


FITTED = Model(
    luma_coarse=(-2.44, -1.37, -3.94, -4.05, -7.44, -8.92),
    luma_fine=(-1.58, -1.72, -2.57, -2.61, -2.81, -3.81),
    cb=(-1.11, -3.33, -4.11, -5.65, -7.69, -8.01),
    cr=(-2.51, -3.18, -4.53, -6.1, -6.28, -6.46),
    luma_gain=0.56,
    chroma_gain=2.04,
    coarse_onset=5.73,
    coarse_masking=0.73,
    fine_onset=4.26,
    fine_masking=0.36,
    calm_share=0.63,
    neighbourhood_share=0.63,
    chroma_masking=0.09,
    chroma_edge_gain=-0.06,
    chroma_peak_share=0.69,
    chroma_growth=0.99,
    fine_growth=0.85,
    dc_growth=0.96,
    step_bias=0.61,
    chroma_step_bias=0.34,
    dc_step_bias=0.43,
    subsampled_weight=1.25,
    compensation=0.92,
    overshoot=0.41,
)


def relative_step(quality: float) -> float:
    """The size of the steps, relative to quality 80. Like libjpeg's, it grows faster below 50."""
    return (POLE - quality) / (POLE - 80) * math.pow(max(1, 60 / (quality + 10)), 0.75)


def band_weights(model: Model, quality: float, subsampled: bool) -> Floats:
    """By component, then coarse and fine, then frequency."""
    scale = -2 * math.log(relative_step(quality))
    dc_scale = (RADIUS == 0) * (model.dc_growth - 1) * scale
    weights = np.zeros((3, 2, 64))
    weights[0, 0] = np.exp(np.interp(RADIUS, _KNOTS, model.luma_coarse) + scale + dc_scale)
    weights[0, 1] = np.exp(np.interp(RADIUS, _KNOTS, model.luma_fine) + scale * model.fine_growth)
    for component, curve in ((1, model.cb), (2, model.cr)):
        logs = np.interp(RADIUS / (1 + subsampled), _KNOTS, curve) + scale * model.chroma_growth + dc_scale
        weights[component, 0] = np.exp(logs + subsampled * model.subsampled_weight)
    # Toward quality 100 every error counts, however little it shows, so that all steps end at 1.
    weights[:, 0] += 8 * math.exp(2 * (quality - 100))
    return weights.astype(np.float32)


def for_thumbnail(model: Model) -> Model:
    """On a thumbnail, SSIMULACRA 2's weights land on fine chroma, and a score is never above that number."""
    cb, cr = (tuple(max(weight, _THUMBNAIL_CHROMA) for weight in curve) for curve in (model.cb, model.cr))
    return replace(model, cb=cb, cr=cr)


def step_weights(model: Model) -> Floats:
    """By component and frequency."""
    biases = np.array([model.step_bias, model.chroma_step_bias, model.chroma_step_bias])[:, None]
    return np.exp(np.where(RADIUS == 0, model.dc_step_bias, biases), dtype=np.float32)


def block_weights(model: Model, blocks: Floats) -> Floats:
    """By component, then row and column of blocks, then coarse and fine, from `Picture.blocks`."""
    colour, (variance, coarse_variance, calm_variance) = blocks[:3], blocks[3:]
    luma_gain, cb_gain, cr_gain = _log_gains(colour)
    luma = 0.299 * colour[0] + 0.587 * colour[1] + 0.114 * colour[2]
    around = _variance_around(luma) + _blurred(coarse_variance)
    contrast = np.exp(2 * luma_gain)
    coarse = coarse_variance + min(max(model.neighbourhood_share, 0), 1) * (around - coarse_variance)
    fine = (variance + 1) ** (1 - model.calm_share) * (calm_variance + 1) ** model.calm_share
    coarse_mask = np.log1p(contrast * coarse * math.exp(-model.coarse_onset))
    fine_mask = np.log1p(contrast * fine * math.exp(-model.fine_onset))
    weights = np.zeros((3, *luma.shape, 2), np.float32)
    weights[0, ..., 0] = np.exp(model.luma_gain * luma_gain - model.coarse_masking * coarse_mask)
    weights[0, ..., 1] = np.exp(model.luma_gain * luma_gain - model.fine_masking * fine_mask)
    for component, gain, difference in ((1, cb_gain, colour[2] - luma), (2, cr_gain, colour[0] - luma)):
        edges = np.log1p(np.exp(2 * gain) * _variance_around(difference) / 30)
        chroma = np.exp(
            model.chroma_gain * gain + model.chroma_edge_gain * edges - model.chroma_masking * coarse_mask
        )
        weights[component, ..., 0] = chroma * np.square(chroma).mean() ** (-model.chroma_peak_share / 2)
    return weights


def _log_gains(colour: Floats) -> list[Floats]:
    """How far a step in Y, Cb and Cr moves XYB's lightness, blue and red-green, relative to mid grey."""

    def gains(rgb: Floats) -> list[Floats]:
        base = (rgb + 14) / 269
        slope = base * np.sqrt(base)  # sRGB's curve is close to a power of 2.5 of this.
        (r, g, b), (dr, dg, db) = slope * base, slope
        long, medium, short = (
            (kr * r + kg * g + kb * b + 0.003) ** np.float32(-2 / 3)
            for kr, kg, kb in ((0.3, 0.622, 0.078), (0.23, 0.692, 0.078), (0.243, 0.205, 0.552))
        )
        lightness = (long + medium) * (0.265 * dr + 0.657 * dg + 0.078 * db)
        blue = short * (0.978 * db - 0.07 * dg)
        red = long * (0.42 * dr - 0.444 * dg) - medium * (0.322 * dr - 0.494 * dg)
        return [lightness, blue, red]

    grey = gains(np.full((3, 1, 1), 128, np.float32))
    return [
        np.log(np.square(gain / unit) + np.float32(0.05)) / 2
        for gain, unit in zip(gains(colour), grey, strict=True)
    ]


def _variance_around(plane: Floats) -> Floats:
    return np.asarray(np.maximum(_blurred(plane * plane) - _blurred(plane) ** 2, 0))


def _blurred(plane: Floats) -> Floats:
    padded = np.pad(plane, 1, mode="edge")
    tall = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((tall[:, :-2] + 2 * tall[:, 1:-1] + tall[:, 2:]) / 16)
