"""The report of a site: what visitors get, and what they still load."""

import io
import json
from contextlib import redirect_stderr
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import autoq
from autoq.report import site_words
from autoq.report.site_reports import SiteReports
from autoq.site.records import BrokenReference, FileNote, PageReport, Transfer
from tests.batch.helpers import exit_code
from tests.pictures import encode, opened, photo
from tests.plugins.support import contents, write
from tests.report.conftest import visit  # noqa: F401
from tests.site.support import optimize, page, picture

SMALL = "img { width: 80px; display: block }"
PLAIN = '<img src="plain.png" alt="</script><b id=injected>">'
SVG = f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><!-- {"x " * 1500} --></svg>'
LONG_URL = f"https://cdn.test/app.js?{'x' * 900}"
FILES = {
    "index.html": page(
        f'<div style="height: 50px"></div>{PLAIN}<div class="hero"></div><img src="logo.svg">'
        '<img id="a" src="painted.png"><div data-reactroot><img src="managed.png"></div>'
        "<script>document.createElement('canvas').getContext('2d').drawImage(a, 0, 0)</script>",
        SMALL,
        '<link rel="stylesheet" href="site.css">',
    ),
    "site.css": ".hero { width: 100px; height: 75px; background: url(hero.png) 0 0 / cover }",
    "blocked.html": page(f'<img src="blocked.png"><script src="{LONG_URL}"></script>', SMALL),
    "own.html": page('<img src="large.png" srcset="small.png 200w, large.png 400w" sizes="200px">', SMALL),
    "small.png": encode(opened(picture()).resize((200, 150)), "PNG"),
    "text.html": page("Only text"),
    "logo.svg": SVG,
    "fonts/icons.svg": bytes(900_000),
} | {f"{name}.png": picture() for name in ("plain", "hero", "painted", "managed", "blocked", "large")}


@pytest.fixture(scope="module")
def site(tmp_path_factory, chromium, site_cache):
    folder = tmp_path_factory.mktemp("report")
    write(folder / "built", FILES)
    flags = ["--no-config", "--preset=low", "--effort=fast", "--format=webp", f"--cache-dir={site_cache}"]
    reports = [f"--report={folder}/r.{kind}" for kind in ("html", "json", "md")]
    with redirect_stderr(io.StringIO()) as terminal:
        assert (
            exit_code("site", str(folder / "built"), "-o", str(folder / "out"), "--jobs=1", *flags, *reports)
            == 0
        )
    report = json.loads((folder / "r.json").read_text("utf-8"))
    pages = {each["path"]: each for each in report["pages"]}
    return SimpleNamespace(
        report=report,
        pages=pages,
        images={each["image"]: each for each in pages["index.html"]["images"]},
        files=contents(folder / "out"),
        terminal=terminal.getvalue(),
        markdown=(folder / "r.md").read_text("utf-8"),
        html=folder / "r.html",
    )


def test_an_image_has_its_place_its_edit_and_the_file_of_each_visitor(site):
    assert list(site.images) == ["plain.png", "hero.png", "logo.svg", "painted.png", "managed.png"]
    plain, hero = site.images["plain.png"], site.images["hero.png"]
    (edit,) = plain["edits"]
    assert edit["before"] == PLAIN
    assert edit["after"] in site.files["index.html"].decode()
    for visitor, width in (("desktop", 80), ("phone", 160)):
        load = plain[visitor]
        written = site.files[load["file"]]
        assert (load["bytes"], load["width"], load["format"]) == (len(written), opened(written).width, "webp")
        assert (load["width"], load["bytes_before"]) == (width, len(picture()))
        assert load["box"] == {"x": 0, "y": 50, "width": 80, "height": 60}
        assert 50 <= load["score"] < 100
    assert (hero["is_background"], hero["edits"][0]["file"]) == (True, "site.css")
    assert hero["phone"]["box"] == {"x": 0, "y": 110, "width": 100, "height": 75}
    assert site.report["edited_stylesheets"] == site.pages["index.html"]["stylesheets"] == ["site.css"]
    assert site.images["managed.png"]["reasons"] == ["not edited: a framework manages it"]


def test_an_authors_srcset_is_one_image_that_was_loaded_as_another_file(site):
    (image,) = site.pages["own.html"]["images"]
    assert image["desktop"]["bytes_before"] == len(FILES["small.png"])
    assert image["phone"]["bytes_before"] == len(FILES["large.png"])
    assert (image["desktop"]["box"]["width"], image["desktop"]["file"] in site.files) == (80, True)
    assert image["desktop"]["file"] in image["edits"][0]["after"]


def test_every_byte_that_is_loaded_has_one_cause_and_no_other_has(site):
    remaining = site.report["remaining"]
    assert {each["code"]: set(each["images"]) for each in remaining} == {
        "fitted": {"plain.png", "hero.png", "large.png"},
        "shrinkable": {"managed.png"},
        "script_reads": {"painted.png"},
        "blocked": {"blocked.png"},
        "svg": {"logo.svg"},
    }
    for visitor in ("desktop", "phone"):
        loaded = sum(each[visitor]["after"] for each in site.pages.values() if each[visitor])
        assert sum(each[visitor] for each in remaining) == loaded
    weights = [each["desktop"] + each["phone"] for each in remaining]
    assert weights == sorted(weights, reverse=True)
    assert [each["desktop"] for each in remaining if each["code"] == "svg"] == [len(SVG)]


@pytest.mark.parametrize("srcset", ["a.png 1x, missing.png 2x", "missing.png 1x, a.png 2x"])
def test_a_srcset_that_stands_in_the_way_is_named_as_the_cause(tmp_path, chromium, site_cache, srcset):
    write(tmp_path, {"index.html": page(f'<img src="a.png" srcset="{srcset}">', SMALL), "a.png": picture()})
    report = optimize(tmp_path, dry_run=True, format="webp", cache_dir=site_cache)
    assert [each.reason_code for each in report.not_shrunk] == ["named_elsewhere"]
    assert [each.code for each in report.remaining] == ["own_srcset"]


def test_the_terminal_and_markdown_end_with_the_remedies(site):
    for text in (site.terminal, site.markdown.replace("`", "")):
        before, _, remaining = text.partition("What the average page still loads")
        assert "4 pages: 2 edited, 1 skipped" in before
        assert "site.css" in before
        places = [remaining.index(each["remedy"]) for each in site.report["remaining"]]
        assert places == sorted(places)
        assert "Run again with --allow-host cdn.test" in remaining
        assert "Run again with --shrink" in remaining
        assert "900 kB" not in text
        assert "x" * 100 not in text


@pytest.mark.parametrize("width", [1280, 390])
def test_the_page_opens_to_edits_and_to_sliders_of_the_loaded_files(site, visit, width):  # noqa: F811
    shown, plain = visit(site.html, width=width), site.images["plain.png"]
    assert shown.locator("h1").inner_text().endswith("; 1 page skipped")
    for place, visitor in enumerate(("desktop", "phone")):
        load = shown.locator(".load").nth(place)
        assert plain[visitor]["file"] in load.inner_text()
        load.get_by_role("slider").wait_for()
        assert (
            load.get_by_alt_text("The whole file").evaluate("image => image.naturalWidth")
            == plain[visitor]["width"]
        )
        assert f"score {plain[visitor]['score']:.1f}" in shown.locator(".image-row").first.inner_text()
    assert shown.locator(".excerpt pre").all_inner_texts() == [PLAIN, plain["edits"][0]["after"]]
    assert "srcset=" in shown.locator("ins").first.inner_text()
    assert shown.locator("#injected").count() == 0
    assert shown.locator("main > :last-child li").count() == len(site.report["remaining"])
    for row in shown.locator('#pages [aria-expanded="false"]').element_handles():
        row.click()
    assert shown.evaluate("document.documentElement.scrollWidth") <= width
    assert shown.locator("#notes").bounding_box()["height"] < 300


def has_ring(shown):
    def screen():
        return np.asarray(Image.open(io.BytesIO(shown.screenshot())).convert("RGB"), int)

    with_focus, element = screen(), shown.evaluate_handle("document.activeElement")
    element.evaluate("element => element.blur()")
    changed = (np.abs(with_focus - screen()).max(axis=2) > 80).sum()
    element.evaluate("element => element.focus()")
    return changed > 200


def test_arrow_keys_step_through_pages_and_through_their_images(site, visit):  # noqa: F811
    shown = visit(site.html)
    shown.locator("#search").focus()
    for key, text in [
        ("Tab", "index.html"),
        ("ArrowDown", "blocked.html"),
        ("Home", "index.html"),
        ("Tab", "plain.png"),
        ("ArrowDown", "hero.png"),
    ]:
        shown.keyboard.press(key)
        assert shown.locator(":focus").inner_text().startswith(text)
        assert key != "ArrowDown" or has_ring(shown)
    shown.keyboard.press("Enter")
    assert "The edit of site.css" in shown.locator(":focus + *").inner_text()


def test_paging_and_showing_all_keep_the_focus(tmp_path, visit):  # noqa: F811
    pages = [PageReport(f"{n}.html", "edited", Transfer(900 - n, 1), Transfer(900, 1)) for n in range(60)]
    broken = [BrokenReference("0.html", f"{n}.png") for n in range(9)]
    with SiteReports([tmp_path / "r.html"], {}) as reports:
        reports.close(autoq.SiteReport(pages=tuple(pages), broken_references=tuple(broken)))
    shown = visit(tmp_path / "r.html")
    shown.get_by_role("button", name="Next").focus()
    for rows in ("26–50", "51–60", "51–60"):
        shown.keyboard.press("Enter")
        assert shown.get_by_role("status").inner_text() == f"{rows} of 60"
        assert shown.locator(":focus").inner_text() == "Next"
    shown.get_by_role("button", name="Show all 9").press("Enter")
    assert (shown.locator("#broken li").count(), shown.locator(":focus").inner_text()) == (9, "Show fewer")


def test_notes_are_ranked_and_those_alike_come_as_one():
    notes = [
        FileNote("a.css", "copied", "stylesheet_copied"),
        FileNote("amp.html", "AMP", "amp_page"),
        *(FileNote(f"{n}.html", "a fragment", "fragment") for n in range(5)),
        FileNote(None, "blocked", "blocked_script"),
        FileNote("a-80w.avif", "too low", "under_floor"),
    ]
    assert site_words.findings(autoq.SiteReport(notes=tuple(notes)))[0] == [
        "note: a-80w.avif: too low",
        "note: blocked",
        "note: 0.html, 1.html, 2.html and 2 more: a fragment",
        "note: amp.html: AMP",
        "note: a.css: copied",
    ]


@pytest.mark.parametrize(
    ("html", "sentence"),
    [
        (page("Only text"), "0 edited. Nothing was edited: no page has a raster image"),
        (
            page('<img src="a.png"><script type="module"></script>'),
            "Nothing was edited: there was no browser",
        ),
        (
            page('<img src="a.png" {{ attributes }}>'),
            "1 skipped. Nothing was edited: the pages with images were",
        ),
    ],
)
def test_a_run_that_edits_nothing_says_why(tmp_path, no_browser, site_cache, html, sentence):
    write(tmp_path, {"index.html": html, "a.png": picture()})
    assert sentence in site_words.pages_sentence(optimize(tmp_path, dry_run=True, cache_dir=site_cache))


def test_an_added_file_under_the_floor_is_a_warning_even_when_quiet(tmp_path, no_browser, site_cache, capsys):
    source = encode(photo(400, 300), "JPEG", quality=98)
    write(tmp_path / "built", {"index.html": page('<img src="a.jpg">'), "a.jpg": source})
    flags = ["--no-config", "--effort=fast", "--format=webp", f"--cache-dir={site_cache}"]
    flags += ["--preset=best", "--max-quality=30", "--max-bytes=12000"]
    assert (
        exit_code("site", str(tmp_path / "built"), "--in-place", "--no-report", "--json", "-q", *flags) == 0
    )
    out, err = capsys.readouterr()
    report = json.loads(out)
    (added,) = report["added_files"]
    assert (added, "under_floor") in [(each["file"], each["code"]) for each in report["notes"]]
    assert f"warning: {added}: its score of" in err
