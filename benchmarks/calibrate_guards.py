"""What the guards make of pictures that should pass and of damage that should not, and what they cost.

The folder's images are encoded by stock libjpeg at a quality that shows no damage, and by pngquant.
"""

import argparse
import io
import time

import numpy as np
from peers import images_in
from PIL import Image
from screenshots import pngquant

from autoq.image.picture import Picture, pixels_of
from autoq.image.read import read_picture
from autoq.metrics.banding import POINTS_PER_LEVEL, Banding
from autoq.metrics.colour_shift import colour_shift, local_errors, negligible_beside
from autoq.metrics.score import Scorer
from autoq.settings import PRESETS, ColourShift

LIMIT = PRESETS["good"].max_colour_shift(palette=False)
IGNORED = negligible_beside(LIMIT)


def banding_ceiling(original, other):
    return 100 - POINTS_PER_LEVEL * Banding(original).levels(
        local_errors(original, other, LIMIT).block_errors
    )


def grey(values):
    return Picture.of(pixels_of(Image.fromarray(values.clip(0, 255).round().astype(np.uint8))))


def stepped_gradients():
    """The default preset lands near 79, so it rules out what scores less."""
    y, x = np.mgrid[:256, :384]
    print("| Levels a pixel | Grain | Steps of 1 | 2 | 3 | 4 | 6 |\n|---|---|---|---|---|---|---|")
    for slope in (0.03, 0.12, 0.4):
        for grain in (0, 1.5, 4):
            smooth = 30 + (x + 0.3 * y) * slope
            original = grey(smooth + np.random.default_rng(0).normal(0, grain, x.shape))
            scorer = Scorer(original)
            scores = [scorer.measure(grey((smooth / step).round() * step)).score for step in (1, 2, 3, 4, 6)]
            print(f"| {slope} | {grain} | {' | '.join(f'{score:.0f}' for score in scores)} |")


def fastest(work, *arguments, **options):
    times = []
    for _ in range(5):
        began = time.thread_time()
        work(*arguments, **options)
        times.append(time.thread_time() - began)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--every", type=int, default=1, help="take every nth image")
    options = parser.parse_args()
    stepped_gradients()
    rows, found, guards, scoring = {"libjpeg 88": [], "pngquant": []}, [], 0, 0
    for path in images_in(options.folder)[:: options.every]:
        original = read_picture(path.read_bytes()).in_srgb().over(1)
        original.to_pil().save(jpeg := io.BytesIO(), "JPEG", quality=88)
        original.to_pil().save(png := io.BytesIO(), "PNG", compress_level=1)
        others = read_picture(jpeg.getvalue()), read_picture(pngquant(png.getvalue()))
        for listed, other in zip(rows.values(), others, strict=True):
            exact, quick = colour_shift(original, other), local_errors(original, other, ColourShift(4, 2))
            listed.append([*exact, banding_ceiling(original, other)])
            found += [
                a / b for a, b, least in zip(quick.colour_shift, exact, (6, 3), strict=True) if b > least
            ]
        errors = local_errors(original, others[0], IGNORED).block_errors
        guards += fastest(local_errors, original, others[0], IGNORED) + fastest(
            Banding(original).levels, errors
        )
        scoring += fastest(Scorer(original).measure, others[0], ignoring=IGNORED)
    print("\nColour shift at σ 1.5 and 4, and the ceiling from banding: least, median and most")
    for name, listed in rows.items():
        print(name, *np.percentile(listed, [0, 50, 100], axis=0).T.round(1))
    print(f"The kernel finds {min(found):.3f} to {max(found):.3f} of each of {len(found)} large shifts")
    print(f"The guards add {guards / (scoring - guards):.0%} to scoring")


if __name__ == "__main__":
    main()
