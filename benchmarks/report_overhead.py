"""What the default report adds to a run, and what a page of 10,000 images weighs.

Usage: python benchmarks/report_overhead.py FOLDER [--rounds N]
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from PIL import Image

from autoq.batch.closeups import pack_closeup
from autoq.batch.records import ImageReport, Summary
from autoq.image.read import read_picture
from autoq.report import open_reports

MANY_ROWS = 10_000


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_run(source: Path, scratch: Path, *flags: str) -> tuple[float, float]:
    """The CPU and the wall seconds of one whole process."""
    command = [
        sys.executable,
        "-m",
        "autoq",
        "optimize",
        source,
        "-o",
        "out",
        "--no-cache",
        "--jobs=1",
        "--quiet",
    ]
    # As after an install, modules are compiled once and not on every start.
    environment = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(scratch / "compiled"),
    }
    cpu, wall = children_cpu_seconds(), time.perf_counter()
    subprocess.run([*command, *flags], cwd=scratch, env=environment, check=True)
    return children_cpu_seconds() - cpu, time.perf_counter() - wall


def print_overhead(label: str, source: Path, scratch: Path, rounds: int) -> None:
    runs = [(timed_run(source, scratch, "--no-report"), timed_run(source, scratch)) for _ in range(rounds)]
    for index, clock in enumerate(["CPU", "wall"]):
        added = statistics.median(default[index] / bare[index] - 1 for bare, default in runs)
        seconds = statistics.median(bare[index] for bare, _ in runs)
        print(f"{label}: the report adds {added:+.1%} to {seconds:.2f} s of {clock} time")


def print_large_page(scratch: Path) -> None:
    report = json.loads((scratch / "autoq-report/report.json").read_text())
    rows = [ImageReport.from_json(row) for row in report["images"]]
    pictures = (read_picture((scratch / row.source).read_bytes()) for row in rows)
    thumbnails = [pack_closeup(picture, None) for picture in pictures]
    page, summary = scratch / "large.html", Summary()
    with open_reports([page], report["settings"]) as reports:
        for index in range(MANY_ROWS):
            row = replace(rows[index % len(rows)], source=f"photos/{index}.jpg")
            reports.add(row, thumbnails[index % len(rows)])
            summary = summary.plus(row)
        reports.close(summary)
    print(f"{MANY_ROWS:,} rows, without crops: {page.stat().st_size / 1e6:.1f} MB")
    print(f"a thumbnail: {statistics.mean(map(len, thumbnails)) / 1000:.1f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="lossless originals, which are saved as quality-95 JPEGs first"
    )
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sources = scratch / "sources"
        sources.mkdir()
        for index, path in enumerate(sorted(arguments.folder.iterdir())):
            Image.open(path).convert("RGB").save(sources / f"{index}.jpg", quality=95, subsampling=0)
        timed_run(sources / "0.jpg", scratch)
        print_overhead("one image", sources / "0.jpg", scratch, 3 * arguments.rounds)
        print_overhead(f"{len(list(sources.iterdir()))} images", sources, scratch, arguments.rounds)
        print_large_page(scratch)


if __name__ == "__main__":
    main()
