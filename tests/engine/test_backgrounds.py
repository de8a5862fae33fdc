"""A flat colour that reaches the border is exact where the format can hold it."""

import itertools

import numpy as np
import pytest

import autoq
from autoq import native
from autoq.codecs.colour_coding import JPEG_YCBCR, WEBP_YUV
from autoq.codecs.interface import EncodeTask
from autoq.codecs.registry import codec_for
from autoq.settings import Settings
from tests.pictures import on_background, opened, photo, picture_of

pytestmark = pytest.mark.skipif(not native.COMPILED, reason="needs the compiled kernel")
CODINGS = {"jpeg": JPEG_YCBCR, "webp": WEBP_YUV}


def holdable_colours(coding, count, random):
    colours = [
        (0, 0, 0),
        (255, 255, 255),
        (33, 33, 33),
        (245, 245, 245),
        *random.integers(256, size=(count, 3)),
    ]
    return [tuple(map(int, coding.rgb_of(coding.nearest(np.array(colour))))) for colour in colours]


def away_from(box, pixels):
    """The pixels that share no macroblock with the subject, nor lie within a filter's reach of one."""
    outside = np.ones(pixels.shape[:2], bool)
    left, top, right, bottom = box
    outside[
        top // 16 * 16 - 8 : -(-bottom // 16) * 16 + 8, left // 16 * 16 - 8 : -(-right // 16) * 16 + 8
    ] = False
    return pixels[outside][:, :3]


@pytest.mark.parametrize(("format", "subsampling"), [("webp", "auto"), ("jpeg", "4:2:0"), ("jpeg", "4:4:4")])
def test_a_background_is_exact_at_every_quality(format, subsampling):
    random, codec = np.random.default_rng(0), codec_for(format)
    for colour in holdable_colours(CODINGS[format], 12, random):
        image, box = on_background(photo(70, 60), int(random.integers(150, 190)), colour)
        encoder = codec.modes[0].prepare(EncodeTask(picture_of(image), Settings(subsampling=subsampling)))
        for quality in (1, *random.uniform(20, 95, 3), 100):
            pixels = codec.decode(encoder.encode(quality).data, *image.size)
            assert (away_from(box, pixels) == colour).all(), (colour, quality)


@pytest.mark.parametrize("format", CODINGS)
def test_several_backgrounds_are_exact(format):
    codec, colours = codec_for(format), holdable_colours(CODINGS[format], 3, np.random.default_rng(1))
    bands = np.uint8(colours).repeat(50, axis=0)[:, None].repeat(130, axis=1)
    pixels = codec.decode(
        codec.modes[0].prepare(EncodeTask(picture_of(bands), Settings())).encode(60).data, 130, 350
    )
    assert (pixels[25::50, :, :3] == bands[25::50]).all()


def test_avif_makes_up_for_its_inexact_conversion():
    """Saved as they are, these come back a level or two off in every channel."""
    codec = codec_for("avif")
    for colour in ((36, 64, 94), (13, 17, 23), (240, 235, 220)):
        image, _ = on_background(photo(40, 40), 192, colour)
        encoder = codec.modes[0].prepare(EncodeTask(picture_of(image), Settings()))
        errors = codec.decode(encoder.encode(70).data, *image.size)[0, :, :3] - np.array(colour)
        # Only the first can be held.
        assert np.abs(errors).sum(axis=1).max() <= (colour != (36, 64, 94))


@pytest.mark.parametrize("coding", CODINGS.values(), ids=CODINGS)
def test_every_colour_that_can_be_held_is_found(coding):
    for samples in np.random.default_rng(2).integers(256, size=(150, 3)):
        colour = coding.rgb_of(samples)
        assert (coding.rgb_of(coding.nearest(colour)) == colour).all(), samples


def test_webp_has_no_grey_of_32_and_takes_the_next(shared_data):
    near = np.array(list(itertools.product(range(36, 52), range(120, 137), range(120, 137))))
    assert not (WEBP_YUV.rgb_of(near) == 32).all(axis=1).any()
    path = shared_data / "field/grey-ground.png"
    corners = {
        format: opened(autoq.optimize(path, format=format, target=78, effort="fast").data).getpixel((0, 0))
        for format in ("webp", "jpeg", "avif")
    }
    assert corners == {"webp": (31, 31, 31), "jpeg": (32, 32, 32), "avif": (32, 32, 32)}
