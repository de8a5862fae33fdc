"""How soft a picture is, and an encoder's constants for that.

A large photo is mostly soft: out of focus, or sky. It takes so few bits that DC, modes and its few sharp
places count for far more than in a picture that is sharp all over.
"""

from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from autoq.codecs.block_features import log_texture
from autoq.image.picture import Picture

Constants = TypeVar("Constants")
_SOFT_TEXTURE, _SHARP_TEXTURE = 1.3, 3.2  # the mean log variance within 4 px squares


def softness(picture: Picture) -> float:
    """From 0 for sharp to 1 for soft. Flat blocks have no say, so a screenshot is sharp."""
    textures = log_texture(picture)[picture.blocks[3] > 0]
    return float(np.interp(textures.mean(), (_SOFT_TEXTURE, _SHARP_TEXTURE), (1, 0))) if textures.size else 0


def blended(one: Constants, other: Constants, share: float) -> Constants:
    """Each number of a model, moved by `share` of the way from the one to the other."""

    def between(start: Any, end: Any) -> Any:
        if is_dataclass(start) and not isinstance(start, type):
            return type(start)(*map(between, vars(start).values(), vars(end).values()))
        return tuple(map(between, start, end)) if isinstance(start, tuple) else start + share * (end - start)

    result: Constants = between(one, other)
    return result
