"""What a page shows of an image, packed so that it outlives an overwritten source.

That is a thumbnail, and the worst region before and after if anything was lost.
"""

import io
import struct
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from PIL.Image import Image

    from autoq.image.picture import Picture
    from autoq.pipeline.evaluate import Closeup

_HEADER = struct.Struct("<III")  # x, y, and the thumbnail's length
_THUMBNAIL_BOX = 72, 54  # one and a half times its size on the page
_SAMPLES = 3  # across and down each pixel of a thumbnail
# Converting takes ten times as long as all the rest, so a thumbnail carries a profile as small as Display P3.
_LARGEST_PROFILE = 1000


class Unpacked(NamedTuple):
    """Two WebP files. `crops` has the source's crop at x and y above the output's, or is empty."""

    thumbnail: bytes
    crops: bytes
    x: int
    y: int


def pack_closeup(picture: "Picture", worst: "Closeup | None") -> bytes:
    thumbnail = _thumbnail(picture)
    x, y, crops = (worst.x, worst.y, _crops(worst)) if worst else (0, 0, b"")
    return _HEADER.pack(x, y, len(thumbnail)) + thumbnail + crops


def unpack_closeup(packed: bytes) -> Unpacked:
    x, y, length = _HEADER.unpack_from(packed)
    end = _HEADER.size + length
    return Unpacked(packed[_HEADER.size : end], packed[end:], x, y)


def thumbnail_only(packed: bytes) -> bytes:
    return packed[: len(packed) - len(unpack_closeup(packed).crops)]


def _thumbnail(picture: "Picture") -> bytes:
    from PIL.Image import Resampling

    from autoq.image.picture import Picture, pixels_of

    shrink = max(picture.width / _THUMBNAIL_BOX[0], picture.height / _THUMBNAIL_BOX[1], 1)
    width, height = (max(1, round(side / shrink)) for side in (picture.width, picture.height))
    # From a few samples for each pixel, so that the time does not grow with the picture.
    samples = picture.shared_with_pil().resize((_SAMPLES * width, _SAMPLES * height), Resampling.NEAREST)
    small, profile = samples.reduce(_SAMPLES), picture.space.icc
    if profile and len(profile) > _LARGEST_PROFILE:
        tagged = Picture(pixels_of(small), picture.space, picture.has_alpha)
        small, profile = tagged.in_srgb().to_pil(), None
    return _webp(small, quality=60, alpha_quality=50, icc_profile=profile)


def _crops(worst: "Closeup") -> bytes:
    from PIL import Image

    before, after = worst.before, worst.after
    both = Image.new("RGBA", (before.width, 2 * before.height))
    both.paste(before.to_pil(), (0, 0))
    both.paste(after.to_pil(), (0, before.height))
    # At its lowest effort WebP is both quicker and smaller than PNG at its lowest.
    return _webp(both, lossless=True, quality=0, icc_profile=before.space.icc)


def _webp(image: "Image", **options: Any) -> bytes:
    file = io.BytesIO()
    # Given a name, Pillow imports the one plugin. Given a format it imports all, a tenth of a short run.
    file.name = "closeup.webp"
    image.save(file, method=0, **options)
    return file.getvalue()
