"""Finds the flat colours that reach a picture's border. On a page, any error in them shows as a box."""

import numpy as np
from numpy.typing import NDArray

from autoq.codecs.colour_coding import ColourCoding, Integers
from autoq.image.picture import BLOCK, Picture
from autoq.native import kernel

# A colour counts if its flat blocks line this share of the border. A lone one is an accident of a smooth sky.
_LEAST_SHARE_OF_BORDER = 1 / 32


def background_colours(picture: Picture) -> list[int]:
    """As `words_of` gives pixels."""
    return _on_the_border(_flat_blocks(picture))


def background_samples(picture: Picture, side: int, coding: ColourCoding) -> NDArray[np.int16]:
    """By component, then for each square of `side` pixels, 8 or 16: the sample of the background colour that
    fills it, or -1."""
    squares = blocks = _flat_blocks(picture)
    if side > BLOCK:
        even = np.pad(blocks, [(0, length % 2) for length in blocks.shape], "edge")
        first, *others = (even[y::2, x::2] for y in (0, 1) for x in (0, 1))
        squares = first * (first == np.array(others)).all(axis=0)
    samples = np.full((3, *squares.shape), -1, np.int16)
    for colour in _on_the_border(blocks):
        samples[:, squares == colour] = coding.nearest(rgb_of(colour))[:, None]
    return samples


def rgb_of(colour: int) -> Integers:
    return np.array([colour & 255, colour >> 8 & 255, colour >> 16 & 255])


def _flat_blocks(picture: Picture) -> NDArray[np.uint32]:
    colours = np.empty((-(-picture.height // BLOCK), -(-picture.width // BLOCK)), np.uint32)
    kernel.flat_blocks(picture.pixels, colours)
    return colours


def _on_the_border(blocks: NDArray[np.uint32]) -> list[int]:
    border = np.concatenate([blocks[0], blocks[-1], blocks[:, 0], blocks[:, -1]])
    colours, counts = np.unique(border, return_counts=True)
    # A word's highest byte is alpha, which is 0 too where a block is not flat.
    return list(map(int, colours[(colours >> 24 > 0) & (counts >= _LEAST_SHARE_OF_BORDER * len(border))]))
