"""Other encoders' curves, and Butteraugli, for the size benchmarks."""

import csv
import os
import re
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image

from autoq.image.read import read_picture
from autoq.metrics.ssimulacra2 import Ssimulacra2

BASELINES = ("mozjpeg-420", "mozjpeg-444")
QUALITIES = (30, 45, 60, 70, 77, 83, 88, 93, 97)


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


def measure_curves(data, node_modules):
    """Like one image's entry of `read_curves`, measured now: mozjpeg through sharp, and Pillow's encoders."""
    original, curves = read_picture(data), defaultdict(list)
    metric = Ssimulacra2(original)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source.png")
        original.to_pil().save(source, compress_level=1)
        command = [
            "node",
            Path(__file__).with_name("peers_mozjpeg.cjs"),
            source,
            folder,
            *map(str, QUALITIES),
        ]
        subprocess.run(command, env=os.environ | {"NODE_PATH": str(node_modules)}, check=True)
        for quality in QUALITIES:
            original.to_pil().save(Path(folder, f"libwebp_{quality}.webp"), quality=quality)
        for path in Path(folder).glob("*_*"):
            score = metric.compare(read_picture(path.read_bytes())).score()
            curves[path.stem.partition("_")[0]].append((score, path.stat().st_size, np.nan))
    return {peer: np.array(sorted(rows)) for peer, rows in curves.items()}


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
