import shutil
import sysconfig

import pytest

from tests.plugins.support import REPOSITORY


@pytest.fixture
def checkout(tmp_path_factory, monkeypatch):
    """What an installer needs of this repository, copied, because installing writes into it."""
    # To save a minute, autoq is installed without its kernel, and borrows this environment's libraries.
    monkeypatch.setenv("CC", "false")
    monkeypatch.setenv("PIP_NO_DEPS", "1")
    monkeypatch.setenv("PIP_IGNORE_INSTALLED", "1")
    monkeypatch.setenv("PYTHONPATH", sysconfig.get_path("purelib"))
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", ".pre-commit-hooks.yaml"):
        shutil.copy(REPOSITORY / name, folder)
    built = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
    shutil.copytree(REPOSITORY / "autoq", folder / "autoq", ignore=built)
    return folder
