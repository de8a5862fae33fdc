"""Puts a file's patches together into whole frames."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from autoq.image.containers.parts import Rectangle
from autoq.image.picture import OPAQUE, Pixels, words_of

Words = NDArray[np.uint32]  # one number a pixel, as from `words_of`
_LEAST_VISIBLE = 0x01000000
# Browsers show a frame of 10 ms or less for 100 ms, in every format.
_SHORTEST_DELAY, _DEFAULT_DELAY = 11, Fraction(100)


class Disposal(Enum):
    """What becomes of a patch's rectangle before the next is drawn."""

    KEEP = auto()
    CLEAR = auto()
    RESTORE = auto()


@dataclass(frozen=True)
class Patch:
    """A frame as it is stored."""

    x: int
    y: int
    pixels: Words = field(repr=False)
    duration: Fraction  # in milliseconds
    blends: bool = True  # otherwise its transparency replaces what is there
    disposal: Disposal = Disposal.KEEP


@dataclass(frozen=True)
class Frame:
    """A frame as it is shown. The two arrays are reused for the next frame."""

    pixels: Words = field(repr=False)
    previous: Words = field(repr=False)  # transparent before the first frame
    changed: Rectangle | None
    duration: Fraction


def region(rectangle: Rectangle) -> tuple[slice, slice]:
    x, y, width, height = rectangle
    return slice(y, y + height), slice(x, x + width)


def union(*rectangles: Rectangle | None) -> Rectangle | None:
    given = [each for each in rectangles if each and each.width > 0 and each.height > 0]
    if not given:
        return None
    left, top = min(each.x for each in given), min(each.y for each in given)
    right, bottom = max(each.x + each.width for each in given), max(each.y + each.height for each in given)
    return Rectangle(left, top, right - left, bottom - top)


def padded(rectangle: Rectangle | None, margin: int, shape: tuple[int, ...]) -> Rectangle:
    """With a margin, as far as a picture of this shape reaches."""
    assert rectangle
    x, y, width, height = rectangle
    left, top = max(x - margin, 0), max(y - margin, 0)
    return Rectangle(
        left, top, min(x + width + margin, shape[1]) - left, min(y + height + margin, shape[0]) - top
    )


def bounds(mask: NDArray[np.bool_], within: Rectangle) -> Rectangle | None:
    """The smallest rectangle around what is set in `mask`, which covers `within`."""
    rows = np.flatnonzero(mask.any(axis=1))
    if not len(rows):
        return None
    top, bottom = int(rows[0]), int(rows[-1]) + 1
    columns = np.flatnonzero(mask[top:bottom].any(axis=0))
    left, right = int(columns[0]), int(columns[-1]) + 1
    return Rectangle(within.x + left, within.y + top, right - left, bottom - top)


def as_pixels(words: Words) -> Pixels:
    return np.ascontiguousarray(words).view(np.uint8).reshape(*words.shape, 4)


def visible_words(pixels: Pixels) -> Words:
    """With 0 for every transparent pixel, so that what nobody sees is never a change."""
    words = words_of(pixels)
    return words if words.min() >= _LEAST_VISIBLE else np.where(words >= _LEAST_VISIBLE, words, np.uint32(0))


def compose(patches: Iterable[Patch], width: int, height: int) -> Iterator[Frame]:
    canvas, previous = np.zeros((2, height, width), np.uint32)
    disposed: Rectangle | None = Rectangle(0, 0, width, height)
    for index, patch in enumerate(patches):
        place = canvas[patch.y : patch.y + patch.pixels.shape[0], patch.x : patch.x + patch.pixels.shape[1]]
        drawn = Rectangle(patch.x, patch.y, place.shape[1], place.shape[0])
        underneath = place.copy() if patch.disposal is Disposal.RESTORE else 0
        if place.size:
            _draw(patch.pixels[: drawn.height, : drawn.width], place, patch.blends)
        changed = union(drawn, disposed)
        if changed and index:
            changed = bounds(canvas[region(changed)] != previous[region(changed)], changed)
        yield Frame(
            canvas, previous, changed, patch.duration if patch.duration >= _SHORTEST_DELAY else _DEFAULT_DELAY
        )
        if changed:
            previous[region(changed)] = canvas[region(changed)]
        disposed = None if patch.disposal is Disposal.KEEP else drawn
        if disposed:
            place[:] = underneath


def _draw(pixels: Words, place: Words, blends: bool) -> None:
    if not blends or pixels.min() >= OPAQUE:
        place[:] = pixels
    elif (pixels - np.uint32(1)).min() >= OPAQUE - 1:  # each is opaque, or 0, which wraps around
        np.copyto(place, pixels, where=pixels != 0)
    else:
        under, over = (Image.fromarray(as_pixels(each)) for each in (place, pixels))
        place[:] = words_of(np.asarray(Image.alpha_composite(under, over)))
