from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from autoq import UsageError
from autoq.config import Recipes, load_config
from tests.batch.helpers import jpeg, optimize, put, tree
from tests.pictures import encode, photo

EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("*.toml"))
RULES = """
preset = "eco"
format = "JPG"
[[rules]]
match = "hero/**"
preset = "best"
[[rules]]
match = ["*.png", "!keep.png"]
max-width = 100
"""


def settings(path, **flags):
    return Recipes(load_config(), flags).for_path(path).settings


def test_later_layers_win():
    put("autoq.toml", RULES)
    assert (settings("a.jpg").preset, settings("a.jpg").format) == ("eco", ("jpeg",))
    assert (settings("hero/A.PNG").preset, settings("hero/A.PNG").max_width) == ("best", 100)
    assert settings("keep.png").max_width is None
    assert settings("hero/a.png", preset="low").preset == "low"


def test_the_nearest_file_that_configures_autoq_is_used(monkeypatch):
    put("pyproject.toml", '[tool.autoq]\npreset = "low"')
    put("inner/pyproject.toml", '[project]\ndependencies = ["autoq"]\nbroken = ')
    monkeypatch.chdir("inner")
    assert settings("a.jpg").preset == "low"
    put("autoq.toml", 'preset = "best"')
    assert settings("a.jpg").preset == "best"
    assert load_config(False).file is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["autoq.toml", "pyproject.toml"])
def test_files_as_windows_saves_them(name, encoding):
    put(name, '[tool.autoq]\r\nexclude = ["Köln"]\r\nPreset = "BEST"\r\n'.encode(encoding))
    assert settings("a.jpg").preset == "best"
    assert load_config().run_options["exclude"].match("köln/a.jpg")


@pytest.mark.parametrize(
    "glob", [r"'img\thumbs\*'", r'"img\\thumbs\\*"', r'"img\thumbs"', r'".\img\thumbs\*.jpg"']
)
def test_backslashes_in_globs(glob):
    put("autoq.toml", f"exclude = [{glob}]")
    exclude = load_config().run_options["exclude"]
    assert exclude.match("img/thumbs/a.jpg")
    assert not exclude.match("img/a.jpg")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('presett = "good"', "'presett'; did you mean 'preset'"),
        ('preset = "goood"', "preset: 'goood' .* did you mean 'good'"),
        ('[[rules]]\nmatch = "*"\nmax-widht = 1', "rule 1: .* did you mean 'max-width'"),
        ('[[rules]]\nmatch = "*"\njobs = 1', "rule 1: 'jobs' holds for the whole run"),
        ('[[rules]]\npreset = "low"', "rule 1: needs a glob"),
        ('[rules]\nmatch = "*"', r"\[\[rules\]\]"),
        ("widths = [480, -1]", "widths: -1"),
        ("exclude = 3", "exclude: 3"),
        ('cache = "no"', "cache: 'no' is not true or false"),
        ('scheduler = "tcp://127.0.0.1:1"', "command line"),
        ("\npreset = good", "line 2"),
        ('\nexclude = "Köln"'.encode("cp1252"), "'K.ln' is not UTF-8"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(text, expected):
    put("autoq.toml", text)
    with pytest.raises(UsageError, match=f"autoq.toml: .*{expected}"):
        load_config()


def test_a_legacy_code_page_is_harmless_in_a_comment():
    put("autoq.toml", 'preset = "best" # für Köln'.encode("cp1252"))
    assert settings("a.jpg").preset == "best"


def test_globs_count_from_the_config_file(monkeypatch):
    put("autoq.toml", 'exclude = "/site/raw"\n[[rules]]\nmatch = "/site/web/*"\nformat = "webp"')
    for name in ("a.jpg", "raw/b.jpg", "web/c.jpg", "skip/d.jpg"):
        put(f"site/{name}", jpeg())
    monkeypatch.chdir("site")
    optimize([".", "raw/b.jpg"], output="../out", exclude="skip/")
    assert set(tree("../out")) == {"a.jpg", "web/c.webp"}


# For each example: a source, and the name, width and pixel-exactness of each output that it gets.
EXPECTED = {
    "docs": {"a.jpg": [("a.jpg", 1600, False)], "diagrams/a.png": [("a.png", 1700, True)]},
    "photo-archive": {"a.jpg": [("a.jpg", 1700, True)], ".thumbnails/a.jpg": []},
    "shop": {
        "a.jpg": [
            (f"a-{w}w.{suffix}", w, False) for w in (400, 800, 1600) for suffix in ("jpg", "webp", "avif")
        ],
        "swatches/a.png": [("a.png", 1700, True)],
        "feed/a.jpg": [
            ("a.jpg", 1200, False),
        ],
        "raw/a.jpg": [],
    },
    "website": {
        "a.jpg": [("a.jpg", 1700, False)],
        "thumbnails/a.jpg": [("a.jpg", 480, False)],
        "favicon.png": [],
    },
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_does_what_it_says(example):
    for name in EXPECTED[example.stem]:
        put(f"site/{name}", encode(photo(1700, 40), "PNG") if name.endswith("png") else jpeg(0, 1700, 40))
    rows = optimize("site", output="out", config=example).images
    for name, expected in EXPECTED[example.stem].items():
        outputs = [Path(row.output) for row in rows if Path(row.source) == Path("site", name)]
        source = np.asarray(Image.open(Path("site", name)))
        found = [
            (path.name, Image.open(path).width, np.array_equal(Image.open(path), source)) for path in outputs
        ]
        assert found == expected
