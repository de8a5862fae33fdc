"""Puts photos on plain grounds, optimizes at --target 80, and scores each subject alone."""

import argparse
import io
import itertools

import numpy as np
from peers import images_in
from PIL import Image

import autoq

LAYOUTS = ((192, 1024), (150, 500), (320, 480))  # the sides of subject and picture


def grounds(side):
    grain = np.random.default_rng(0).normal(0, 1, (side, side, 1))
    shading = np.linspace(-8, 8, side)[:, None, None] * np.ones((side, side, 1))
    colours = {"white": 255, "black": 0, "red": (200, 55, 45), "grain": (240, 236, 228) + 1.5 * grain}
    colours |= {"dark grain": np.add((30, 40, 70), grain), "shaded": np.add((225, 228, 232), shading)}
    for name, colour in colours.items():
        yield name, Image.fromarray(np.broadcast_to(np.round(colour), (side, side, 3)).astype(np.uint8))
    yield "transparent", Image.new("RGBA", (side, side))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="of photos")
    parser.add_argument("--pattern", default="kodak-*", help="which of them")
    options = parser.parse_args()
    photos = [
        Image.open(path).convert("RGB") for path in images_in(options.folder) if path.match(options.pattern)
    ]
    scores = {}
    for index, (photo, format) in enumerate(itertools.product(photos, ("jpeg", "webp"))):
        size, side = LAYOUTS[(index // 2 + index) % len(LAYOUTS)]
        subject, left = photo.resize((size, size), Image.Resampling.LANCZOS), (side - size) // 2 - index
        for name, picture in grounds(side):
            picture.paste(subject, (left, left))
            if format == "webp" or picture.mode == "RGB":
                output = Image.open(io.BytesIO(autoq.optimize(picture, format=format, target=80).data))
                alone = output.crop((left, left, left + size, left + size))
                scores.setdefault((name, format), []).append(autoq.compare(subject, alone).ssimulacra2)
    for (name, format), values in scores.items():
        print(f"{name:12} {format:5} {min(values):.1f} to {max(values):.1f}")


if __name__ == "__main__":
    main()
