"""Images that a lazy loader brings in get the edits that the loader is seen to honour."""

from types import SimpleNamespace

import pytest

from tests.pictures import opened
from tests.plugins.support import contents, write
from tests.site.loaders import LOADERS, NAMES, loader_page
from tests.site.support import optimize, page, picture, read_site
from tests.site.visitor import shown

# Beside a loader, other scripts still count.
OBSERVED = loader_page(
    "lazysizes",
    '<img class="lazyload" data-src="read.png" onclick="document.title = this[\'natural\' + \'Width\']">'
    "<img class=\"lazyload\" data-src=\"swapped.png\" onclick=\"this['s' + 'rc'] = 'top.png'\">"
    '<img class="lazyload" data-src="hidden.png" style="display: none">'
    '<img class="lazyload" data-srcset="auto.png 400w" data-sizes="auto">',
)
VIEWED = loader_page("homemade", '<img class="late" data-src="viewed.png" onclick="open(this.src)">')
IGNORED = page('<img src="top.png" data-src="low.png"><p data-bg="back.png">')
PAGES = {name: loader_page(name) for name in LOADERS} | {
    "observed": OBSERVED,
    "viewed": VIEWED,
    "ignored": IGNORED,
}
ONE_FILE, NO_SOURCES = "picture loader_takes_one_file", "picture loader_ignores_sources"
LOSSES = {
    "lazysizes": {},
    "vanilla": {},
    "lozad": dict.fromkeys(["top", "listed", "low"], NO_SOURCES),
    "jquery": dict.fromkeys(["top", "listed", "low"], NO_SOURCES),
    "homemade": {"top": ONE_FILE, "low": ONE_FILE, "listed": "all loader_not_seen"},
    "observed": {"read": "widths size_read", "swapped": "all scripted", "hidden": "all loader_not_seen"},
    "viewed": {"top": ONE_FILE, "low": ONE_FILE, "listed": "all loader_not_seen", "viewed": "all viewer"},
    "ignored": dict.fromkeys(["low", "back"], "all loader_not_seen"),
}


@pytest.fixture(scope="module")
def site(chromium, site_cache, lazy_loaders, tmp_path_factory):
    built, out = tmp_path_factory.mktemp("built"), tmp_path_factory.mktemp("out")
    pictures = {f"{name}.png": picture() for name in ("read", "swapped", "hidden", "auto", "viewed")}
    write(built, {f"{name}.html": html for name, html in PAGES.items()} | lazy_loaders | pictures)
    report = optimize(built, output=out, format="png,avif", cache_dir=site_cache)
    return SimpleNamespace(out=out, files=contents(out), report=report)


@pytest.mark.parametrize("name", PAGES)
def test_an_edit_is_lost_only_for_a_reason(site, name):
    lost = (each for each in site.report.taken_back if each.file == f"{name}.html")
    assert {each.image[:-4]: f"{each.edit} {each.reason_code}" for each in lost} == LOSSES[name]


@pytest.mark.parametrize("loader", LOADERS)
def test_a_visitor_loads_one_fitting_file_and_only_on_getting_there(site, browser, loader):
    requested = set()
    with shown(browser, site.files, f"{loader}.html", requested=requested) as tab:
        tab.wait_for_function("document.images[1].naturalWidth && document.querySelector('p[style]')")
        assert not [each for each in requested if each.startswith("low")]
        tab.evaluate("document.images[2].scrollIntoView()")
        tab.wait_for_function("document.images[2].naturalWidth")
    files = [[each for each in requested if each.startswith(name)] for name in NAMES]
    # One file for all screens must do for a phone at 3×.
    expected = [300, 300, 400, 300] if loader == "homemade" else [100, 300, 100, 100]
    assert [opened(site.files[file]).width for (file,) in files] == expected


def test_the_edits_are_undone_exactly(site):
    assert {each.path[:-5]: each.source.text for each in read_site(site.out, {}).pages} == PAGES
