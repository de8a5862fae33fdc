import re

from tests.plugins.support import REPOSITORY, contents, heavy, heavy_png, is_optimized, run, write
from tests.tools import need


def test_the_documented_line_after_a_hugo_build(tmp_path):
    need("hugo")
    line = re.search(r"(?m)^hugo && .*", (REPOSITORY / "docs/integrations.md").read_text("utf-8"))[0]
    sources = {"a.jpg": heavy(), "b.png": heavy_png()}
    write(tmp_path / "static", sources)
    layout = '<a href="{{ .Permalink }}">Home</a><img src="{{ absURL "b.png" }}">'
    write(tmp_path, {"config.toml": 'baseURL = "https://example.org/blog/"', "layouts/index.html": layout})
    builds = []
    for _ in range(2):  # Hugo builds over what is there
        run(tmp_path, "sh", "-c", line, AUTOQ_BROWSER="none")
        builds.append(contents(tmp_path / "public"))
    assert builds[0] == builds[1]
    assert (
        re.search(r'srcset="https://example.org/blog/(.*?)"', builds[0]["index.html"].decode())[1]
        in builds[0]
    )
    assert is_optimized(builds[0]["a.jpg"])
    assert contents(tmp_path / "static") == sources
