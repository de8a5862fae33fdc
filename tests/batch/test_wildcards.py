"""Windows' way of passing arguments, simulated."""

import sys

import pytest

from autoq.cli import main, wildcards
from tests.batch.helpers import jpeg, put, tree


@pytest.fixture
def run_on_windows(monkeypatch):
    monkeypatch.setattr(wildcards, "shell_expands", lambda: False)
    monkeypatch.setattr("autoq.cli.logging.disable", lambda level: None)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["autoq", *words])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code

    return run


def test_typer_is_given_the_arguments_so_that_it_expands_none(monkeypatch):
    given = []
    monkeypatch.setattr("autoq.cli.build_app", lambda commands: lambda words, prog_name: given.append(words))
    monkeypatch.setattr("autoq.cli.logging.disable", lambda level: None)
    monkeypatch.setattr(sys, "argv", ["autoq", "optimize", "*"])
    main()
    assert given == [["optimize", "*"]]


def test_inputs_are_expanded_and_globs_of_flags_are_not(run_on_windows):
    for name in ("a.jpg", "b[1].jpg", "originals/c.jpg", "originals/d.jpg"):
        put(f"site/{name}", jpeg())
    flags = ["--in-place", "--exclude", "site/originals/*", "--no-report"]
    assert run_on_windows("optimize", "site/a*", "site/b[1].*", "site/orig*", *flags) == 0
    assert [name for name, data in sorted(tree("site").items()) if data != jpeg()] == ["a.jpg", "b[1].jpg"]
    assert run_on_windows("compare", "site/*/c.jpg", "site/*.jpg", "--metric", "rmse") == 0
