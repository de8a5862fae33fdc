"""Traces each metric's verdict on a decoded picture back to the errors in its blocks, through PyTorch."""

import numpy as np
import torch
from judges import cvvdp_model
from scipy.fft import dctn
from torch.nn import functional

from autoq.metrics.ssimulacra2_constants import BLUR_TAPS_FROM_CENTRE, LMS_BIAS, SRGB_TO_LMS, WEIGHTS

TO_YCBCR = np.float32([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
_TO_RGB = np.linalg.inv(TO_YCBCR)
_TAPS = torch.tensor(BLUR_TAPS_FROM_CENTRE[:0:-1] + BLUR_TAPS_FROM_CENTRE)
# The power of its weighted sum to which SSIMULACRA 2's distance from 100 is about proportional.
_SCORE_EXPONENT = 0.62


def sensitivities(original, decoded):
    """For each DCT coefficient of Y, Cb and Cr: its squared error, and how fast the log of SSIMULACRA 2's
    distance and that of ColorVideoVDP's grow with the log of that. The axes are those three, the component,
    the block's row and column, and the frequency."""
    before, after = (picture.pixels[..., :3].astype(np.float32) for picture in (original, decoded))
    # As in the encoders, luma's error includes the lightness that chroma shifts, and chroma's leaves it
    # alone.
    shares = (before + 6) * np.float32([0.265, 0.657, 0.078])
    leaks = (shares / shares.sum(axis=-1, keepdims=True)) @ _TO_RGB[:, 1:]
    errors = (after - before) @ TO_YCBCR.T
    errors[..., 0] += (leaks * errors[..., 1:]).sum(axis=-1)
    errors = _block_dct(errors)
    results = [errors**2]
    for log_distance in (_log_ssimulacra2, _log_cvvdp):
        test = torch.from_numpy(after / 255).requires_grad_()
        log_distance(torch.from_numpy(before / 255), test).backward()
        gradient = test.grad.numpy() / 255 @ _TO_RGB
        gradient[..., 1:] -= leaks * gradient[..., :1]
        results.append(_block_dct(gradient) * errors / 2)
    return np.array(results)


def _block_dct(planes):
    rows, columns = (side // 8 for side in planes.shape[:2])
    blocks = planes[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8, 3).transpose(4, 0, 2, 1, 3)
    return dctn(blocks, axes=(3, 4), norm="ortho").reshape(3, rows, columns, 64)


def _log_cvvdp(original, test):
    return cvvdp_model().loss(test, original, dim_order="HWC").log()


def _log_ssimulacra2(original, test):
    linear = (torch.where(v > 0.04045, ((v + 0.055) / 1.055) ** 2.4, v / 12.92) for v in (original, test))
    pair = [(rgb @ torch.from_numpy(SRGB_TO_LMS.T).float()).permute(2, 0, 1) for rgb in linear]
    total = 0
    for scale in range(WEIGHTS.shape[1]):
        for weights, a, b in zip(WEIGHTS[:, scale], *map(_xyb, pair), strict=True):
            maps = _error_maps(a, b) if weights.max() > 0.003 else ()
            for errors, of_mean, of_norm in zip(maps, weights[:3], weights[3:], strict=False):
                total += of_mean * errors.mean() + of_norm * (errors.square().square().mean() + 1e-24) ** 0.25
        pair = [functional.avg_pool2d(lms, 2, ceil_mode=True) for lms in pair]
    return _SCORE_EXPONENT * total.log()


def _xyb(lms):
    long, medium, short = (lms + LMS_BIAS) ** (1 / 3)
    return 7 * (long - medium), (long + medium) / 2 - LMS_BIAS ** (1 / 3), short - (long + medium) / 2


def _blurred(plane):
    for _ in range(2):
        padded = functional.pad(plane, (0, 0, 4, 4))
        plane = sum(tap * padded[at : at + len(plane)] for at, tap in enumerate(_TAPS)).T.contiguous()
    return plane


def _error_maps(a, b):
    p, q = _blurred(a), _blurred(b)
    structure = 1 - (_blurred((a - b) ** 2) - (p - q) ** 2) / (
        _blurred(a * a + b * b) - p * p - q * q + 0.0009
    )
    edge = (1 + (b - q).abs()) / (1 + (a - p).abs()) - 1
    return (1 - (1 - (p - q) ** 2) * structure).relu(), edge.relu(), (-edge).relu()
