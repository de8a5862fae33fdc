"""Cheap stand-ins for a picture, from which sizes and scores are estimated."""

import zlib
from dataclasses import replace

import numpy as np

from autoq.image.picture import Picture

# A multiple of every codec's largest block, so that seams fall on block edges.
_TILE = 128
_SAMPLE_SHARE, _FEWEST_TILES, _MOST_TILES = 1 / 8, 16, 100
_SMALLEST_SAMPLED = 2**20
# At these bits a pixel, the best lossless coders reach no less than these shares of the deflated size.
_DEFLATED_BITS, _BEST_SHARES = (0.7, 4, 10), (0.03, 0.25, 0.4)
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def mosaic_of(picture: Picture) -> Picture | None:
    """Tiles spread evenly over a large picture; None where that would save little."""
    down, across = picture.height // _TILE, picture.width // _TILE
    if picture.area < _SMALLEST_SAMPLED or down * across < 2 * _FEWEST_TILES:
        return None
    side = round(min(max(down * across * _SAMPLE_SHARE, _FEWEST_TILES), _MOST_TILES) ** 0.5)
    index = np.arange(side * side)
    rows, columns = (index + 0.5) / len(index) * down, (index * _GOLDEN_RATIO + 0.3) % 1 * across
    tiles = picture.pixels[: down * _TILE, : across * _TILE].reshape(down, _TILE, across, _TILE, 4)
    chosen = tiles[rows.astype(int), :, columns.astype(int)].reshape(side, side, _TILE, _TILE, 4)
    return replace(picture, pixels=chosen.swapaxes(1, 2).reshape(side * _TILE, side * _TILE, 4))


def least_lossless_size(picture: Picture) -> float:
    """A low estimate for any lossless file of the picture, from deflating a sample of its rows."""
    every = max(1, min(picture.area // 2**13, picture.height // 16))
    rows = np.arange(every // 2, picture.height, every)
    channels = [0, 3] if picture.is_grey else [0, 1, 2, 3]
    channels = channels if picture.has_alpha else channels[:-1]
    here, above = picture.pixels[rows][..., channels], picture.pixels[np.maximum(rows - 1, 0)][..., channels]
    filtered = (here, np.diff(here, axis=1), here - above)
    size = min(len(zlib.compress(each.tobytes(), 1)) for each in filtered) * picture.height / len(rows)
    return size * float(np.interp(8 * size / picture.area, _DEFLATED_BITS, _BEST_SHARES))
