"""Tells whether the files in an author's `srcset` are one picture at several sizes."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from autoq.errors import ImageError
from autoq.image.read import decode, parse
from autoq.site.files import SiteFiles
from autoq.site.reading.images import SourceImage

_SIDE = 12  # pixels of the thumbnails that are compared
_DECODED_WIDTH = 8 * _SIDE  # a JPEG is decoded at little more than this
# Levels of 255 in the worst of those pixels. Scaling and compression make up to about 10.
_MOST_LEVELS = 24


class Likeness:
    """Compares the images of one site, and decodes each once."""

    def __init__(self, files: SiteFiles, max_pixels: int) -> None:
        self._files, self._max_pixels = files, max_pixels
        self._thumbnails: dict[str, NDArray[np.int16] | None] = {}

    def is_smaller_copy(self, image: SourceImage, largest: SourceImage) -> bool:
        if image == largest:
            return True
        has_its_shape = abs(image.height - image.width * largest.height / largest.width) <= 1
        if not has_its_shape or image.width > largest.width or image.is_animated != largest.is_animated:
            return False
        first, second = self._thumbnail(image), self._thumbnail(largest)
        return first is not None and second is not None and bool(abs(first - second).max() <= _MOST_LEVELS)

    def _thumbnail(self, image: SourceImage) -> NDArray[np.int16] | None:
        if image.path not in self._thumbnails:
            try:
                file = parse(self._files.read(image.path), max_pixels=self._max_pixels)
                picture = decode(file, min(1, _DECODED_WIDTH / image.width)).picture
                # Premultiplied, so that the colour of what is transparent does not count.
                small = (
                    picture.to_pil()
                    .convert("RGBA")
                    .convert("RGBa")
                    .resize((_SIDE, _SIDE), Image.Resampling.BILINEAR)
                )
                self._thumbnails[image.path] = np.asarray(small, dtype=np.int16)
            except (OSError, ImageError):
                self._thumbnails[image.path] = None
        return self._thumbnails[image.path]
