"""Prints autoq's bytes over those that mozjpeg needs for the same SSIMULACRA 2 and the same ColorVideoVDP.

Butteraugli is compared at the same SSIMULACRA 2, and the steps in smooth areas at the same bytes. Images that
anything was fitted on are left out. docs/benchmarks.md says how to set up the environment.
"""

import argparse
import io
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from corpus import unseen_images
from judges import Judges
from peers import BASELINES, Peers, images_in

import autoq
from autoq.image.read import read_picture

COLUMNS = ("SSIMULACRA 2", "CVVDP", "Butteraugli", "Steps", "Median above target", "Encodes a format")
# Beyond mozjpeg's curve there is nothing to compare with, so such a file is held to the curve's end.
_BEST_QUALITY = -1


def geometric_mean(values):
    return float(np.exp(np.nanmean(np.log(values)))) if np.isfinite(values).any() else np.nan


def against_mozjpeg(data, judges, peers, cvvdp="cvvdp", with_butteraugli=True):
    """The first four columns for one file. A figure is NaN where mozjpeg cannot be that bad."""
    decoded, ratios, places = read_picture(data), [], []
    for metric in ("ssimulacra2", cvvdp):
        distance = judges.distance(metric, decoded)
        place = peers.baseline(metric, distance)
        if not place:
            reach = min(peers.value(peer, _BEST_QUALITY, metric) for peer in BASELINES)
            place = peers.baseline(metric, max(distance, reach))
        places.append(place)
        ratios.append(len(data) / peers.value_at(place, "bytes") if place else np.nan)
    same_score = places[0]
    same_bytes = same_score and peers.place_of_size(same_score[0], len(data))
    for metric, place in (("butteraugli", with_butteraugli and same_score), ("blockiness", same_bytes)):
        # A lossless file's distance of nothing would swamp a geometric mean.
        ratios.append(
            max(judges.distance(metric, decoded) / peers.value_at(place, metric), 0.5) if place else np.nan
        )
    return ratios


def measure_image(path, options):
    """A row of `COLUMNS` for each format and target."""
    data = path.read_bytes()
    if options.source_quality:
        read_picture(data).to_pil().save(file := io.BytesIO(), "JPEG", quality=options.source_quality)
        data = file.getvalue()
    judges = Judges(read_picture(data))
    peers, rows, judged = Peers(judges, options.peers), {}, {}
    for format in options.format:
        for target in options.target:
            result = autoq.optimize(data, format=format, target=target, effort=options.effort)
            if result.data not in judged:
                judged[result.data] = against_mozjpeg(result.data, judges, peers, options.cvvdp)
            lossy = [candidate.format for candidate in result.candidates if not candidate.lossless]
            encodes = len(lossy) / max(len(set(lossy)), 1)
            rows[format, target] = [*judged[result.data], result.ssimulacra2 - target, encodes]
            if options.each:
                print(
                    path.name, format, target, result.format, *np.round(rows[format, target], 3), flush=True
                )
    return rows


def print_table(results):
    print("| `--format` | Target |", " | ".join(COLUMNS), "| Under target | Off mozjpeg's curve |")
    print("|---" * (len(COLUMNS) + 4) + "|")
    for (format, target), rows in results.items():
        *ratios, above, encodes = np.array(rows).T
        cells = [f"{geometric_mean(column):.3f}" for column in ratios]
        cells += [f"{np.median(above):.2f}", f"{encodes.mean():.1f}", (above < 0).sum()]
        cells.append(np.isnan(ratios[:2]).any(axis=0).sum())
        print(f"| `{format}` | {target:g} |", " | ".join(map(str, cells)), "|")


def draw(results, options):
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(7.6, 3.4), layout="constrained", sharex=True, sharey=True)
    for column, axes in enumerate(panels):
        axes.axvline(1, color="grey", linestyle="--", label="mozjpeg")
        for format in options.format:
            ratios = [
                geometric_mean(np.array(results[format, target])[:, column]) for target in options.target
            ]
            axes.plot(ratios, options.target, "o-", linewidth=2.5, label=f"--format {format}")
        axes.set(xlabel=f"bytes for the same {COLUMNS[column]}", yticks=options.target)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("--target")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(options.plot, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--format", nargs="+", default=["jpeg", "webp", "auto", "auto,avif"])
    parser.add_argument("--target", nargs="+", type=float, default=[70, 80, 85])
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--source-quality", type=int, help="start from JPEGs of this quality, at 4:2:0")
    parser.add_argument("--every", type=int, default=1, help="take every nth image")
    parser.add_argument("--each", action="store_true", help="print each image's figures too")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--peers", type=Path, default=Path(".peers"))
    parser.add_argument(
        "--fast-cvvdp", dest="cvvdp", action="store_const", const="fast_cvvdp", default="cvvdp"
    )
    parser.add_argument("--plot", type=Path, help="a picture file to draw the figures in")
    options = parser.parse_args()
    unseen, results = unseen_images(options.folder), defaultdict(list)
    paths = unseen[:: options.every]
    print(f"{len(paths)} images; {len(images_in(options.folder)) - len(unseen)} left out as fitted on\n")
    with ProcessPoolExecutor(options.jobs) as pool:
        for rows in pool.map(partial(measure_image, options=options), paths):
            for key, row in rows.items():
                results[key].append(row)
    print_table(results)
    if options.plot:
        draw(results, options)


if __name__ == "__main__":
    main()
