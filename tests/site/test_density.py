"""Files that only dense screens load are lighter, and no other screen gets them."""

import random
from collections import Counter
from types import SimpleNamespace

import pytest

from autoq.site.editing.density import densities_for_all
from autoq.site.editing.offers import Variant, make_offer, pick, with_phone_files
from autoq.site.editing.requests import FileRequest, in_jobs
from tests.plugins.support import contents, write
from tests.site.support import optimize, page, picture, start_tags
from tests.site.visitor import loaded_images

PAGE = page(
    '<img id="fixed" src="fixed.png" width="150"><img id="fluid" src="fluid.png">'
    '<a><img id="bare" src="bare.png" width="150"></a><p></p>',
    "#fluid { width: 40vw } a > img { display: block }"
    "p { width: 40vw; height: 50px; background: url(back.png) center / cover }",
)
# At the fast effort, the scores that the two goals allow overlap.
OPTIONS = {"format": "webp", "effort": "normal"}
NAMES = ["fixed", "fluid", "bare", "back"]


@pytest.fixture(scope="module")
def site(chromium, site_cache, tmp_path_factory):
    built = tmp_path_factory.mktemp("built")
    write(built, {"index.html": PAGE} | {f"{name}.png": picture() for name in NAMES})

    def run(**options):
        out = tmp_path_factory.mktemp("out")
        optimize(built, output=out, cache_dir=site_cache, **OPTIONS, **options)
        return out

    return SimpleNamespace(dense=run(), plain=run(density=1))


def loaded(browser, folder, width, density):
    files = contents(folder)
    paths = loaded_images(browser, files, "index.html", width, density)
    assert len(paths) == len(NAMES)
    return {name: files[path] for name in NAMES for path in paths if path.startswith(name)}


def test_a_phone_loads_less(site, browser):
    dense, plain = (loaded(browser, folder, 390, 2) for folder in (site.dense, site.plain))
    assert [name for name in NAMES if len(dense[name]) > 0.9 * len(plain[name])] == []


@pytest.mark.parametrize("width", [390, 1350])
def test_an_ordinary_screen_gets_no_file_with_a_lower_goal(site, browser, width):
    dense, plain = (loaded(browser, folder, width, 1) for folder in (site.dense, site.plain))
    assert [name for name in NAMES if len(dense[name]) < 0.95 * len(plain[name])] == []


def test_only_an_image_that_other_screens_draw_larger_gets_a_source_for_phones(site):
    def for_phones(folder):
        sources = start_tags((folder / "index.html").read_text(), "source")
        return [each["srcset"].partition("-")[0] for each in sources if "media" in each]

    assert (for_phones(site.dense), for_phones(site.plain)) == (["fluid"], [])


def test_a_rerun_in_place_changes_nothing(site, site_cache):
    first = contents(site.dense)
    optimize(site.dense, in_place=True, cache_dir=site_cache, **OPTIONS)
    assert contents(site.dense) == first


def test_a_job_holds_all_of_an_images_densities_but_each_width_at_only_one():
    for seed in range(50):
        choose = random.Random(seed).choice
        requests = {
            FileRequest(
                choose("ab"), choose([100, 200, 300]), (choose(["webp", "avif"]),), choose([1, 1.5, 2])
            )
            for _ in range(12)
        }
        jobs = in_jobs(requests)
        assert Counter(each for job in jobs for each in job) == Counter(requests)
        for job in jobs:
            assert len({each.image for each in job}) == 1
            assert len({each.width for each in job}) == len({(each.width, each.density) for each in job})
    assert len(in_jobs([FileRequest("a", 100, ("avif",), 1), FileRequest("a", 200, ("avif",), 2)])) == 1


def test_phones_keep_their_files_when_they_want_more_than_other_screens():
    general = [Variant("a", 276, "avif", 8000), Variant("b", 552, "avif", 17_000, 2)]
    for_phones = [Variant("c", 356, "avif", 8000, 1.7), Variant("d", 602, "avif", 19_000, 2)]
    offer = make_offer(Variant("a.jpg", 850, "jpeg", 90_000), general, [276, 552], 276)
    ladder = with_phone_files(offer, for_phones, [356, 602]).phone
    assert [pick(ladder, width) for width in (356, 602)] == for_phones


@pytest.mark.parametrize("seed", range(50))
def test_whatever_the_files_weigh_an_ordinary_screen_takes_a_plain_one(seed):
    chance = random.Random(seed)
    widths, drawn = sorted(chance.sample(range(50, 2000), 5)), chance.uniform(50, 1000)
    variants = [
        Variant(f"{width}.{format}", width, format, round(width * chance.uniform(5, 20)), density)
        for width, density in densities_for_all(widths, drawn, 2).items()
        for format in ("webp", "avif")
    ]
    offer = make_offer(Variant("a.jpg", 2000, "jpeg", 50_000), variants, widths, drawn)
    for ladder in (offer.fallback, offer.best):
        assert {pick(ladder, drawn * share / 10).density for share in range(1, 11)} == {1}
        assert all(each.width >= drawn * each.density for each in ladder if each.density > 1)
