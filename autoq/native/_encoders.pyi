"""The lossy encoders' part of `_kernel`. No module has this name."""

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Shorts = NDArray[np.int16]

def flat_blocks(pixels: _Bytes, colours: NDArray[np.uint32], /) -> None: ...
def block_energies(pixels: _Bytes, by_component_and_detail: _Floats, /) -> None: ...
def chroma_detail(pixels: _Bytes, cb_and_cr_blocks: _Floats, /) -> None: ...
def jpeg_transform(pixels: _Bytes, component: int, subsampled: bool, coefficients: _Shorts, /) -> None: ...
def jpeg_step_costs(coefficients: _Shorts, block_weights: _Floats, costs: _Floats, /) -> None: ...
def jpeg_encode(
    pixels: _Bytes,
    subsampled: bool,
    compensation: float,
    overshoot: float,
    edge_pull: float,
    steps: _Bytes,
    band_weights: _Floats,
    luma_weights: _Floats,
    luma_flat: _Shorts,
    subsampled_chroma: _Shorts | None,
    chroma_weights: _Floats | None,
    chroma_flat: _Shorts | None,
    /,
) -> bytes: ...
def jpeg_progressive(baseline: bytes, /) -> bytes: ...
def vp8_steps(dc_and_ac: NDArray[np.uint16], /) -> None: ...
def vp8_subsample(pixels: _Bytes, chroma: _Shorts, /) -> None: ...
def vp8_encode(
    pixels: _Bytes,
    chroma: _Shorts,
    block_weights: _Floats,
    band_weights: _Floats,
    segments: _Bytes,
    flat: _Bytes,
    header: NDArray[np.int32],
    tuning: _Floats,
    segment_reach: int,
    partition_limit: int,
    reconstruction: _Bytes | None,
    /,
) -> bytes: ...
