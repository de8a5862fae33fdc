"""Prepares a transparent picture: libwebp codes its alpha, and what nobody sees is made cheap to code."""

import cv2
import numpy as np

from autoq.codecs import libwebp
from autoq.codecs.block_features import Floats
from autoq.image.picture import BLOCK, OPAQUE, Picture, Pixels, words_of

# A lossless WebP starts with the RIFF header, its chunk's header, and five bytes of signature and size.
_LOSSLESS_HEADER = 12 + 8 + 5
_COMPRESSED_AND_UNFILTERED = b"\x01"


def alpha_chunk(picture: Picture, effort: str) -> bytes:
    """An ALPH chunk's data: a lossless picture, without its header, whose green is the alpha (RFC 9649)."""
    green = np.empty_like(picture.pixels)
    words_of(green)[:] = words_of(picture.pixels) >> 24 << 8 | OPAQUE
    return _COMPRESSED_AND_UNFILTERED + libwebp.encode_losslessly(green, effort)[_LOSSLESS_HEADER:]


def opacity_weights(picture: Picture) -> Floats:
    """For each 8×8 block, the share of a squared error that shows where the block is most opaque."""
    # Decoders enlarge chroma and filter edges, which carries an error this far beyond its block.
    alpha = cv2.dilate(np.ascontiguousarray(picture.pixels[..., 3]), np.ones((5, 5), np.uint8))
    for axis in (0, 1):
        alpha = np.maximum.reduceat(alpha, np.arange(0, alpha.shape[axis], BLOCK), axis)
    return np.square(alpha / 255, dtype=np.float32)


def with_hidden_colour_filled(picture: Picture) -> Picture:
    """The colours of visible pixels spread smoothly under the fully transparent ones."""
    pixels = picture.pixels.copy()
    _fill(pixels)
    pixels[..., 3] = picture.pixels[..., 3]
    return Picture(pixels, picture.space, has_alpha=True)


def _fill(pixels: Pixels) -> None:
    """In place, from a filled picture of half the size."""
    words, (height, width) = words_of(pixels), pixels.shape[:2]
    hidden = words < 0x01000000
    words |= OPAQUE
    words[hidden] = 0
    if hidden.all() or not hidden.any():
        return
    # Hidden pixels are now transparent black and the rest opaque, so averaging gives premultiplied colour.
    small = cv2.resize(pixels, (-(-width // 2), -(-height // 2)), interpolation=cv2.INTER_AREA)
    small = np.asarray(cv2.cvtColor(small, cv2.COLOR_mRGBA2RGBA), np.uint8)
    _fill(small)
    large = np.asarray(cv2.resize(small, (width, height), interpolation=cv2.INTER_LINEAR_EXACT), np.uint8)
    np.copyto(words, words_of(large), where=hidden)
