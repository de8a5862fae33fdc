"""A run over a site loses no file: not in the output folder, and none that is saved meanwhile."""

import gzip
import itertools
import os
import shutil
from pathlib import Path

import pytest

import autoq
from autoq.batch.ledger import LEDGER_NAME
from autoq.site import run
from autoq.site.writing import output
from tests.batch.helpers import jpeg, png, posix_only, put
from tests.plugins.support import contents, write
from tests.site import support

pytestmark = pytest.mark.usefixtures("no_browser")

PAGE = support.page('<img src="a.jpg">', head='<link rel="stylesheet" href="a.css">').encode()
SITE = {
    "index.html": PAGE,
    "index.html.gz": gzip.compress(PAGE),
    "a.css": b"p { background: url(a.jpg) }",
    "a.jpg": jpeg(),
    "z.txt": b"text",
}


@pytest.fixture(autouse=True)
def public(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("public"), SITE)


@pytest.fixture
def optimize(site_cache):
    return lambda **options: support.optimize(
        "public", **{"cache_dir": site_cache, "format": "webp"} | options
    )


def state():
    def of(path):
        return os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()

    return {path: of(path) for path in Path().rglob("*")}


def refused(optimize, match, **options):
    before = state()
    with pytest.raises(autoq.UsageError, match=match):
        optimize(**options)
    assert state() == before


@pytest.mark.parametrize("name", SITE)
@pytest.mark.parametrize("dry_run", [False, True])
def test_inside_the_site_the_authors_files_are_not_replaced(optimize, name, dry_run):
    put(f"public/docs/{name}", jpeg(1) if name == "a.jpg" else "mine")
    refused(optimize, f"{name} is not known to be autoq's", output="public/docs", dry_run=dry_run)


@posix_only
def test_a_folder_that_the_site_links_to_is_inside_it(optimize):
    put("store/index.html", "mine")
    os.symlink("../store", "public/uploads")
    refused(optimize, "index.html is not known", output="store")


def test_autoqs_own_files_follow_every_change_until_they_are_edited(optimize):
    optimize(output="public/out")
    write(Path("public"), {"a.jpg": jpeg(1), "z.txt": "new", "index.html": PAGE + b"<p>"})
    optimize(output="public/out", preset="good", cache=False)
    assert Path("public/out/z.txt").read_text() == "new"
    put("public/out/index.html", PAGE + b"<p>")
    refused(optimize, "index.html has changed since autoq wrote it", output="public/out")


def test_a_folder_from_before_the_ledger_is_taken_on_though_the_edits_differ(optimize):
    texts = {name: SITE[name].replace(b"a.jpg", b"b.png") for name in ("index.html", "a.css")}
    write(Path("public"), texts | {"b.png": png()})
    optimize(output="public/out", target=88)
    os.unlink(f"public/out/{LEDGER_NAME}")
    earlier = contents(Path("public/out"))
    optimize(output="public/out", target=85)
    now = contents(Path("public/out"))
    assert {name for name in SITE if now[name] == earlier[name]} == {"z.txt"}


MAKERS = {
    "file": lambda path: put(path, str(path)),
    "folder": lambda path: put(path / "z.txt", str(path)),
    "link inside": lambda path: path.symlink_to("kept"),
    "link outside": lambda path: path.symlink_to("../store"),
    "broken link": lambda path: path.symlink_to("../unmounted"),
}


@posix_only
@pytest.mark.parametrize(("in_site", "in_output"), list(itertools.product(MAKERS, repeat=2)))
def test_whatever_stands_in_the_output_is_kept_or_replaced_by_its_like(optimize, in_site, in_output):
    shutil.rmtree("public")
    for folder in ("public/kept", "out/kept", "store"):
        put(f"{folder}/z.txt", "kept")
    MAKERS[in_site](Path("public/uploads"))
    MAKERS[in_output](Path("out/uploads"))
    if in_output in (in_site, "link inside") or (in_output == "file" and in_site != "folder"):
        optimize(output="out")
        assert Path("out/uploads").is_symlink() == ("link" in in_site)
        assert Path("out/kept/z.txt").read_text() == Path("store/z.txt").read_text() == "kept"
    else:
        refused(optimize, "out/uploads is a .* where the site has", output="out")


@posix_only
def test_inside_the_site_autoqs_own_link_makes_way(optimize):
    os.symlink("z.txt", "public/latest")
    optimize(output="public/out")
    os.unlink("public/latest")
    put("public/latest/b.txt", "b")
    optimize(output="public/out")
    assert Path("public/out/latest/b.txt").read_text() == "b"


@pytest.mark.parametrize("name", ["a.jpg", "index.html", "a.css", "index.html.gz"])
@pytest.mark.parametrize("options", [{}, {"force": True}], ids=str)
def test_a_file_that_is_saved_during_the_run_stays(optimize, name, options):
    saved = jpeg(1) if name == "a.jpg" else SITE[name] + b" "
    request = run.SiteRequest(
        "public", in_place=True, options={"format": "webp", "effort": "fast", **options}
    )
    with pytest.raises(
        autoq.AutoqError, match=f"{name} changed while autoq was running; nothing was written"
    ):
        run.SiteRun(request).run(on_image=lambda *_: put(f"public/{name}", saved))
    assert contents(Path("public")) == SITE | {name: saved}


def test_a_file_that_is_saved_while_others_are_written_stays(optimize, monkeypatch):
    write_file = output.SiteWriter._write

    def save_and_write(*arguments):
        put("public/index.html", "mine")
        write_file(*arguments)

    monkeypatch.setattr(output.SiteWriter, "_write", save_and_write)
    with pytest.raises(autoq.AutoqError, match="html changed while autoq was running; it was left alone"):
        optimize(in_place=True)
    assert Path("public/index.html").read_text() == "mine"
    assert gzip.decompress(Path("public/index.html.gz").read_bytes())
