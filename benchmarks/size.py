"""Prints autoq's sizes against mozjpeg's at equal SSIMULACRA 2, and draws the curves beside the peers'.

The peers' curves come from FOLDER/peers.csv (image, encoder, bytes, ssimulacra2, butteraugli). Without that
file, or with --source-quality, they are measured, which needs the sharp that `make bench` installs.
"""

import argparse
import io
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from peers import baseline, butteraugli, images_in, measure_curves, on_curve, read_curves

import autoq
from autoq.image.read import read_picture


def geometric_mean(values):
    values = np.array(values, float)
    known = values[np.isfinite(values) & (values > 0)]
    return float(np.exp(np.log(known).mean())) if len(known) else float("nan")


def measure_image(path, curves, options):
    """The peers' curves, and a row for each format and target."""
    data = path.read_bytes()
    if options.source_quality:
        read_picture(data).to_pil().save(file := io.BytesIO(), "JPEG", quality=options.source_quality)
        data = file.getvalue()
    curves, rows = curves or measure_curves(data, options.peers.resolve() / "node_modules"), {}
    for format in options.format:
        for target in options.target:
            result = autoq.optimize(data, format=format, target=target, effort=options.effort)
            # A file that scores beyond mozjpeg's curve, as a lossless one does, is held to the curve's end.
            reach = max(curve[-1, 0] for peer, curve in curves.items() if peer.startswith("mozjpeg"))
            size, distance = baseline(curves, min(result.ssimulacra2, reach)) or (np.nan, np.nan)
            lossy = [candidate.format for candidate in result.candidates if not candidate.lossless]
            if np.isfinite(distance):
                distance = butteraugli(read_picture(data), read_picture(result.data)) / distance
            encodes = len(lossy) / max(len(set(lossy)), 1)
            rows[format, target] = result.bytes_after / size, distance, result.ssimulacra2 - target, encodes
    return curves, rows


def print_table(results):
    print("| `--format` | Target | Bytes | Butteraugli | Median above | Under target | Encodes a format |")
    print("|---|---|---|---|---|---|---|")
    for format, target in results[0][1]:
        sizes, distances, above, encodes = np.array([rows[format, target] for _, rows in results]).T
        cells = f"{geometric_mean(sizes):.3f} | {geometric_mean(distances):.3f} | {np.median(above):.2f}"
        print(f"| `{format}` | {target:g} | {cells} | {(above < 0).sum()} | {encodes.mean():.1f} |")


def draw(results, options):
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7, 4.2), layout="constrained")
    scores = np.arange(66, 89)
    for peer in sorted(results[0][0]):
        ratios = [
            [(on_curve(c[peer], s) or [np.nan])[0] / (baseline(c, s) or [np.nan])[0] for c, _ in results]
            for s in scores
        ]
        axes.plot(list(map(geometric_mean, ratios)), scores, "--", linewidth=1, label=peer)
    for format in options.format:
        ratios = [
            geometric_mean([rows[format, target][0] for _, rows in results]) for target in options.target
        ]
        axes.plot(ratios, options.target, "o-", linewidth=2.5, label=f"autoq --format {format}")
    axes.set(xlabel="bytes, against the better mozjpeg subsampling for each image", ylabel="SSIMULACRA 2")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(options.plot, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--format", nargs="+", default=["jpeg", "auto", "auto,avif"])
    parser.add_argument("--target", nargs="+", type=float, default=[70, 80, 85])
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--source-quality", type=int, help="start from JPEGs of this quality, at 4:2:0")
    parser.add_argument("--every", type=int, default=1, help="take every nth image")
    parser.add_argument("--peers", type=Path, default=Path(".peers"))
    parser.add_argument(
        "--plot", type=Path, help="a picture file to draw the curves in; needs the bench extra"
    )
    options = parser.parse_args()
    paths, table = images_in(options.folder)[:: options.every], options.folder / "peers.csv"
    known = read_curves(table) if table.exists() and not options.source_quality else {}
    with ProcessPoolExecutor() as pool:
        results = list(
            pool.map(partial(measure_image, options=options), paths, [known.get(p.name) for p in paths])
        )
    print_table(results)
    if options.plot:
        draw(results, options)


if __name__ == "__main__":
    main()
