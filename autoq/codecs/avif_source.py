"""Adjusts a photo for libaom and libavif, so that what they decode is closer to the original."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from autoq.codecs.block_features import Floats
from autoq.image.picture import Picture
from autoq.native import kernel

# libaom drops faint detail that both metrics miss, and keeps grain that they hardly see. So where detail
# about 8 px across is faint, it is raised by the first share, and finer detail is lowered by the second.
_RAISED, _LOWERED = 0.45, 0.18
_FAINT_VARIANCE = 6  # at a relative step of 1, where the change is about half a level
_MOST_STEP = 1.5  # beyond it the change itself would show
_STRIP, _MARGIN = 32, 6  # in rows: a strip stays in the cache, and the filters reach this far
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# From Cb and Cr in the units of `vp8_subsample` to what they add to red, green and blue.
_CHROMA_ZERO = 128 * 16
_FROM_CHROMA = np.array([[0, 1.402], [-0.344136, -0.714136], [1.772, 0]], np.float32) * 255 / (224 * 16)


def adjusted(picture: Picture, step: float, subsampled: bool) -> Image.Image:
    """The RGB to encode at a relative step. If `subsampled`, each four pixels share one chroma."""
    height, width = picture.height, picture.width
    # At fine steps libaom keeps faint detail by itself, so the change fades faster than the step.
    faint = _FAINT_VARIANCE * min(step, _MOST_STEP) ** 2 * min(step, 1)
    image, chroma = Image.new("RGB", (width, height)), _subsampled_chroma(picture) if subsampled else None
    for top in range(0, height, _STRIP):
        bottom = min(top + _STRIP, height)
        rows = np.arange(top - _MARGIN, bottom + _MARGIN).clip(0, height - 1)
        planes = np.moveaxis(picture.pixels[rows, :, :3], 2, 0).astype(np.float32, order="C")
        luma = _LUMA[0] * planes[0] + _LUMA[1] * planes[1] + _LUMA[2] * planes[2]
        if chroma is None:
            rgb = planes[:, _MARGIN:-_MARGIN]
        else:
            cb, cr = (chroma[:, top // 2 : (bottom + 1) // 2] - _CHROMA_ZERO).astype(np.float32)
            halves = _FROM_CHROMA[:, :1, None] * cb + _FROM_CHROMA[:, 1:, None] * cr
            rgb = halves.repeat(2, 2).repeat(2, 1)[:, : bottom - top, :width] + luma[_MARGIN:-_MARGIN]
        rgb += _change(np.pad(luma, ((0, 0), (_MARGIN, _MARGIN)), "edge"), faint) + 0.5
        bands = map(Image.fromarray, rgb.clip(0, 255, out=rgb).astype(np.uint8))
        image.paste(Image.merge("RGB", list(bands)), (0, top))
    return image


def _subsampled_chroma(picture: Picture) -> NDArray[np.int16]:
    """By the inverse of a decoder's filter. libavif's own means of four pixels blur colour."""
    chroma = np.empty((2, *(-(-side // 16) * 8 for side in (picture.height, picture.width))), np.int16)
    kernel.vp8_subsample(picture.pixels, chroma)
    return chroma


def _change(luma: Floats, faint: float) -> Floats:
    """What to add to luma, inside its margin."""
    soft = _means(_means(luma, 2), 2)
    medium = _inside(soft, 3) - _means(_means(soft, 3), 5)
    fine = _inside(luma, _MARGIN) - _inside(soft, _MARGIN - 1)
    faintness = faint / (faint + 1e-6 + _means(np.square(medium), 5))
    return np.asarray(faintness * (_RAISED * _inside(medium, 2) - _LOWERED * fine))


def _means(plane: Floats, side: int) -> Floats:
    """Of every whole square of this side."""
    for _ in range(2):
        count = len(plane) - side + 1
        total = plane[:count] + plane[1 : count + 1]
        for start in range(2, side):
            total += plane[start : start + count]
        plane = total.T
    return np.asarray(plane / side**2)


def _inside(plane: Floats, margin: int) -> Floats:
    return plane[margin:-margin, margin:-margin]
