"""Other encoders' curves, and Butteraugli, for the size benchmarks."""

import csv
import re
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image

BASELINES = ("mozjpeg-420", "mozjpeg-444")


def images_in(folder):
    return sorted(Path(folder).rglob("*.png"))


def read_curves(path):
    """By image name, then encoder: rows of (score, bytes, Butteraugli or NaN), in rising score."""
    curves = defaultdict(lambda: defaultdict(list))
    with open(path, newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            point = float(row["ssimulacra2"]), float(row["bytes"]), float(row["butteraugli"] or "nan")
            curves[row["image"]][row["encoder"]].append(point)
    return {
        name: {peer: np.array(sorted(rows)) for peer, rows in by_peer.items()}
        for name, by_peer in curves.items()
    }


def on_curve(curve, score):
    """Bytes and Butteraugli at `score`, their logs interpolated over score; None outside the curve."""
    if not curve[0, 0] <= score <= curve[-1, 0]:
        return None
    return tuple(float(np.exp(np.interp(score, curve[:, 0], np.log(curve[:, column])))) for column in (1, 2))


def baseline(curves, score):
    """The smaller of the two mozjpeg curves at `score`."""
    return min(filter(None, (on_curve(curves[peer], score) for peer in BASELINES)), default=None)


def butteraugli(original, other):
    """The 3-norm between two opaque pictures, or NaN if libjxl's program is not installed."""
    program = shutil.which("butteraugli_main")
    if program is None:
        return float("nan")
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("original.ppm", "other.ppm")]
        for path, picture in zip(paths, (original, other), strict=True):
            Image.fromarray(picture.pixels[..., :3]).save(path)
        printed = subprocess.run([program, *paths], capture_output=True, text=True, check=True).stdout
    return float(re.search(r"3-norm: (\S+)", printed)[1])
