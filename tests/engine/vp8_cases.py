"""Seeded pictures that strain a VP8 encoder, and the check that libwebp decodes what it reconstructed."""

from dataclasses import replace

import numpy as np
import webp

from autoq.codecs.colour_coding import WEBP_YUV
from autoq.codecs.vp8.encoder import Vp8Encoder
from autoq.codecs.vp8.model import FITTED
from autoq.image.picture import Picture
from tests.pictures import photo

UNFILTERED = replace(FITTED, filter_strength=0)
KINDS = ("photo", "noise", "extremes", "ramp", "flat", "patches", "transparent")


def strained(kind, width, height, random):
    pixels = random.integers(256, size=(height, width, 4), dtype=np.uint8)
    y, x = np.mgrid[:height, :width]
    if kind == "photo":
        pixels[..., :3] = np.asarray(photo(96, 96, int(random.integers(99))))[y % 96, x % 96]
    elif kind == "extremes":
        side = random.choice([1, 4, 16])
        pixels = pixels[y // side, x // side] // 128 * 255
    elif kind == "ramp":
        pixels[..., :3] = (x[..., None] * random.random(3) + y[..., None] * random.random(3)) % 256
    elif kind == "flat":
        pixels[:] = pixels[0, 0]
    elif kind in ("patches", "transparent"):
        pixels[(x // 37 + y // 41) % 2 == 0] = pixels[0, 0] * (kind == "patches")
    if kind != "transparent":
        pixels[..., 3] = 255
    return Picture.of(pixels)


def cases(count, seed):
    """Pictures, qualities and efforts."""
    random = np.random.default_rng(seed)
    sizes = [(1, 1), (1, 40), (33, 1), (16, 16), (17, 15), *random.integers(1, 150, (count - 5, 2))]
    for index, (width, height) in enumerate(sizes):
        picture = strained(KINDS[index % len(KINDS)], int(width), int(height), random)
        yield picture, random.choice([1, 100, *random.uniform(1, 100, 3)]), random.choice(["normal", "max"])


def reconstructed(encoder, picture, quality, **options):
    """The frame, and Y, U and V cropped to the picture."""
    width, height = (-(-side // 16) * 16 for side in (picture.width, picture.height))
    planes = np.empty(width * height * 3 // 2, np.uint8)
    frame = encoder.frame(quality, reconstruction=planes, **options)
    luma, chroma = np.split(planes, [width * height])
    u, v = chroma.reshape(2, height // 2, width // 2)[:, : -(-picture.height // 2), : -(-picture.width // 2)]
    return frame, (luma.reshape(height, width)[: picture.height, : picture.width], u, v)


def assert_decodes_to(data, planes):
    """Without its chroma filter, libwebp's RGB is a function of one Y, U and V each."""
    luma, *chroma = planes
    height, width = luma.shape
    config, pixels = webp.WebPDecoderConfig.new(), np.empty((height, width, 3), np.uint8)
    # The package does not name the second option, `no_fancy_upsampling`.
    webp.ffi.cast("int *", webp.ffi.addressof(config.ptr.options))[1] = 1
    config.output.colorspace, config.output.is_external_memory = webp.lib.MODE_RGB, 1
    target = config.output.u.RGBA
    target.rgba, target.size = webp.ffi.cast("uint8_t*", webp.ffi.from_buffer(pixels)), pixels.size
    target.stride = 3 * width
    assert webp.lib.WebPDecode(data, len(data), config.ptr) == webp.lib.VP8_STATUS_OK
    full = [plane.repeat(2, 0).repeat(2, 1)[:height, :width] for plane in chroma]
    assert np.array_equal(pixels, WEBP_YUV.rgb_of(np.dstack([luma, *full]).astype(int)))


def assert_decodes_as_reconstructed(picture, quality, effort="normal", **options):
    """libwebp takes a bare frame too."""
    frame, planes = reconstructed(Vp8Encoder(picture, UNFILTERED, effort), picture, quality, **options)
    assert_decodes_to(frame, planes)
    return frame
