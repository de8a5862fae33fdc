"""The time that `autoq site` takes on a Hugo blog of many pages, with two photos in each post.

    python benchmarks/site_scale.py --photos FOLDER --pages 100

The pages share a few photos, which are encoded beforehand, so the time is that of the pages alone.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from site_samples import build_hugo


def timed(*arguments):
    """Seconds of wall time and of CPU by program, and the peak memory. rusage would miss the browser."""
    command = [
        sys.executable,
        "-m",
        "autoq",
        "site",
        *map(str, arguments),
        "--no-config",
        "--no-report",
        "-q",
    ]
    started, seconds, peak = time.monotonic(), {}, 0
    with psutil.Popen(command) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                for each in (process, *process.children(recursive=True)):
                    with suppress(psutil.Error):
                        seconds[each.pid] = each.name(), sum(each.cpu_times()[:2])
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.5)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    by_program = Counter()
    for name, spent in seconds.values():
        by_program[name] += spent
    return time.monotonic() - started, by_program, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", type=Path, required=True, help="a folder of at least five large PNGs")
    parser.add_argument("--pages", type=int, default=100)
    parser.add_argument("--plain", type=int, default=0, help="how many of the pages have no image")
    args = parser.parse_args()
    photos = sorted(args.photos.glob("*.png"))[:5]
    with tempfile.TemporaryDirectory() as temporary:
        small, built, out = (Path(temporary, name) for name in ("small", "built", "out"))
        build_hugo(photos, small, posts=4)
        timed(small, "--dry-run")
        build_hugo(photos, built, posts=args.pages - args.plain - 1, plain_pages=args.plain)
        stamp = f"<!-- {time.time()} -->"  # so that no page is in the cache yet
        for page in built.rglob("*.html"):
            page.write_text(page.read_text() + stamp)

        def report(label):
            shutil.rmtree(out, ignore_errors=True)
            wall, cpu, peak = timed(built, "-o", out)
            shares = ", ".join(f"{name} {spent:.0f}" for name, spent in cpu.most_common(3))
            figures = f"{wall:.0f} s, {cpu.total():.0f} s of CPU ({shares}), {peak / 1e6:.0f} MB in autoq"
            print(f"{args.pages} pages, {label}: {figures}, load {os.getloadavg()[0]:.1f}", flush=True)

        report("first run")
        report("nothing changed")
        changed = built / "posts" / "1" / "index.html"
        changed.write_text(changed.read_text().replace("Some words", "Other words"))
        report("one page changed")


if __name__ == "__main__":
    main()
