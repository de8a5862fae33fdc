"""The shell steps of action.yml, run as the runner would run them."""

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
    heavy_png,
    is_optimized,
    run,
    write,
)
from tests.tools import need

yaml = pytest.importorskip("yaml")
ACTION = yaml.safe_load((REPOSITORY / "action.yml").read_text())
STEPS = ACTION["runs"]["steps"]


class Runner:
    def __init__(self, workspace, temp):
        self.workspace, self.temp, self.summary = workspace, temp, temp / "summary"
        self.context = {"runner.temp": str(temp), "steps.install.outputs.python": sys.executable}
        self.context["steps.install.outputs.libraries"] = os.environ.get("LD_LIBRARY_PATH", "")

    def step(self, name, context, status=0, **environment):
        step, known = next(step for step in STEPS if step.get("id") == name), self.context | context
        for key, value in step["env"].items():
            environment[key] = re.sub(r"\$\{\{ (\S+) \}\}", lambda match: known[match[1]], value)
        shell = [need("bash"), "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"]]
        return run(self.workspace, *shell, status=status, GITHUB_STEP_SUMMARY=self.summary, **environment)

    def autoq(self, status=0, **given):
        inputs = {name: about.get("default", "") for name, about in ACTION["inputs"].items()} | given
        return self.step("autoq", {f"inputs.{name}": value for name, value in inputs.items()}, status)


@pytest.fixture
def runner(tmp_path, tmp_path_factory):
    write(tmp_path, {"site/a.jpg": heavy(), "autoq.toml": RENAMING_CONFIG + 'cache-dir = "elsewhere"'})
    return Runner(tmp_path, tmp_path_factory.mktemp("runner temp"))


def test_install_then_check_optimize_and_check_again(runner, checkout):
    outputs = runner.temp / "outputs"
    job = {"RUNNER_TEMP": runner.temp, "RUNNER_OS": "Linux", "GITHUB_JOB": "build", "GITHUB_RUN_ID": 1}
    python = {"steps.python.outputs.python-path": sys.executable, "inputs.command": "check"}
    runner.step("install", python, GITHUB_ACTION_PATH=checkout, GITHUB_OUTPUT=outputs, **job)
    for line in outputs.read_text().splitlines():
        name, _, value = line.partition("=")
        runner.context[f"steps.install.outputs.{name}"] = value
    assert runner.context["steps.install.outputs.cache-key"].startswith("autoq-Linux-build-")

    runner.summary.write_text("Earlier text\n")
    runner.autoq(paths="site", status=1)
    assert contents(runner.workspace / "site") == {"a.jpg": heavy()}
    assert re.match(r"Earlier text\n### autoq\n.*too heavy", runner.summary.read_text(), re.DOTALL)
    assert "1 from the cache" in runner.autoq(paths="site", command="optimize")
    runner.autoq(paths="site")
    assert set(contents(runner.workspace)) == {"site/a.jpg", "autoq.toml"}
    assert is_optimized((runner.workspace / "site/a.jpg").read_bytes())
    assert list((runner.temp / "autoq-cache/v1/records").iterdir())


@pytest.mark.parametrize(("command", "wanted"), [("check", "action"), ("site", "action[site]")])
def test_python_finds_its_library_in_a_container_and_site_gets_its_extra(runner, command, wanted):
    python, outputs = runner.temp / "tool/bin/python", runner.temp / "outputs"
    script = f"""#!/bin/sh
        [ "$LD_LIBRARY_PATH" = "{runner.temp}/tool/lib:/own" ] || exit 127
        [ "$2" = venv ] && mkdir -p "$3/bin" && cp "$0" "$3/bin/python" || echo "$@"
    """
    write(runner.temp, {"tool/bin/python": script})
    python.chmod(0o755)
    context = {"steps.python.outputs.python-path": str(python), "inputs.command": command}
    job = {"RUNNER_TEMP": runner.temp, "GITHUB_OUTPUT": outputs, "GITHUB_ACTION_PATH": "action"}
    assert runner.step("install", context, LD_LIBRARY_PATH="/own", **job).split()[-1] == wanted
    given = (line.partition("=") for line in outputs.read_text().splitlines())
    runner.context |= {f"steps.install.outputs.{name}": value for name, _, value in given}
    assert "autoq.plugins.action" in runner.autoq(paths="site")


def test_site_edits_pages_and_writes_its_summary(runner, monkeypatch):
    monkeypatch.setenv("AUTOQ_BROWSER", "none")
    write(runner.workspace, {"site/index.html": '<img src="a.png">', "site/a.png": heavy_png()})
    runner.autoq(paths="site", command="site", output="out")
    assert "srcset=" in (runner.workspace / "out/index.html").read_text()
    assert runner.summary.read_text().startswith("### autoq site")


def test_the_cache_steps_cover_the_folder_that_autoq_uses():
    folders = [step["with"]["path"] for step in STEPS if step.get("uses", "").startswith("actions/cache/")]
    assert folders == [step["env"]["AUTOQ_CACHE_DIR"] for step in STEPS if step.get("id") == "autoq"] * 2


def test_inputs_stay_text(runner):
    assert not [step for step in STEPS if "${{" in step.get("run", "")]
    odd, output = "-a \"b\" $(touch x); 'c' *", "$HOME `touch y`"
    write(runner.workspace, {f"{odd}/b.jpg": heavy(), "site/$(touch z) q.jpg": heavy()})
    flags = "--no-copy-all --exclude '$(touch z) *'"
    runner.autoq(paths=f"site\r\n\n  {odd}\n", command="optimize", output=output, args=flags)
    assert {path.name for path in runner.workspace.iterdir()} == {"site", "autoq.toml", odd, output}
    assert set(contents(runner.workspace / output)) == {"a.jpg", "b.jpg"}
    assert (runner.workspace / "site/a.jpg").read_bytes() == heavy()


@pytest.mark.parametrize(("strict", "status", "level"), [("false", 0, "warning"), ("True", 1, "error")])
def test_a_bad_image_is_annotated_and_its_name_is_no_command(runner, strict, status, level):
    write(runner.workspace, {"bad/%0A\n::error::.jpg": BROKEN})
    first, *_, resumed, annotation = runner.autoq(status, paths="bad", strict=strict).splitlines()
    assert resumed == f"::{first.removeprefix('::stop-commands::')}::"
    assert annotation.startswith(f"::{level} title=autoq::bad/%250A\\n::error::.jpg: ")
    assert "Failed" in runner.summary.read_text()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"paths": " "}, "paths: name at least one"),
        ({"paths": "missing"}, "missing: No such file"),
        ({"command": "optimise"}, "did you mean 'optimize'"),
        ({"strict": "yes"}, "strict: 'yes' is not one of"),
        ({"output": "out"}, "check writes no image"),
        ({"command": "site", "paths": "a\nb"}, "site takes one folder"),
        ({"args": "'open"}, "args: no closing quotation"),
    ],
)
def test_a_wrong_input_is_named(runner, inputs, message):
    assert message in runner.autoq(2, **{"paths": "site"} | inputs)
