"""Arrays are C-contiguous, and the last one of a call that returns None is filled in."""

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Coefficients = NDArray[np.int16]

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
def chroma_detail(pixels: _Bytes, cb_and_cr_blocks: _Floats, /) -> None: ...
def jpeg_transform(pixels: _Bytes, component: int, halved: bool, coefficients: _Coefficients, /) -> None: ...
def jpeg_step_costs(coefficients: _Coefficients, block_weights: _Floats, costs: _Floats, /) -> None: ...
def jpeg_encode(
    pixels: _Bytes,
    halved: bool,
    compensation: float,
    overshoot: float,
    steps: _Bytes,
    band_weights: _Floats,
    luma_weights: _Floats,
    chroma: _Coefficients | None,
    chroma_weights: _Floats | None,
    /,
) -> bytes: ...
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
