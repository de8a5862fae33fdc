"""The pictures that pages embed."""

import base64

import numpy as np
import pytest

from autoq.image.read import read_picture
from autoq.report.views import picture_url
from tests.pictures import encode, photo

JPEG = encode(photo(), "JPEG")


@pytest.mark.parametrize(
    ("file", "embedded_as"),
    [
        (JPEG, "jpeg"),
        (JPEG[:-2], "webp"),
        (encode(photo().convert("CMYK"), "JPEG"), "webp"),
        (encode(photo(), "TIFF"), "webp"),
        (encode(photo().resize((16_400, 2)), "PNG"), "png"),
    ],
    ids=["plain", "no end marker", "cmyk", "tiff", "too wide for webp"],
)
def test_a_picture_is_embedded_without_loss_in_a_form_that_browsers_show_alike(file, embedded_as):
    picture = read_picture(file)
    header, _, encoded = picture_url(picture, file).partition(",")
    assert header == f"data:image/{embedded_as};base64"
    assert np.array_equal(read_picture(base64.b64decode(encoded)).pixels, picture.pixels)


def test_a_resized_picture_is_not_shown_by_its_file():
    assert picture_url(read_picture(JPEG).resized(96, 72), JPEG).startswith("data:image/webp")
