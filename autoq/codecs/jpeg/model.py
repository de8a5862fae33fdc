"""How much a squared error shows, by component, block and frequency.

The weights are in bits: the quantiser accepts one unit of weighted error to save one bit. The constants
are fitted by benchmarks/fit_jpeg.py.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
POLE = 101.5
# Each coefficient's distance from DC, where 1 is half way along an edge of the block.
RADIUS = (np.hypot(*np.mgrid[:8, :8]) / 4).ravel()
_DIAGONALITY = (np.minimum(*np.mgrid[:8, :8]) / np.maximum(np.maximum(*np.mgrid[:8, :8]), 1)).ravel()
_KNOTS = np.array([0, 1, 2, 3.5, 5.5, 10]) / 4


@dataclass(frozen=True)
class Model:
    # Log weight at each of _KNOTS, for errors masked by the neighbourhood and by the block's own texture.
    luma_coarse: tuple[float, ...] = (-0.9, -2.0, -3.3, -5.0, -7.0, -9.0)
    luma_fine: tuple[float, ...] = (-3.0, -3.0, -3.1, -3.5, -4.0, -4.8)
    cb: tuple[float, ...] = (-2.6, -4.4, -5.4, -6.4, -7.2, -8.0)
    cr: tuple[float, ...] = (-2.4, -3.6, -4.4, -5.3, -6.0, -7.0)
    diagonal: float = 0.0
    # Exponents of the eye's gain at the block's colour.
    luma_gain: float = 1.5
    chroma_gain: float = 1.5
    # Masking: the log of the variance at which it sets in, and its exponent.
    coarse_onset: float = 4.5
    coarse_masking: float = 0.6
    fine_onset: float = 4.5
    fine_masking: float = 0.4
    calm_share: float = 0.3
    neighbourhood_share: float = 0.5
    chroma_masking: float = 0.1
    # How the balance shifts as quality falls.
    chroma_growth: float = 1.0
    fine_growth: float = 1.0
    dc_growth: float = 1.0
    # Log weights for choosing steps, against those for choosing levels.
    step_bias: float = 0.0
    step_tilt: float = 0.0
    chroma_step_bias: float = 0.0
    dc_step_bias: float = 0.0
    halved_weight: float = 1.4
    halved_droop: float = 0.5
    compensation: float = 0.8
    overshoot: float = 0.3


FITTED = Model()


def coarseness_of(quality: float) -> float:
    """The size of the steps, relative to quality 80. Like libjpeg's, it grows faster below 50."""
    return (POLE - quality) / (POLE - 80) * max(1, 60 / (quality + 10)) ** 0.75


def band_weights(model: Model, quality: float, halved: bool) -> Floats:
    """By component, then coarse and fine, then frequency."""
    radius = RADIUS * (1 + model.diagonal * _DIAGONALITY)
    scale = -2 * math.log(coarseness_of(quality))
    dc_scale = (RADIUS == 0) * (model.dc_growth - 1) * scale
    weights = np.zeros((3, 2, 64))
    weights[0, 0] = np.exp(np.interp(radius, _KNOTS, model.luma_coarse) + scale + dc_scale)
    weights[0, 1] = np.exp(np.interp(radius, _KNOTS, model.luma_fine) + scale * model.fine_growth)
    for component, curve in ((1, model.cb), (2, model.cr)):
        logs = np.interp(radius / (1 + halved), _KNOTS, curve) + scale * model.chroma_growth + dc_scale
        weights[component, 0] = np.exp(logs + halved * (model.halved_weight - model.halved_droop * RADIUS**2))
    return _rounded(weights)


def step_weights(model: Model) -> Floats:
    """By component and frequency."""
    biases = np.array([model.step_bias, model.chroma_step_bias, model.chroma_step_bias])[:, None]
    return _rounded(np.exp(np.where(RADIUS == 0, model.dc_step_bias, biases + model.step_tilt * RADIUS)))


def block_weights(model: Model, blocks: Floats) -> Floats:
    """By component, then row and column of blocks, then coarse and fine, from `Picture.blocks`."""
    colour, (variance, coarse_variance, calm_variance) = blocks[:3], blocks[3:]
    luma_gain, cb_gain, cr_gain = _log_gains(colour)
    luma = 0.299 * colour[0] + 0.587 * colour[1] + 0.114 * colour[2]
    around = np.maximum(_blurred(luma * luma) - _blurred(luma) ** 2, 0) + _blurred(coarse_variance)
    contrast = np.exp(2 * luma_gain)
    coarse = coarse_variance + min(max(model.neighbourhood_share, 0), 1) * (around - coarse_variance)
    fine = (variance + 1) ** (1 - model.calm_share) * (calm_variance + 1) ** model.calm_share
    coarse_mask = np.log1p(contrast * coarse * math.exp(-model.coarse_onset))
    fine_mask = np.log1p(contrast * fine * math.exp(-model.fine_onset))
    weights = np.zeros((3, *luma.shape, 2), np.float32)
    weights[0, ..., 0] = np.exp(model.luma_gain * luma_gain - model.coarse_masking * coarse_mask)
    weights[0, ..., 1] = np.exp(model.luma_gain * luma_gain - model.fine_masking * fine_mask)
    for component, gain in ((1, cb_gain), (2, cr_gain)):
        weights[component, ..., 0] = np.exp(model.chroma_gain * gain - model.chroma_masking * coarse_mask)
    return _rounded(weights)


def _log_gains(colour: Floats) -> tuple[Floats, Floats, Floats]:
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
    y, cb, cr = (
        0.5 * np.log((gain / unit) ** 2 + 0.05) for gain, unit in zip(gains(colour), grey, strict=True)
    )
    return y, cb, cr


def _blurred(plane: Floats) -> Floats:
    padded = np.pad(plane, 1, mode="edge")
    tall = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((tall[:, :-2] + 2 * tall[:, 1:-1] + tall[:, 2:]) / 16)


def _rounded(weights: NDArray[np.floating]) -> Floats:
    return weights.astype(np.float32)
