"""Draws enlarged crops of pictures as mozjpeg, libwebp and autoq encode them in the same number of bytes.

For each picture, the rows are where autoq's files have their worst steps in a smooth area, their worst error,
and their worst loss of texture. The size is that of autoq's JPEG at the target; the WebPs get the size of its
WebP.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from judges import Judges
from peers import Peers
from PIL import Image, ImageDraw

import autoq
from autoq.image.read import read_picture

SIDE, ZOOM = 80, 4


def rival_of(peers, peer, size):
    """The peer's file that is nearest in size."""
    low, high = 5, 100
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if peers.file(peer, middle).stat().st_size < size else (low, middle)
    return min(
        (peers.file(peer, quality).read_bytes() for quality in (low, high)), key=lambda d: abs(len(d) - size)
    )


def worst_places(original, ours):
    def blurred(plane, sigma=2):
        return cv2.GaussianBlur(plane, (0, 0), sigma)

    def texture(plane):
        return np.sqrt(blurred(np.square(plane - blurred(plane))))

    before, *afters = (pixels[..., :3].astype(np.float32) for pixels in (original, *ours))
    calm = 1 / (1 + texture(before.mean(axis=2)) ** 4)
    errors = sum(np.square(after - before).sum(axis=2) for after in afters)
    lost = sum((texture(before.mean(axis=2)) + 1) / (texture(after.mean(axis=2)) + 1) for after in afters)
    for badness in (errors * calm, errors, lost):
        y, x = np.unravel_index(cv2.blur(badness, (SIDE // 2,) * 2).argmax(), badness.shape)
        yield (
            max(min(at - SIDE // 2, length - SIDE), 0)
            for at, length in zip((x, y), badness.shape[::-1], strict=True)
        )


def rows_for(path, options):
    original = read_picture(path.read_bytes())
    peers, panels = Peers(Judges(original), options.peers), {"original": original.pixels}
    for format in ("jpeg", "webp"):
        result = autoq.optimize(path, format=format, target=options.target, metadata="none")
        peer = "libwebp" if format == "webp" else "mozjpeg-420"
        for name, data in (
            (peer, rival_of(peers, peer, result.bytes_after)),
            (f"autoq {format}", result.data),
        ):
            panels[f"{name} {len(data)}"] = read_picture(data).pixels
    for x, y in worst_places(original.pixels, list(panels.values())[2::2]):
        row = Image.fromarray(
            np.hstack([pixels[y : y + SIDE, x : x + SIDE, :3] for pixels in panels.values()])
        )
        row = row.resize((row.width * ZOOM, row.height * ZOOM), Image.Resampling.NEAREST)
        for index, label in enumerate(panels):
            ImageDraw.Draw(row).text(
                (index * SIDE * ZOOM + 3, 1), label, "white", stroke_width=1, stroke_fill="black"
            )
        yield np.asarray(row)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("pictures", type=Path, nargs="+")
    parser.add_argument("--target", type=float, default=78)
    parser.add_argument("--peers", type=Path, default=Path(".peers"))
    options = parser.parse_args()
    Image.fromarray(np.vstack([row for path in options.pictures for row in rows_for(path, options)])).save(
        options.out
    )


if __name__ == "__main__":
    main()
