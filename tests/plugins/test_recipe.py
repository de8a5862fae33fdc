import re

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


def test_the_documented_line_after_a_hugo_build(tmp_path):
    need("hugo")
    line = re.search(r"(?m)^hugo && .*", (REPOSITORY / "docs/integrations.md").read_text("utf-8"))[0]
    site = {"config.toml": 'title = "Test"', "layouts/index.html": '<img src="a.jpg">'}
    write(tmp_path, site | {"static/a.jpg": heavy(), "static/bad.jpg": BROKEN, "autoq.toml": RENAMING_CONFIG})
    assert "failed: public/bad.jpg" in run(tmp_path, "sh", "-c", line)
    built = contents(tmp_path / "public")
    assert {name for name in built if not name.endswith(".xml")} == {"index.html", "a.jpg", "bad.jpg"}
    assert is_optimized(built["a.jpg"])
    assert contents(tmp_path / "static") == {"a.jpg": heavy(), "bad.jpg": BROKEN}

    write(tmp_path, {"config.toml": "not = TOML"})
    run(tmp_path, "sh", "-c", f"! {{ {line}; }}")
