"""What a Unix shell does to arguments, for Windows, whose shells leave it to each program.

Typer would expand wildcards in every argument, so that an `--exclude` glob became a list of inputs.
"""

import glob
import os
import sys
from pathlib import Path
from typing import Any


def shell_expands() -> bool:
    return sys.platform != "win32"


def expand_variables(word: str) -> str:
    return word if shell_expands() else os.path.expandvars(os.path.expanduser(word))


def expand_inputs(value: Any) -> Any:
    """The callback of an argument that names inputs. One that takes a single path needs a single match."""
    if shell_expands():
        return value
    if isinstance(value, str | Path):
        matches = _matches(value)
        return matches[0] if len(matches) == 1 else value
    return [match for path in value for match in _matches(path)]


def _matches(path: str | Path) -> list[str | Path]:
    text = os.fspath(path)
    if "://" in text or os.path.lexists(text):
        return [path]
    # Brackets are plain characters to Windows, and common in its file names.
    found = sorted(glob.glob(text.replace("[", "[[]"), recursive=True))
    return [type(path)(match) for match in found] or [path]
