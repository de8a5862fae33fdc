"""A wrongly read original scores perfectly against itself, so a browser judges source and output."""

import base64
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import autoq
from autoq.image.read import read_picture
from tests.image import heif
from tests.image.files import SHOWN_BY_BROWSERS, jpeg, sizing_exif
from tests.pictures import encode, opened, photo

FORMATS = ["keep", "jpeg", "webp", "png", "avif"]
SWOP_PROFILE = Path("/usr/share/color/icc/ghostscript/default_cmyk.icc")
DRAW = """async (encoded) => {
  const image = new Image();
  image.src = "data:;base64," + encoded;
  await image.decode();
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
  canvas.getContext("2d").drawImage(image, 0, 0);
  return canvas.toDataURL().split(",")[1];
}"""


@pytest.fixture(scope="module")
def draw(browser):
    page = browser.new_page()
    yield lambda data: opened(base64.b64decode(page.evaluate(DRAW, base64.b64encode(data).decode()))).convert(
        "RGBA"
    )
    page.close()


def assert_alike(source, output, label):
    assert output.size == source.size, label
    before, after = np.asarray(source)[..., 3], np.asarray(output)[..., 3]
    extreme = (before == 0) | (before == 255)
    assert (before[extreme] == after[extreme]).all(), label
    for page in ("#1a1a1a", "#e6e6e6"):
        shown = [
            Image.alpha_composite(Image.new("RGBA", source.size, page), each) for each in (source, output)
        ]
        difference = np.subtract(*(np.asarray(each, float)[..., :3] for each in shown))
        # Compression noise averages out, while a colour or gamma mistake does not.
        assert np.abs(difference.mean(axis=(0, 1))).max() < 1.5, label
        assert np.sqrt(np.mean(difference**2)) < 12, label
        coarse = np.subtract(*(np.asarray(each.reduce(16), float) for each in shown))
        assert np.sqrt(np.mean(coarse**2)) < 2, label


@pytest.mark.parametrize("kind", SHOWN_BY_BROWSERS)
def test_output_looks_like_the_source(draw, kind):
    data = SHOWN_BY_BROWSERS[kind]()
    source = draw(data)
    for format in FORMATS:
        assert_alike(source, draw(autoq.optimize(data, format=format, target=82, effort="fast").data), format)
    for format in ("keep", "webp", "png"):
        result = autoq.optimize(data, format=format, preset="lossless", metadata="none", effort="fast")
        assert_alike(source, draw(result.data), f"lossless {format}")


@pytest.mark.parametrize("metadata", ["all", "none"])
@pytest.mark.parametrize(
    ("source", "options", "shown"),
    [
        ("density-corrected", {"max_width": 131}, (96, 72)),
        ("density-corrected", {"max_width": 48, "format": "webp"}, (48, 36)),
        ("stretched and turned", {"max_width": 100}, (144, 96)),
        ("png", {"format": "jpeg"}, (192, 144)),
    ],
)
def test_natural_size_after_resizing_or_converting(draw, source, options, shown, metadata):
    # Browsers ignore this EXIF in a PNG, so it must not take effect in a JPEG.
    data = SHOWN_BY_BROWSERS.get(source, lambda: encode(photo(), "PNG", exif=sizing_exif()))()
    result = autoq.optimize(data, metadata=metadata, target=70, effort="fast", **options)
    assert (result.format, draw(result.data).size) == (options.get("format", "jpeg"), shown)


def test_a_crop_that_browsers_dispute_is_left_to_them(draw):
    data = heif.avif(heif.clap(20, 10, 100, 80))
    result = autoq.optimize(data, format="webp")
    assert (result.data, result.reason_code) == (data, "disputed_crop")
    assert draw(data).size == (192, 144), "Chromium now applies this crop, so autoq may too"


def test_cmyk_under_a_real_press_profile(draw):
    if not SWOP_PROFILE.exists():
        pytest.skip("needs Ghostscript's SWOP profile, from Debian's libgs-common")
    # No black ink here: Chromium folds it into the other three before it applies the profile.
    inks, profile = photo().convert("CMYK"), SWOP_PROFILE.read_bytes()
    data = jpeg(inks, icc_profile=profile)
    assert np.abs(np.subtract(draw(data), read_picture(data).pixels, dtype=float)).max() <= 3
    assert np.abs(np.subtract(draw(data), draw(jpeg(inks)), dtype=float)).mean() > 5

    def shown(*ink):
        output = autoq.optimize(jpeg(Image.new("CMYK", (8, 8), ink), icc_profile=profile), format="png")
        return draw(output.data).getpixel((4, 4))[:3]

    # Process cyan and half black, as design programs show them: #00AEEF and #939598.
    assert shown(255, 0, 0, 0) == pytest.approx((0, 174, 239), abs=3)
    assert shown(0, 0, 0, 128) == pytest.approx((147, 149, 152), abs=6)


@pytest.mark.parametrize("name", ["clap.avif", "retina.jpg"])
def test_field_files_keep_their_natural_size(draw, shared_data, name):
    path = shared_data / "field" / name
    result = autoq.optimize(path, format="auto", target=82, effort="fast")
    assert_alike(draw(path.read_bytes()), draw(result.data), name)


@pytest.mark.parametrize("format", FORMATS)
def test_awkward_files_look_like_their_sources(draw, shared_data, format):
    paths = [
        path
        for kind in ("colour", "depth", "alpha", "meta")
        for path in (shared_data / "awkward" / kind).iterdir()
    ]
    assert paths
    for path in paths:
        result = autoq.optimize(path, format=format, target=82, effort="fast")
        assert_alike(draw(path.read_bytes()), draw(result.data), path.name)
