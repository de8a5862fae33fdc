"""Keeps the images that constants are fitted on apart from those that figures are quoted from.

A fit takes three images in four and records their digests in fitted_on.txt. A benchmark leaves out every
image that is listed there, whatever it is called and whichever folder it is in.
"""

import hashlib
from pathlib import Path

from peers import images_in

from autoq.image.read import read_picture

_RECORD = Path(__file__).with_name("fitted_on.txt")


def training_images(folder):
    """All but every fourth image, by path. They count as fitted on from now on."""
    paths = [path for index, path in enumerate(images_in(folder)) if index % 4]
    digests = _recorded() | set(map(_digest, paths))
    _RECORD.write_text("".join(f"{digest}\n" for digest in sorted(digests)))
    return paths


def training_pictures(folder, side):
    """The training images, with two squares of `side` pixels in place of each large one."""
    for path in training_images(folder):
        picture = read_picture(path.read_bytes())
        spare_width, spare_height = picture.width - side, picture.height - side
        if picture.area <= 2 * side**2 or min(spare_width, spare_height) < 0:
            yield picture
        else:
            yield from (
                picture.cropped(spare_width * n // 4, spare_height * n // 4, side, side) for n in (1, 3)
            )


def unseen_images(folder):
    fitted_on = _recorded()
    return [path for path in images_in(folder) if _digest(path) not in fitted_on]


def _recorded():
    return set(_RECORD.read_text().split())


def _digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12]
