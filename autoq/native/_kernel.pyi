"""Arrays are C-contiguous, and the last one of a call that returns None is filled in."""

import numpy as np
from numpy.typing import NDArray

from autoq.native._encoders import *  # noqa: F403

_Bytes = NDArray[np.uint8]
_Floats = NDArray[np.float32]

INSTRUCTION_SET: str

def ssimulacra2(
    pixels: _Bytes,
    curves: _Floats,
    is_srgb: bool,
    to_lms: _Floats,
    backdrop: float,
    wanted: int,
    lean: int,
    planes: _Floats,
    tile_sums: _Floats | None,  # None fills `planes` from the original
    /,
) -> None: ...
def squared_error(original: _Bytes, other: _Bytes, backdrop: float, sums: NDArray[np.float64], /) -> None: ...
def block_statistics(pixels: _Bytes, statistics: _Floats, /) -> None: ...
def palette_nearest(points: _Floats, palette: _Floats, indices: _Bytes, /) -> None: ...
def palette_remap(
    pixels: _Bytes,
    mix: _Floats,
    alpha_axis: _Floats,
    palette: _Floats,
    dither: float,
    slack: float,
    indices: _Bytes,
    /,
) -> None: ...
