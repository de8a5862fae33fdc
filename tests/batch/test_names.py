import os
import random
from pathlib import Path

import pytest

from autoq import UsageError
from autoq.batch.discover import SourceFinder
from autoq.batch.naming import NamePlanner
from autoq.config import Config, Recipes
from autoq.storage import locate, writing
from tests.batch.helpers import jpeg, optimize, png, posix_only, put, stamps, tree
from tests.pictures import encode, logo, opened, photo


def test_folders_are_mirrored_under_their_names():
    names = ["UPPER.JPG", "sub/Köln 图片 [1] (a).jpeg", "=1+1 & 'x'.jpg"]
    for name in names:
        put(f"site/{name}", jpeg())
    for name in ("index.html", "._UPPER.JPG", "node_modules/a.jpg", ".git/a.jpg", "autoq-report/a.jpg"):
        put(f"site/{name}", "other")
    report = optimize("site", output="out")
    assert set(tree("out")) == set(names)
    assert {(Path(row.source), Path(row.output)) for row in report.images} == {
        (Path("site", name), Path("out", name)) for name in names
    }
    assert report.summary.bytes_after == sum(map(len, tree("out").values())) < report.summary.bytes_before


def test_twins_do_not_overwrite_each_other():
    put("site/a.jpg", jpeg(1))
    put("site/A.png", png(2))
    put("site/b.jpg", jpeg(3))
    report = optimize("site", output="out", format="webp")
    assert set(tree("out")) == {"a.jpg.webp", "A.png.webp", "b.webp"}
    assert "could belong to another image" in report.images[0].notes[-1]


def test_inputs_with_one_name_are_numbered():
    for seed, name in enumerate(["one/a.jpg", "two/a.jpg", "two/a-2.jpg"]):
        put(name, jpeg(seed))
    report = optimize(["one", "two", "one/a.jpg"], output="out")
    assert set(tree("out")) == {"a.jpg", "a-2.jpg", "a-3.jpg"}
    assert report.summary.images == 3


@pytest.mark.parametrize(("ignores_case", "second"), [(True, "a-2.jpg"), (False, "a.jpg")])
def test_names_that_differ_in_case_follow_the_output_disk(monkeypatch, ignores_case, second):
    monkeypatch.setattr(writing, "ignores_case", lambda folder: ignores_case)
    put("one/A.jpg", jpeg(1))
    put("two/a.jpg", jpeg(2))
    rows = optimize(["one", "two"], output="out").images
    assert [Path(row.output).name for row in rows] == ["A.jpg", second]


@pytest.mark.parametrize("in_place", [False, True])
def test_no_two_sources_can_reach_one_name(in_place):
    dice = random.Random(1)
    stems = ["a", "A", "a.jpg", "a.png", "a-2", "a.jpg-2", "a-480w", "a.jpg-480w", "a-480w-480w"]
    for trial in range(150):
        for _ in range(dice.randint(2, 8)):
            put(f"{trial}/{dice.choice(stems)}{dice.choice(['.jpg', '.JPG', '.png', '.webp'])}", b"")
        sources = SourceFinder(in_place=in_place).find([locate(str(trial))])
        recipes = Recipes(Config(), {"format": "auto", "widths": dice.choice([[], [480]])})
        plan = list(NamePlanner(sources, recipes, None if in_place else locate("out"), in_place))
        reached = [
            names.first_free(width + suffix).lower()
            for _, recipe, names in plan
            for width in (["-480w"] if recipe.widths else [""])
            for suffix in (".jpg", ".png", ".webp")
            if names and names.stems
        ]
        assert len(set(reached)) == len(reached)
        own_names = {(names.own if names else source.name).lower() for source, _, names in plan}
        assert own_names.isdisjoint(reached)


def test_in_place_a_conversion_spares_the_source_and_an_unrelated_namesake():
    put("site/a.jpg", jpeg(1))
    put("site/a.webp", encode(photo(128, 96, 2), "WEBP"))
    before = tree("site")
    optimize("site/a.jpg", in_place=True, format="webp")
    assert tree("site").items() >= before.items()
    assert set(tree("site")) == {"a.jpg", "a.webp", "a.jpg.webp"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"format": "webp"},
        {"format": "auto"},
        {"format": "webp,jpeg", "each_format": True},
        {"widths": [64, 100]},
        {"widths": [64], "format": "webp"},
    ],
    ids=str,
)
def test_a_second_run_in_place_changes_nothing(options):
    put("site/a.jpg", jpeg(1))
    put("site/b.png", png(2))
    put("site/twin.jpg", jpeg(3))
    put("site/twin.png", png(4))
    optimize("site", in_place=True, **options)
    before = stamps("site")
    again = optimize("site", in_place=True, cache=False, **options)
    assert stamps("site") == before
    assert again.summary.kept == again.summary.images


def test_an_earlier_conversion_is_recognised_under_other_settings():
    put("a.jpg", jpeg())
    optimize("a.jpg", in_place=True, format="webp")
    before = stamps(".")
    (row,) = optimize("a.jpg", in_place=True, format="webp", preset="low").images
    assert (row.status, row.output, stamps(".")) == ("kept", "a.webp", before)


def test_a_misnamed_file_keeps_its_name_and_its_format():
    put("site/a.jpg", encode(photo(), "WEBP", quality=100))
    (row,) = optimize("site", output="out").images
    assert opened(tree("out")["a.jpg"]).format == "WEBP"
    assert "named .jpg, but read as the WebP that it is" in row.notes


def test_the_suffix_of_an_output_file_sets_the_format():
    put("a.jpg", jpeg())
    put("logo.png", encode(logo(64), "PNG"))
    optimize("a.jpg", output="out/b.WEBP")
    optimize("logo.png", output="out/logo.jpg")
    formats = {name: opened(data).format for name, data in tree("out").items()}
    assert formats == {"b.WEBP": "WEBP", "logo.jpg.png": "PNG"}


def test_an_output_folder_inside_the_input_is_not_read():
    put("site/a.jpg", jpeg())
    for paths in (["site"], ["site"], ["site/a.jpg", "site/out"]):
        assert optimize(paths, output="site/out").summary.images == 1


@pytest.mark.parametrize(
    ("paths", "options"),
    [
        ("site", {"output": "site"}),
        ("site/a.jpg", {"output": "site"}),
        ("site/a.jpg", {"output": "site/../site/a.jpg"}),
        ("site", {"output": "site/a.jpg/x"}),
        ("site", {"output": "b.jpg"}),
        ("site/a.jpg", {"output": "b.bmp"}),
        ("site/a.jpg", {"output": "b.png", "format": "webp"}),
        ("site/a.jpg", {"output": "b.jpg", "widths": [10]}),
        ("site", {"output": "out", "in_place": True}),
        ("site", {"in_place": True, "copy_all": True}),
        ("site", {"output": ""}),
        ("site", {}),
        (["site", "missing"], {"output": "out"}),
    ],
    ids=str,
)
def test_wrong_usage_writes_nothing(paths, options):
    put("site/a.jpg", jpeg())
    with pytest.raises(UsageError):
        optimize(paths, **options)
    assert tree(".") == {"site/a.jpg": jpeg()}


@posix_only
def test_an_output_that_links_back_to_the_sources_is_refused():
    put("site/img/a.jpg", jpeg())
    os.mkdir("out")
    os.symlink("../site/img", "out/img")
    with pytest.raises(UsageError, match="holds sources"):
        optimize("site", output="out")
