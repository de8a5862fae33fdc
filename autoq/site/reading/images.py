"""The site's raster images, as far as their headers tell."""

import re
from dataclasses import dataclass

from autoq.errors import ImageError
from autoq.formats import FORMATS
from autoq.image.read import parse
from autoq.site.files import SiteFiles

_VARIANT_NAME = re.compile(r".*-[0-9]+w\.[0-9a-f]{8}\.[a-z]+", re.S)


@dataclass(frozen=True)
class SourceImage:
    """An image that pages can show."""

    path: str
    format: str
    width: int
    height: int
    is_searchable: bool  # autoq does not pass it through
    is_optimized: bool = False  # autoq has written it
    is_animated: bool = False


def is_variant_name(path: str) -> bool:
    return _VARIANT_NAME.fullmatch(path) is not None


def read_image(files: SiteFiles, path: str, max_pixels: int) -> SourceImage | None:
    """None for a file that cannot be read; the attempt to optimize it reports why."""
    try:
        file = parse(files.read(path), max_pixels=max_pixels)
    except (ImageError, OSError):
        return None
    # A page must not start to show what it did not.
    if not FORMATS[file.format].in_browsers or not file.upright_size or not all(file.upright_size):
        return None
    is_searchable = file.parts.passthrough_reason is None
    return SourceImage(
        path,
        file.format,
        *file.upright_size,
        is_searchable,
        bool(file.settled_formats),
        file.parts.frame_count > 1,
    )
