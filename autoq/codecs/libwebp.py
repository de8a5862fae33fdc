"""libwebp through the `webp` package, which can keep a converted picture between encodes."""

import threading
from typing import Any

import numpy as np
import webp

from autoq.errors import ImageError
from autoq.image.picture import Pixels

_ffi: Any = webp.ffi  # type: ignore[attr-defined]
_lib: Any = webp.lib  # type: ignore[attr-defined]
# The package does not name these fields of WebPConfig, a run of 32-bit fields whose order is libwebp's ABI.
_UNNAMED_FIELDS = {"partition_limit": 19, "near_lossless": 23, "exact": 24, "use_sharp_yuv": 26}

# Method and quality. In lossless coding, libwebp's `quality` is effort too.
_LOSSLESS_EFFORT = {"fast": (1, 25), "normal": (4, 60), "max": (6, 90)}


class Canvas:
    """A picture inside libwebp. The first lossy encode turns it into YUV, which later ones reuse."""

    def __init__(self, pixels: Pixels) -> None:
        self._picture = webp.WebPPicture.from_numpy(pixels)
        self._lock = threading.Lock()

    def encode(self, **fields: float) -> bytes:
        config = webp.WebPConfig.new()
        for name, value in fields.items():
            if name in _UNNAMED_FIELDS:
                _ffi.cast("int *", config.ptr)[_UNNAMED_FIELDS[name]] = value
            else:
                setattr(config.ptr, name, value)
        with self._lock:
            try:
                encoded = self._picture.encode(config)
            except (webp.WebPError, AttributeError, TypeError) as error:  # Its own error path is faulty.
                raise ImageError("libwebp cannot encode this picture") from error
        return bytes(encoded.buffer())


def encode_losslessly(pixels: Pixels, effort: str, **fields: int) -> bytes:
    method, quality = _LOSSLESS_EFFORT[effort]
    return Canvas(pixels).encode(lossless=1, method=method, quality=quality, **fields)


def decode(data: bytes, width: int, height: int) -> Pixels:
    pixels: Pixels = webp.WebPData.from_buffer(data).decode(webp.WebPColorMode.RGBA)
    return np.ascontiguousarray(pixels.reshape(height, width, 4))
