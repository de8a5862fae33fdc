"""Where the default preset's picks land: on JPEG sources, with `--format auto`, and from a mosaic."""

import argparse
import io
from pathlib import Path

import numpy as np
from peers import images_in

import autoq
from autoq import pipeline
from autoq.image.read import read_picture
from autoq.metrics.colour_shift import colour_shift
from autoq.search.curve import Point
from autoq.search.knee import bytes_worth_the_ceiling
from autoq.settings import Settings


def jpeg_sources(paths):
    """Each image once, at qualities from 60 to 95 in turn."""
    results = []
    for index, path in enumerate(paths):
        image = read_picture(path.read_bytes()).in_srgb().over(1).to_pil()
        image.save(
            file := io.BytesIO(), "JPEG", quality=60 + 5 * (index % 8), subsampling=2 * (index % 3 > 0)
        )
        results.append(autoq.optimize(file.getvalue()))
    scores = np.array([result.score for result in results])
    saved = 1 - sum(result.bytes_after for result in results) / sum(result.bytes_before for result in results)
    print(f"{len(scores)} JPEG sources: {(scores < 74).sum()} under 74, lowest {scores.min():.1f}, ", end="")
    print(f"median {np.median(scores):.1f}, {(scores == 100).sum()} without loss, {saved:.0%} saved")


def formats(paths):
    """Sizes are compared at equal score, by the preset's rate of exchange."""
    band, excess, hints, shifts = Settings().band, [], [], []
    for path in paths:
        data = path.read_bytes()
        results = {name: autoq.optimize(data, format=name) for name in ("auto", "jpeg", "webp", "png")}
        worth = {
            name: bytes_worth_the_ceiling(Point(0, each.bytes_after, each.score), band)
            for name, each in results.items()
        }
        excess.append(worth["auto"] / min(worth.values()))
        shifts += [colour_shift(read_picture(data), read_picture(each.data)) for each in results.values()]
        listed = ", ".join(f"{name} {each.bytes_after} at {each.score:.0f}" for name, each in results.items())
        print(f"{path.name}: {excess[-1]:.2f} ({results['auto'].format}; {listed})")
        if hint := pipeline.run(data, Settings()).bytes_with_auto:
            kept = results["png"].bytes_after
            hints.append((kept - results["auto"].bytes_after) / (kept - hint))
    print(f"auto against the best single format: median {np.median(excess):.2f}, worst {max(excess):.2f}")
    print(f"Worst colour shift in any format: {np.max(shifts, axis=0).round(1)}")
    if hints:
        print(f"Saved against {len(hints)} hints: {min(hints):.2f} to {max(hints):.2f}")


def sampling(paths, format):
    """`tune` measures every point of the curve on the whole picture."""
    settings, gaps, sizes, encodes, from_mosaic = Settings().updated(format=format), [], [], [], []
    for path in paths:
        sampled, full = (run(path.read_bytes(), settings).result for run in (pipeline.run, pipeline.tune))
        gaps.append(sampled.score - full.score)
        sizes.append(sampled.bytes_after / full.bytes_after)
        encodes.append(sum(not (each.estimate or each.lossless) for each in sampled.candidates))
        from_mosaic.append(any(each.estimate for each in sampled.candidates))
        print(f"{path.name}: {sampled.score:.1f} for {full.score:.1f}, {sizes[-1]:.2f} of the bytes")
    apart, size = np.abs(gaps), np.exp(np.log(sizes).mean())
    print(f"{len(gaps)} images, {np.mean(encodes):.2f} whole encodes each. Against the full search:")
    print(f"{np.mean(gaps):+.2f} points on average, and {size:.3f} of the bytes")
    print(f"{np.median(apart):.1f} apart in the median, {apart.max():.1f} at most, {sum(apart > 2)} over 2")
    print(f"{sum(from_mosaic)} were picked from a mosaic, {sum(apart[from_mosaic] > 2)} of them over 2 apart")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["jpeg-sources", "formats", "sampling"])
    parser.add_argument("--format", default="jpeg", help="for sampling")
    parser.add_argument("folder")
    parser.add_argument("--every", type=int, default=1, help="take every nth image")
    options = parser.parse_args()
    paths = images_in(options.folder)[:: options.every]
    if options.part == "sampling":
        sampling(sorted(paths + list(Path(options.folder).rglob("*.jpg"))[:: options.every]), options.format)
    else:
        (formats if options.part == "formats" else jpeg_sources)(paths)


if __name__ == "__main__":
    main()
