"""What is read and written, and which bytes change. These need no browser."""

import base64
import codecs
import gzip
import hashlib
import json
import os
import re
import sys

import pytest

import autoq
from autoq.site.files import list_site
from autoq.site.reading.site import Site
from autoq.site.writing import output
from tests.batch.helpers import exit_code
from tests.pictures import encode, opened, photo
from tests.plugins.support import BROKEN, contents, run, write
from tests.site import support
from tests.site.support import page, picture, start_tags

pytestmark = pytest.mark.usefixtures("no_browser")

CSS = "p { background: url(a.png) }"
SITE = {"index.html": page('<img src="a.png">', head='<link rel="stylesheet" href="a.css">'), "a.css": CSS}


@pytest.fixture
def built(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "built", SITE | {"a.png": picture()})
    return tmp_path / "built"


@pytest.fixture
def optimize(built, site_cache):
    return lambda **options: support.optimize(built, cache_dir=site_cache, **options or {"in_place": True})


def as_written(folder):
    """An excluded file is read with its edits."""
    return Site(list_site(str(folder)), is_excluded=lambda path: True)


def broken(folder):
    return list(as_written(folder).broken_references())


def test_the_output_is_a_whole_site_and_old_urls_stay(built, optimize, tmp_path):
    others = {".nojekyll": b"", "docs/a.pdf": b"%PDF", "bad.jpg": BROKEN, "page.htm": b"\0\0binary"}
    write(built, others | {".git/HEAD": "ref", "other.html": '<img src="gone.png">'})
    before = contents(built)
    report = optimize(output="out", max_width=100)
    out = contents(tmp_path / "out")
    assert contents(built) == before
    assert out.keys() - report.added_files == before.keys() - {".git/HEAD"}
    assert out.items() >= others.items()
    assert (opened(out["a.png"]).format, opened(out["a.png"]).size) == ("PNG", (400, 300))
    assert len(out["a.png"]) < len(picture()) / 2
    assert [(row.source, row.status) for row in report.images] == [
        (str(built / "a.png"), "optimized"),
        (str(built / "bad.jpg"), "failed"),
    ]
    assert [(note.file, note.code) for note in report.notes] == [
        ("page.htm", "unreadable"),
        (None, "no_browser"),
    ]
    assert [(each.file, each.url) for each in report.broken_references] == [("other.html", "gone.png")]


def test_without_a_browser_only_the_format_changes_and_only_where_no_script_can_interfere(built, optimize):
    scripted = page('<img src="a.png"><script>document.images[0].src = "b.png"</script>')
    write(built, {"scripted.html": scripted})
    report = optimize()
    (image,) = start_tags((built / "index.html").read_text(), "img")
    assert image.keys() == {"src", "srcset", "data-autoq"}
    assert opened((built / image["srcset"]).read_bytes()).size == (400, 300)
    assert (built / "a.css").read_text().startswith(CSS + "@supports")
    assert (built / "scripted.html").read_text() == scripted
    assert (report.browser, report.pages[0].desktop) == (None, None)


@pytest.mark.parametrize("where", [{"in_place": True}, {"output": "out"}, {"output": "built/out"}])
def test_a_second_run_changes_nothing(optimize, tmp_path, where):
    def state():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.rglob("*.*")}

    optimize(**where)
    first = state()
    optimize(**where)
    assert state() == first


def test_a_second_run_finds_no_gain_in_its_own_loss(built, optimize):
    write(
        built, {"b.jpg": encode(photo(400, 300), "JPEG", quality=97), "a.css": "p { background: url(b.jpg) }"}
    )
    optimize()
    first = contents(built)
    optimize(in_place=True, cache=False)
    assert contents(built) == first


def test_a_dry_run_writes_nothing(optimize, tmp_path):
    before = contents(tmp_path)
    assert optimize(dry_run=True).pages[0].status == "edited"
    assert contents(tmp_path) == before


def test_edits_of_an_image_that_has_changed_are_made_again(built, optimize, tmp_path, site_cache):
    files = {"inline.html": page('<p style="background: url(a.png)">')}
    write(built, files)
    optimize()
    write(built, {"a.png": picture(1)})
    optimize()
    write(tmp_path / "fresh", SITE | files | {"a.png": picture(1)})
    support.optimize(tmp_path / "fresh", in_place=True, cache_dir=site_cache)
    assert contents(built).items() > contents(tmp_path / "fresh").items()


@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [(b"", "cp1252", "\r\n"), (codecs.BOM_UTF8, "utf-8", "\r"), (codecs.BOM_UTF16_LE, "utf-16-le", "\n")],
)
def test_every_other_byte_stays(built, optimize, mark, encoding, newline):
    html = "<LINK REL=stylesheet HREF=a.css>\n<P CLASS=é>Café <IMG\nSRC='é.png' ALT=><img src=é.png\n/> \n"
    texts = {"index.html": html, "a.css": "/* é */\n.é {\n  BACKGROUND: URL( é.png )\n}\n"}
    before = {name: mark + text.replace("\n", newline).encode(encoding) for name, text in texts.items()}
    write(built, before | {"é.png": picture()})
    optimize()
    for name, added, count in [
        ("index.html", r' srcset="[^"]*" data-autoq="[^"]*"', 2),
        ("a.css", r"(?s)@supports.*\}", 1),
    ]:
        text, found = re.subn(added, "", (built / name).read_bytes().decode(encoding))
        assert (text.encode(encoding), found) == (before[name], count)
    assert start_tags((built / "index.html").read_bytes().decode(encoding), "img")[0]["alt"] == ""
    assert broken(built) == []


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
def test_a_file_name_stays_text(built, optimize):
    name, url = "a b, \"'<)&é#/c 2x,'\");}<.png", "a b, %22'<)&amp;é%23/c 2x,'%22);}<.png"
    css_url = url.replace("&amp;", "&")
    body = f'<img src="{url}"><p style="background: url(&quot;{url}&quot;)">'
    html = page(body, f'p {{ background: url("{css_url}") }}')
    write(built, {name: picture(), "index.html": html})
    report = optimize()
    (edited,) = as_written(built).pages
    assert {each.file for each in edited.references} == {name, *report.added_files}
    assert Site(list_site(str(built))).pages[0].source.text == html


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
@pytest.mark.parametrize("where", [{"in_place": True}, {"output": "out"}])
def test_nothing_outside_the_site_is_read_or_written(built, optimize, tmp_path, where):
    write(tmp_path / "private", {"b.png": picture()})
    (built / "folder").symlink_to(tmp_path / "private")
    (built / "b.png").symlink_to(tmp_path / "private/b.png")
    urls = ["../private/b.png", "%2e%2e/private/b.png", "..%2Fprivate%2Fb.png", "folder/b.png", "b.png"]
    html = "".join(f'<img src="{url}">' for url in [*urls, tmp_path / "private/b.png"])
    write(built, {"outside.html": html})
    report = optimize(**where)
    result = tmp_path / where.get("output", "built")
    assert contents(tmp_path / "private") == {"b.png": picture()}
    assert ((result / "outside.html").read_text(), len(report.images)) == (html, 1)
    assert (result / "b.png").is_symlink()
    assert [note.file for note in report.notes if note.code == "link_leaves_site"] == ["b.png", "folder"]


def test_names_are_found_in_an_ascii_locale(built, site_cache):
    write(built, {"é/é.png": picture(), "index.html": '<img src="é/%C3%A9.png">'})
    flags = [
        "--in-place",
        "--no-report",
        "--effort",
        "fast",
        "--format",
        "webp,avif",
        "--cache-dir",
        site_cache,
    ]
    run(
        built,
        sys.executable,
        "-m",
        "autoq",
        "site",
        ".",
        *flags,
        LC_ALL="C",
        PYTHONUTF8=0,
        PYTHONCOERCECLOCALE=0,
    )
    assert start_tags((built / "index.html").read_bytes(), "img")[0]["srcset"].startswith(
        "%C3%A9/%C3%A9-400w."
    )
    assert broken(built) == []


def test_a_run_that_stops_at_any_write_leaves_no_broken_reference(built, optimize, monkeypatch):
    write_file, before = output.SiteWriter._write, contents(built)

    def checked(*arguments):
        write_file(*arguments)
        seen.append(broken(built))

    seen = []
    monkeypatch.setattr(output.SiteWriter, "_write", checked)
    report = optimize()
    assert seen == [[]] * (len(before) + len(report.added_files))


def test_compressed_siblings_follow_their_files(built, optimize):
    brotli = pytest.importorskip("brotli")
    write(
        built,
        {"index.html.gz": b"old", "a.css.br": b"old", "z.html": SITE["index.html"], "z.html.zst": b"old"},
    )
    report = optimize()
    files = contents(built)
    assert gzip.decompress(files["index.html.gz"]) == files["index.html"] != SITE["index.html"].encode()
    assert brotli.decompress(files["a.css.br"]) == files["a.css"] != CSS.encode()
    assert files["z.html"] == SITE["index.html"].encode()
    assert (report.notes[0].file, report.notes[0].code) == ("z.html", "stale_sibling")


def test_a_stylesheet_with_integrity_is_copied(built, optimize):
    def integrity(data):
        return f"sha384-{base64.b64encode(hashlib.sha384(data).digest()).decode()}"

    write(built, {"index.html": f"<link rel=stylesheet href=a.css integrity={integrity(CSS.encode())}>"})
    optimize()
    files = contents(built)
    (link,) = start_tags(files["index.html"], "link")
    assert (files["a.css"], link["integrity"]) == (CSS.encode(), integrity(files[link["href"]]))
    assert b"image-set" in files[link["href"]]
    optimize()
    assert contents(built) == files


def test_excluded_files_are_untouched(built, optimize):
    files = {
        "raw/a.png": picture(),
        "raw/index.html": b'<img src="../a.png">',
        "other.html": b'<img src="raw/a.png">',
    }
    write(built, files)
    optimize(in_place=True, exclude="raw/")
    assert contents(built).items() > files.items()


def test_config_rules_match_the_built_paths(built, site_cache, tmp_path):
    write(tmp_path, {"autoq.toml": 'widths = [32]\n[[rules]]\nmatch = "built/a.png"\nformat = "keep"\n'})
    assert autoq.optimize_site(built, in_place=True, effort="fast", cache_dir=site_cache).added_files == ()


def test_a_policy_against_inline_styles_is_heeded(built, optimize):
    html = page('<p style="background: url(a.png)">', "i { background: url(a.png) }")
    write(
        built,
        {"inline.html": html, "_headers": "/*\n  Content-Security-Policy: style-src 'self' 'sha256-AA'"},
    )
    optimize()
    assert (built / "inline.html").read_text() == html


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["built"], "say where the results go"),
        (["missing", "--in-place"], "missing: no such folder"),
        (["built/a.png", "--in-place"], "a.png: not a folder"),
        (["built", "-o", "."], ". holds the site itself"),
        (["built", "-o", "built/a.css/out"], "a.css is not a folder"),
        (["built", "-o", "s3://bucket"], "a folder on this machine"),
        (["built", "--in-place", "--base-url", "docs"], "base-url: 'docs'"),
        (["built", "--in-place", "--allow-host", "a, b"], "allow-host: 'a, b'"),
        (["built", "--in-place", "--report", "r.txt"], "r.txt"),
    ],
)
def test_wrong_usage_is_named_and_changes_nothing(built, capsys, monkeypatch, arguments, message):
    monkeypatch.setitem(
        sys.modules, "autoq.storage.remote", None
    )  # nobody is sent to install what would not help
    before = contents(built)
    assert exit_code("site", *arguments) == 2
    assert message in capsys.readouterr().err
    assert contents(built) == before


def test_options_of_optimize_that_make_no_sense_are_refused(built):
    with pytest.raises(autoq.UsageError, match="widths"):
        autoq.optimize_site(built, in_place=True, widths=[100])


def test_the_command_writes_every_kind_of_report(built, site_cache, capsys, tmp_path):
    write(built, {"bad.jpg": BROKEN, "other.html": '<img src="`<b>|.png">'})
    reports = [word for kind in ("md", "csv", "html") for word in ("--report", f"r/site.{kind}")]
    flags = ["--effort", "fast", "--cache-dir", str(site_cache), "--json"]
    assert exit_code("site", "built", "-o", "out", *reports, *flags) == 1
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert (report["version"], report["summary"]["failed"], len(report["pages"])) == (1, 1, 2)
    assert "no browser was used" in err
    assert contents(tmp_path / "r").keys() == {"site.md", "site.csv", "site.html", "site.images.html"}
    assert "`` `<b>\\|.png ``" in (tmp_path / "r/site.md").read_text()
    assert "<b>|" not in (tmp_path / "r/site.html").read_text("utf-8")
