"""The versions of everything that decides an output's bytes. Light to import."""

from contextlib import suppress
from functools import cache
from importlib import metadata

from autoq import native
from autoq.errors import UsageError
from autoq.version import VERSION

_LIBRARIES = (
    "mozjpeg-lossless-optimization",
    "numpy",
    # Any of these four may be the one that provides cv2.
    "opencv-contrib-python",
    "opencv-contrib-python-headless",
    "opencv-python",
    "opencv-python-headless",
    "pillow",
    "pillow-heif",
    "pyoxipng",
    "pyoxipng-ng",
    "webp",
)


@cache
def versions() -> dict[str, str]:
    # Instruction sets differ only in rounding, so one's picks are as good as another's.
    found = {"autoq": VERSION, "kernel": "compiled" if native.COMPILED else "numpy"}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def require_same_versions(ours: dict[str, str], theirs: dict[str, str], worker: str) -> None:
    differences = [
        f"{name} {theirs.get(name, 'missing')} there and {ours.get(name, 'missing')} here"
        for name in sorted(ours | theirs)
        if ours.get(name) != theirs.get(name)
    ]
    if differences:
        raise UsageError(
            f"{worker} has other versions, so it would write other bytes: {'; '.join(differences)}. "
            "Install the same versions everywhere"
        )
