"""Compares autoq's palette PNGs with pngquant's, finished by oxipng, at equal SSIMULACRA 2."""

import argparse
import io
import subprocess

import numpy as np
import oxipng
from peers import images_in, on_curve
from size import geometric_mean

import autoq
from autoq.image.read import read_picture
from autoq.metrics.score import Scorer


def pngquant_curve(png, scorer, *flags):
    points = []
    for colours in (8, 16, 24, 32, 48, 64, 96, 128, 192, 256):
        reduced = subprocess.run(
            ["pngquant", *flags, str(colours), "-"], input=png, capture_output=True
        ).stdout
        finished = oxipng.optimize_from_memory(reduced, strip=oxipng.StripChunks.all())
        points.append((scorer.measure(read_picture(finished)).ssimulacra2, len(finished), 1))
    return np.array(sorted(points))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--every", type=int, default=1, help="take every nth image")
    options = parser.parse_args()
    ratios = []
    for path in images_in(options.folder)[:: options.every]:
        picture = read_picture(path.read_bytes()).in_srgb()
        picture.to_pil().save(file := io.BytesIO(), "PNG")
        result, scorer = autoq.optimize(file.getvalue()), Scorer(picture)
        curves = [pngquant_curve(file.getvalue(), scorer, *flags) for flags in ([], ["--nofs"])]
        sizes = [point[0] for curve in curves if (point := on_curve(curve, result.ssimulacra2))]
        if sizes and result.quality is not None:
            ratios.append(result.bytes_after / min(sizes))
            print(f"{path.name}: {ratios[-1]:.3f} at {result.ssimulacra2:.1f}")
    print(f"Against the better of dithered and plain, on {len(ratios)} images: {geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    main()
