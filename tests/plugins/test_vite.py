"""Real builds. AUTOQ_TEST_VITE picks another version of Vite, such as 6."""

import json
import os
import re
import sys

import pytest

from tests.plugins.support import (
    BROKEN,
    RENAMING_CONFIG,
    REPOSITORY,
    contents,
    heavy,
    is_optimized,
    run,
    write,
)
from tests.tools import need

# Each asset is named for the way it is reached, and its number is its seed.
ASSETS = ["imported0", "styled1", "tagged2", "resolved3", "worked4"]
SOURCES = {
    "index.html": '<img src="/src/tagged2.jpg"><img src="/img/open.jpg"><script type="module" src="/src/main.js"></script>',  # noqa: E501
    "src/main.js": """
        import "./style.css";
        import imported from "./imported0.jpg";
        new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
        console.log(imported, new URL("./resolved3.jpg", import.meta.url));
    """,
    "src/worker.js": 'import a from "./worked4.jpg"; import b from "./imported0.jpg"; postMessage([a, b]);',
    "src/style.css": "p { background: url(./styled1.jpg) }",
    "src/server.js": 'export { default } from "./imported0.jpg";',
}


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A folder with Vite and a copy of the package, as npm packs it."""
    need("node")
    folder = tmp_path_factory.mktemp("vite")
    write(folder, {"package.json": '{"private": true, "type": "module"}'})
    packages = [f"vite@{os.environ.get('AUTOQ_TEST_VITE', '8')}", REPOSITORY / "integrations/vite"]
    run(folder, need("npm"), "install", "--install-links", "--prefer-offline", "--no-audit", *packages)
    return folder


@pytest.fixture
def project(tmp_path, installed):
    (tmp_path / "node_modules").symlink_to(installed / "node_modules")
    images = {f"src/{name}.jpg": heavy(int(name[-1])) for name in ASSETS}
    write(tmp_path, SOURCES | images | {"public/img/open.jpg": heavy()})
    configure(tmp_path)
    return tmp_path


def configure(project, **options):
    plugins = f"export default {{ plugins: [autoq({json.dumps(options)})] }};"
    write(project, {"vite.config.mjs": f'import autoq from "vite-plugin-autoq";\n{plugins}'})


def vite(project, *flags, status=0, **environment):
    return run(
        project, "node", "node_modules/vite/bin/vite.js", "build", *flags, status=status, **environment
    )


def script(project, code):
    return run(project, "node", "--input-type=module", "-e", f'import * as vite from "vite";\n{code}')


def linked_images(folder):
    texts = [data for name, data in contents(folder).items() if name.endswith((".html", ".css", "js"))]
    return {link.decode() for text in texts for link in re.findall(rb"/((?:assets|img)/[\w.-]+\.jpg)", text)}


def by_stem(folder):
    return {path.name.split("-")[0] + path.suffix: path for path in (folder / "assets").iterdir()}


def test_one_process_covers_every_asset_and_public(project, tmp_path_factory):
    counter = f'#!/bin/sh\necho started >> starts\nexec "{sys.executable}" -m autoq "$@"\n'
    config = RENAMING_CONFIG + 'exclude = "public/raw/"'
    write(project, {"counter": counter, "autoq.toml": config})
    write(project, {"public/raw/open.jpg": heavy(), "public/bad.jpg": BROKEN, "src/unused.jpg": BROKEN})
    (project / "counter").chmod(0o755)
    (project / "public/link.jpg").symlink_to("../src/imported0.jpg")
    configure(project, command="./counter")
    sources, scratch = (contents(project / "src"), contents(project / "public")), tmp_path_factory.mktemp("t")
    log = vite(project, TMPDIR=scratch)

    built, assets = contents(project / "dist"), by_stem(project / "dist")
    assert all(is_optimized(assets[f"{name}.jpg"].read_bytes(), int(name[-1])) for name in ASSETS)
    assert is_optimized(built["img/open.jpg"])
    assert is_optimized(built["link.jpg"])
    assert (built["raw/open.jpg"], built["bad.jpg"]) == (heavy(), BROKEN)
    assert linked_images(project / "dist") == {
        name for name in built if re.match(r"(assets|img)/.*jpg", name)
    }
    assert "autoq: public/bad.jpg: " in log
    assert "unused" not in log
    assert (project / "starts").read_text() == "started\n"
    assert (contents(project / "src"), contents(project / "public")) == sources
    assert not list(scratch.glob("autoq-*"))


def test_hashes_change_with_the_optimized_bytes(project):
    vite(project, "--outDir", "first")
    assert "(6 from the cache)" in vite(project, "--outDir", "again")
    first = contents(project / "first")
    assert contents(project / "again") == first

    write(project, {"autoq.toml": '[[rules]]\nmatch = ["src/styled*", "src/worked*"]\npreset = "low"'})
    vite(project, "--outDir", "lower")
    lower = contents(project / "lower")
    new = {name.split("-")[0] + os.path.splitext(name)[1] for name in lower.keys() - first.keys()}
    changed = ["styled1.jpg", "worked4.jpg", "index.css", "worker.js", "index.js"]
    assert new == {f"assets/{name}" for name in changed}
    assert [name for name in lower.keys() & first.keys() if lower[name] != first[name]] == ["index.html"]
    assert linked_images(project / "lower") <= lower.keys()


def test_a_server_build_links_to_the_clients_assets(project):
    vite(project)
    vite(project, "--ssr", "src/server.js", "--outDir", "server")
    (link,) = linked_images(project / "server")
    assert is_optimized((project / "dist" / link).read_bytes())


def test_an_excluded_twin_is_served_as_it_is(project):
    twins = 'import "./style.css"; import a from "./imported0.jpg"; import b from "./twin.jpg"; f(a, b);'
    write(project, {"src/main.js": twins, "src/twin.jpg": heavy(), "other.toml": 'exclude = "twin.jpg"'})
    configure(project, config="other.toml")
    vite(project)
    assert heavy() in contents(project / "dist/assets").values()
    assert is_optimized(by_stem(project / "dist")["styled1.jpg"].read_bytes(), 1)


def test_building_into_public_changes_no_source(project):
    vite(project, "--outDir", "public", "--emptyOutDir", "false")
    assert (project / "public/img/open.jpg").read_bytes() == heavy()


def test_watching_follows_an_edit(project):
    code = """
        import fs from "node:fs";
        const watcher = await vite.build({ build: { watch: {} } });
        let editing;
        watcher.on("event", ({ code, error }) => {
          if (code === "ERROR") throw error;
          if (code === "START") clearInterval(editing);
          if (code === "END" && editing) setTimeout(() => watcher.close());
          else if (code === "END") {
            fs.cpSync("dist", "first", { recursive: true });
            // Again and again, since the watcher may not be listening yet.
            editing = setInterval(() => fs.copyFileSync("edited.jpg", "src/imported0.jpg"), 500);
          }
        });
    """
    write(project, {"edited.jpg": heavy(5), "src/worker.js": "postMessage(1);"})
    script(project, code)
    before, after = by_stem(project / "first"), by_stem(project / "dist")
    assert is_optimized(after["imported0.jpg"].read_bytes(), 5)
    assert after["imported0.jpg"].name != before["imported0.jpg"].name
    assert after["styled1.jpg"].read_bytes() == before["styled1.jpg"].read_bytes()
    assert is_optimized((project / "dist/img/open.jpg").read_bytes())


def test_the_dev_server_needs_no_autoq(project):
    configure(project, command="no-such-program")
    code = """
        const address = { host: "127.0.0.1", port: 0 };
        const server = await vite.createServer({ logLevel: "silent", server: address });
        await server.listen();
        const response = await fetch(`${server.resolvedUrls.local[0]}img/open.jpg`);
        console.log((await response.arrayBuffer()).byteLength);
        await server.close();
    """
    assert script(project, code).strip() == str(len(heavy()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strict": True}, "public/bad.jpg: "),
        ({"config": "typo.toml"}, "did you mean 'preset'"),
        ({"command": "no-such-program"}, "cannot run no-such-program"),
        ({"command": "false"}, "false ended (1)"),
        ({"preset": "best"}, 'unknown option "preset"'),
    ],
)
def test_what_stops_the_build(project, options, message):
    write(project, {"public/bad.jpg": BROKEN, "typo.toml": 'prest = "best"', "autoq.toml": 'exclude = "src"'})
    configure(project, **options)
    assert message in vite(project, status=1)


def test_another_release_of_the_package_is_told_so(tmp_path):
    assert "same release" in run(tmp_path, "autoq", "vite", "2", status=2)
