import re
import shlex
import sys

import pytest

from autoq.formats import FORMATS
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

yaml = pytest.importorskip("yaml")
HOOKS = {hook["id"]: hook for hook in yaml.safe_load((REPOSITORY / ".pre-commit-hooks.yaml").read_text())}


def hook(folder, name, *words, status=0):
    return run(folder, *shlex.split(HOOKS[name]["entry"]), *words, status=status)


def test_try_repo_installs_and_runs_both_hooks(tmp_path, tmp_path_factory, checkout):
    pytest.importorskip("pre_commit")
    git = [
        need("git"),
        "-c",
        "user.name=Test",
        "-c",
        "user.email=test@example.com",
        "-c",
        "commit.gpgsign=no",
    ]
    images = {"-dash.jpg": heavy(), "a b.JPG": heavy(), "raw/a.jpg": heavy(), "bad.jpg": BROKEN}
    write(tmp_path, images | {"autoq.toml": RENAMING_CONFIG + 'exclude = "raw/"'})
    for folder in (checkout, tmp_path):
        run(folder, *git, "init")
        run(folder, *git, "add", ".")
    run(checkout, *git, "commit", "-m", "Snapshot")
    write(tmp_path, {"unstaged.jpg": heavy()})

    home = tmp_path_factory.mktemp("pre-commit")
    log = run(
        tmp_path, sys.executable, "-m", "pre_commit", "try-repo", checkout, status=1, PRE_COMMIT_HOME=home
    )
    assert re.search(r"autoq\.+Failed\n(- .*\n)*- files were modified", log), log
    assert re.search(r"autoq check\.+Passed", log), log
    assert "exit code" not in log
    assert "failed: bad.jpg" in log
    files = {name: data for name, data in contents(tmp_path).items() if not name.startswith(".git/")}
    assert set(files) == {*images, "autoq.toml", "unstaged.jpg"}
    assert is_optimized(files["-dash.jpg"])
    assert is_optimized(files["a b.JPG"])
    assert files["raw/a.jpg"] == files["unstaged.jpg"] == heavy()


def test_check_fails_on_a_heavy_image_beside_a_bad_one_and_its_command_mends_it(tmp_path):
    write(tmp_path, {"a.jpg": heavy(), "bad.jpg": BROKEN, "autoq.toml": RENAMING_CONFIG})
    log = hook(tmp_path, "autoq-check", "a.jpg", "bad.jpg", status=1)
    assert (tmp_path / "a.jpg").read_bytes() == heavy()
    run(tmp_path, *shlex.split(re.search(r"autoq optimize .*", log)[0]))
    assert "failed: bad.jpg" in hook(tmp_path, "autoq-check", "a.jpg", "bad.jpg")


@pytest.mark.parametrize("name", HOOKS)
def test_a_bad_image_fails_a_strict_hook(tmp_path, name):
    write(tmp_path, {"bad.jpg": BROKEN})
    assert "failed: bad.jpg" in hook(tmp_path, name, "--strict", "bad.jpg", status=1)


@pytest.mark.parametrize(("flags", "made"), [(["--no-report"], set()), (["--report=r.md"], {"r.md"})])
def test_a_hook_takes_report_flags(tmp_path, flags, made):
    write(tmp_path, {"bad.jpg": BROKEN})
    hook(tmp_path, "autoq", *flags, "bad.jpg")
    assert set(contents(tmp_path)) == {"bad.jpg", *made}


def test_wrong_usage_is_never_forgiven(tmp_path):
    write(tmp_path, {"bad.jpg": BROKEN})
    assert "did you mean 'best'" in hook(tmp_path, "autoq", "--preset", "bset", "bad.jpg", status=2)


def test_the_hooks_take_every_image_suffix():
    suffixes = [suffix for format in FORMATS.values() for suffix in format.suffixes]
    for entry in HOOKS.values():
        assert all(re.search(entry["files"], f"a{suffix.upper()}") for suffix in suffixes)
        assert not re.search(entry["files"], "a.jpg.txt")
