from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import autoq
from autoq.config import Config, Recipes
from tests.batch.helpers import optimize, png, put, tree
from tests.pictures import encode, opened, photo


def nine_patch():
    pixels = np.pad(np.asarray(photo(80, 60).convert("RGBA")), ((1, 1), (1, 1), (0, 0)))
    pixels[0, 20:60] = pixels[20:40, 0] = (0, 0, 0, 255)
    pixels[5:9, 5:9, 3] = 0
    return pixels


@pytest.mark.parametrize(
    "options",
    [{}, {"target": 50, "format": "auto"}, {"max_width": 40, "background": "red"}, {"format": "webp"}],
)
def test_a_nine_patch_keeps_every_pixel(options):
    path = put("res/Button.9.PNG", encode(Image.fromarray(nine_patch()), "PNG", compress_level=0))
    optimize("res", output="out", widths=[30], **options)
    ((name, written),) = tree("out").items()
    assert name == ("Button.9.webp" if options.get("format") == "webp" else path.name)
    assert written == autoq.optimize(path, **options).data
    assert len(written) < path.stat().st_size
    assert np.array_equal(opened(written).convert("RGBA"), nine_patch())


def test_icons_keep_their_format_and_name_under_auto():
    icons = {"apple-touch-icon.png", "favicon-32x32.png", "img/android-chrome-192x192.png"}
    for name in (*icons, "favicons-explained.png", "favicon/photo.png"):
        put(f"site/{name}", png())
    rows = optimize("site", output="out", format="auto").images
    assert {name for name in tree("out") if name.endswith(".png")} == icons
    assert {row.status for row in rows} == {"optimized"}
    assert autoq.optimize("site/apple-touch-icon.png", format="auto,avif").format == "png"


@pytest.mark.parametrize(
    ("name", "asked", "allowed"),
    [
        ("favicon.gif", "auto", ("keep",)),
        ("a\\apple-touch-icon-180x180-precomposed.png", "webp,png", ("keep",)),
        ("favicon.png", "webp", ("webp",)),
    ],
)
def test_only_naming_other_formats_converts_an_icon(name, asked, allowed):
    recipe = Recipes(Config(), {"format": asked, "widths": [16], "each_format": True}).for_path(name)
    assert (recipe.settings.format, recipe.widths) == (allowed, ())


@pytest.mark.parametrize("example", ["website", "docs"])
def test_the_example_configs_keep_data_textures_exact(example):
    heights = np.random.default_rng(0).integers(256, size=(2, 2600, 4), dtype=np.uint8)
    heights[0, :9, 3] = 0
    put("public/terrain/0.png", encode(Image.fromarray(heights), "PNG", compress_level=0))
    put("autoq.toml", (Path(__file__).parents[2] / "configs" / f"{example}.toml").read_bytes())
    optimize("public", output="out")
    assert np.array_equal(opened(tree("out")["terrain/0.png"]), heights)
