"""Small projects for the real tools to build."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from tests.pictures import encode, opened, photo

REPOSITORY = Path(__file__).parents[2]
BROKEN = b"\xff\xd8\xff\xe0 this was a JPEG once"
# Each of these would give the outputs other names.
RENAMING_CONFIG = 'format = "webp,avif"\nwidths = [32, 64]\neach-format = true\ncopy-all = true\n'


@cache
def heavy(seed=0):
    """A JPEG that autoq makes much smaller, and that is too large for Vite to inline."""
    return encode(photo(96, 72, seed), "JPEG", quality=100, subsampling=0)


def heavy_png():
    """A photo that is much smaller in any other format."""
    return encode(photo(160, 120), "PNG")


def is_optimized(data, seed=0):
    image = opened(data)
    return len(data) < len(heavy(seed)) / 2 and (image.format, image.size) == ("JPEG", (96, 72))


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def run(folder, *command, status=0, **environment):
    """What the command printed. It finds this environment's programs first."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | {"PATH": path, "NO_COLOR": "1"} | {key: str(x) for key, x in environment.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=300,  # a hang must end
    )
    assert done.returncode == status, done.stdout
    return done.stdout
