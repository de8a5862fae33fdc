"""JPEG through Pillow, for installs without the compiled kernel. Its files are larger."""

import io

import numpy as np

from autoq.codecs.interface import Encoded
from autoq.codecs.jpeg.model import FREQUENCIES
from autoq.codecs.visibility import relative_step
from autoq.image.picture import Picture

_RADIUS = FREQUENCIES / 4
_LUMA = (1 + 0.9 * _RADIUS**1.4) * np.where(_RADIUS == 0, 0.5, 1)
_SHAPES = (_LUMA, 1.1 * (1 + 7 * _RADIUS**0.85), 1.1 * (1 + 4 * _RADIUS**0.85))
_STEP_AT_QUALITY_80 = 9


class PillowEncoder:
    """libjpeg with fixed tables of the model's shape."""

    def __init__(self, picture: Picture, subsampling: str) -> None:
        self._picture = picture
        self._subsampling = "4:4:4" if subsampling == "auto" or picture.is_grey else subsampling

    def __call__(self, quality: float, /) -> Encoded:
        grey, file = self._picture.is_grey, io.BytesIO()
        step = _STEP_AT_QUALITY_80 * relative_step(quality)
        tables = [
            np.clip(step * shape, 1, 255).round().astype(int).tolist()
            for shape in _SHAPES[: 1 if grey else 3]
        ]
        image = self._picture.shared_with_pil()
        # Not `optimize`: finishing does that, and Pillow's buffer for it is too small for noise.
        (image.getchannel(0) if grey else image).save(
            file, "JPEG", qtables=tables, subsampling=self._subsampling
        )
        return Encoded(file.getvalue(), "grey" if grey else self._subsampling)
