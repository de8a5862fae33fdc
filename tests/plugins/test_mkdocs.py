import socket
import subprocess
import sys
import urllib.request

import pytest

from tests.plugins.support import (
    BROKEN,
    RENAMING_CONFIG,
    contents,
    heavy,
    heavy_png,
    is_optimized,
    run,
    write,
)
from tests.tools import need

pytest.importorskip("mkdocs")

GENERATING_HOOK = """
from pathlib import Path
from mkdocs.structure.files import File

def on_files(files, config):
    files.append(File.generated(config, "made.jpg", content=Path("docs/img/a.jpg").read_bytes()))
"""


@pytest.fixture
def project(tmp_path):
    write(
        tmp_path,
        {
            "mkdocs.yml": "site_name: Test\nplugins: [autoq]\n",
            "autoq.toml": 'exclude = "*.png"\n',  # the theme's own, to save time
            "docs/index.md": "![](img/a.jpg)",
            "docs/img/a.jpg": heavy(),
        },
    )
    return tmp_path


def mkdocs(project, *words, status=0):
    return run(project, sys.executable, "-m", "mkdocs", "build", *words, status=status)


def test_build_keeps_names_and_sources_and_warns(project):
    write(
        project,
        {
            "mkdocs.yml": "site_name: Test\nplugins: [autoq]\nhooks: [hook.py]\ndraft_docs: draft.jpg\n",
            "hook.py": GENERATING_HOOK,
            "autoq.toml": RENAMING_CONFIG + 'exclude = ["docs/raw/", "*.png"]',
            "docs/raw/a.jpg": heavy(),
            "docs/draft.jpg": heavy(),
            "docs/bad.jpg": BROKEN,
        },
    )
    (project / "docs/link.jpg").symlink_to("img/a.jpg")
    sources = contents(project / "docs")
    log = mkdocs(project)
    site = contents(project / "site")
    assert all(is_optimized(site[name]) for name in ("img/a.jpg", "link.jpg", "made.jpg"))
    assert (site["raw/a.jpg"], site["bad.jpg"]) == (heavy(), BROKEN)
    assert b'src="img/a.jpg"' in site["index.html"]
    assert not [name for name in site if name.endswith((".webp", ".avif", "w.jpg", "draft.jpg"))]
    assert "WARNING -  autoq: docs/bad.jpg: " in log
    assert contents(project / "docs") == sources


def test_with_site_the_pages_are_edited_too(project):
    need("chromium", "chromium-browser", "google-chrome")
    config = (
        "site_name: Test\nsite_url: https://example.org/manual/\ntheme: {name: null, custom_dir: theme}\n"
    )
    files = {
        "mkdocs.yml": config + "plugins:\n  - autoq: {site: true, skip: [a]}\n",
        "theme/main.html": "<!doctype html><style>img { width: 40px }</style>{{ page.content }}",
        "autoq.toml": 'effort = "fast"\npreset = "low"',
        "docs/index.md": "![](b.png) [![](img/a.jpg)](img/a.jpg)",
        "docs/b.png": heavy_png(),
    }
    write(project, files)
    sources = contents(project / "docs")
    log = mkdocs(project, "--strict")
    assert (project / "site/index.html").read_text().count('sizes="40px" width="160"') == 1
    assert "taken back: index.html: img/a.jpg: not edited: --skip matches it" in log
    assert is_optimized((project / "site/img/a.jpg").read_bytes())
    assert contents(project / "docs") == sources


def test_rebuilds_share_the_cache_and_follow_the_config(project):
    run(project, "autoq", "optimize", "docs", "-o", "out", "--no-report")
    assert "1 from the cache" in mkdocs(project)
    built = project / "site/img/a.jpg"
    assert built.read_bytes() == (project / "out/img/a.jpg").read_bytes()
    written = built.stat().st_mtime_ns
    mkdocs(project, "--dirty")
    assert built.stat().st_mtime_ns == written
    write(project, {"autoq.toml": 'exclude = "*"'})
    mkdocs(project, "--dirty")
    assert built.read_bytes() == heavy()


def test_links_from_the_site_to_the_sources_are_not_written_through(project):
    write(project, {"docs/b.jpg": heavy(), "docs/photos/c.jpg": heavy()})
    (project / "site").mkdir()
    (project / "site/photos").symlink_to("../docs/photos")
    (project / "site/b.jpg").symlink_to("../docs/b.jpg")
    sources = contents(project / "docs")
    mkdocs(project, "--dirty")
    assert contents(project / "docs") == sources
    assert is_optimized((project / "site/b.jpg").read_bytes())


@pytest.mark.parametrize(
    ("plugin", "flags", "message"),
    [
        ("autoq", ["--strict"], "docs/bad.jpg"),
        ("autoq: {strict: true}", [], "docs/bad.jpg"),
        ("autoq: {config: typo.toml}", [], "did you mean 'preset'"),
    ],
)
def test_what_stops_the_build(project, plugin, flags, message):
    config = f"site_name: Test\nplugins:\n  - {plugin}\n"
    write(project, {"mkdocs.yml": config, "docs/bad.jpg": BROKEN, "typo.toml": 'prest = "best"'})
    log = mkdocs(project, *flags, status=1)
    assert message in log
    assert "Traceback" not in log


def test_the_preview_serves_the_sources(project):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = [sys.executable, "-m", "mkdocs", "serve", "-a", address]
    with subprocess.Popen(command, cwd=project, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert any("Serving on" in line for line in server.stderr)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://{address}/img/a.jpg", timeout=30) as response:
                assert response.read() == heavy()
        finally:
            server.terminate()
