"""Measures the batch: two cores against one, a cached rerun, growth with the number of files, and Dask.

    python benchmarks/scale.py FOLDER [cores] [rerun] [growth] [memory] [cluster]

FOLDER holds large photos. Every time is that of the whole process. Needs Linux and two cores.
"""

import itertools
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from PIL import Image

# Runs the command, and then prints the driver's own CPU time and peak memory.
DRIVER = """
import atexit, re, time
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(time.process_time(), peak()))
from autoq.cli import main
main()
"""
BARE = ("--no-cache", "--no-report")
ROUNDS = 3


class Cost(NamedTuple):
    seconds: float
    cpu: float  # of the driver and its local workers
    driver_cpu: float
    driver_bytes: int


def optimize(source: Path, *flags: str, cores: int = 2, output: str | None = None) -> Cost:
    pinned = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    with tempfile.TemporaryDirectory(dir=source.parent) as fresh:
        command = ["taskset", "-c", pinned, sys.executable, "-c", DRIVER, "optimize", str(source)]
        start, cpu_before = time.perf_counter(), sum(os.times()[2:4])
        printed = subprocess.check_output([*command, "-o", output or fresh, "-q", *flags], cwd=source.parent)
        seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - cpu_before
    driver_cpu, kilobytes = printed.split()
    return Cost(seconds, cpu, float(driver_cpu), int(kilobytes) * 1024)


def crops(photos: list[Path], folder: Path, count: int, side: int, suffix: str) -> Path:
    """One flat folder of distinct crops."""
    folder.mkdir()
    dice, pictures = random.Random(0), [Image.open(photo).convert("RGB") for photo in photos]
    for number, picture in zip(range(count), itertools.cycle(pictures)):
        x, y = dice.randrange(picture.width - side), dice.randrange(picture.height - side)
        crop = picture.crop((x, y, x + side, y + side))
        crop.save(folder / f"product-{number:07}{suffix}", quality=95, comment=str(number).encode())
    return folder


def cores(photos: list[Path], work: Path) -> None:
    folder = work / "large"
    folder.mkdir()
    for photo in photos:
        Image.open(photo).convert("RGB").save(folder / f"{photo.stem}.jpg", quality=95, subsampling=0)
    rounds = [[optimize(folder, *BARE, cores=n).seconds for n in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    print(f"{len(photos)} photos: {one:.2f} s on one core, {two:.2f} s on two: {one / two:.2f}x")


def rerun(photos: list[Path], work: Path) -> None:
    folder = crops(photos, work / "site", 1000, 512, ".jpg")
    first, *later = (
        optimize(folder, "--cache-dir", "cache", output="out").seconds for _ in range(1 + ROUNDS)
    )
    print(f"1,000 images of 512 px: {first:.1f} s, then {min(later):.2f} s: {min(later) / first:.1%}")


def growth(photos: list[Path], work: Path) -> None:
    for count in (1000, 10_000):
        cost = optimize(
            crops(photos, work / f"small{count}", count, 48, ".jpg"), "--cache-dir", f"cache{count}"
        )
        print(f"{count:,} JPEGs of 48 px: {cost.cpu / count * 1000:.2f} ms of CPU a file")


def memory(photos: list[Path], work: Path) -> None:
    # BMP passes through unsearched, which leaves only the cost of the batch.
    costs = {}
    for count in (10_000, 100_000):
        folder = crops(photos, work / f"tiny{count}", count, 8, ".bmp")
        cost = costs[count] = optimize(folder, "--no-cache", "--report", "rows.jsonl")
        print(
            f"{count:,} tiny files: the driver peaks at {cost.driver_bytes / 1e6:.0f} MB "
            f"and uses {cost.driver_cpu / count * 1000:.2f} ms of CPU a file"
        )
    print(f"each file costs {(costs[100_000].driver_bytes - costs[10_000].driver_bytes) / 90_000:.0f} bytes")


def cluster(photos: list[Path], work: Path) -> None:
    import psutil

    few, many = (crops(photos, work / f"tasks{count}", count, 8, ".bmp") for count in (100, 2100))
    with dask_on_loopback(work) as (address, scheduler_pid):
        scheduler = psutil.Process(scheduler_pid)
        optimize(few, *BARE, "--scheduler", address)  # the workers load autoq
        for name, flags in [("local pool", ()), ("Dask", ("--scheduler", address))]:
            small = optimize(few, *BARE, *flags)
            before = sum(scheduler.cpu_times()[:2])
            large = optimize(many, *BARE, *flags)
            line = (
                f"{name}, for each image: {(large.seconds - small.seconds) / 2:.2f} ms, "
                f"driver CPU {(large.driver_cpu - small.driver_cpu) / 2:.2f} ms"
            )
            used = (sum(scheduler.cpu_times()[:2]) - before) / 2.1
            print(f"{line}, scheduler CPU {used:.2f} ms" if flags else line)


@contextmanager
def dask_on_loopback(work: Path) -> Iterator[tuple[str, int]]:
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        processes = []
        for command in (["scheduler", f"--port={port}"], ["worker", address, "--nworkers=2", "--nthreads=1"]):
            dask = [sys.executable, "-m", "dask", *command, *local]
            processes.append(stack.enter_context(subprocess.Popen(dask, cwd=work, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].terminate)
        with Client(address) as client:
            client.wait_for_workers(2)
        yield address, processes[0].pid


def main() -> None:
    parts = {part.__name__: part for part in (cores, rerun, growth, memory, cluster)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    known = Image.registered_extensions()
    photos = sorted(path for path in Path(sys.argv[1]).iterdir() if path.suffix.lower() in known)
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as work:
            parts[name](photos, Path(work))


if __name__ == "__main__":
    main()
