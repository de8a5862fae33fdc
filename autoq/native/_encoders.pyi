"""The lossy encoders' part of `_kernel`. No module has this name."""

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Coefficients = NDArray[np.int16]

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
