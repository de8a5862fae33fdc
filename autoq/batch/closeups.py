"""The worst region of an image, before and after, packed so that it outlives an overwritten source."""

import io
import struct
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from autoq.pipeline.evaluate import Closeup

_POSITION = struct.Struct("<II")


def pack_closeup(closeup: "Closeup") -> bytes:
    """The position, then one lossless WebP with the source's crop above the output's."""
    from PIL import Image

    before, after = closeup.before, closeup.after
    both = Image.new("RGBA", (before.width, 2 * before.height))
    both.paste(before.to_pil(), (0, 0))
    both.paste(after.to_pil(), (0, before.height))
    packed = io.BytesIO()
    # Given a name, Pillow imports the one plugin. Given a format it imports all, a tenth of a short run.
    packed.name = "closeup.webp"
    # At its lowest effort WebP is both quicker and smaller than PNG at its lowest.
    both.save(packed, lossless=True, method=0, quality=0, icc_profile=before.space.icc)
    return _POSITION.pack(closeup.x, closeup.y) + packed.getvalue()


def unpack_closeup(packed: bytes) -> tuple[int, int, bytes]:
    """The x, the y and the WebP file."""
    x, y = _POSITION.unpack_from(packed)
    return x, y, packed[_POSITION.size :]
