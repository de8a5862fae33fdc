"""The cores and the memory that this process may use, within a container's limits."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

BYTES_PER_PIXEL = 30  # the peak of a search in PNG; JPEG and WebP take half
BYTES_PER_WORKER = 100_000_000  # Python, NumPy and the codecs
_USABLE_SHARE = 0.8
_MEMORY_WHERE_UNKNOWN = 8_000_000_000


def usable_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _cgroup_folders(root, "cpu"):
        quota = _numbers(folder / "cpu.max") or [
            *_numbers(folder / "cpu.cfs_quota_us"),
            *_numbers(folder / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2:
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


def usable_memory(root: Path = Path("/")) -> int:
    limits = [_free_memory(root)]
    for folder in _cgroup_folders(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return int(min(limits) * _USABLE_SHARE)


def share_out(jobs: int, memory: int) -> tuple[int, int]:
    """How many workers fit, leaving half the memory for pixels, and how many pixels may be in flight."""
    workers = max(1, min(jobs, memory // 2 // BYTES_PER_WORKER))
    return workers, max(0, memory - workers * BYTES_PER_WORKER) // BYTES_PER_PIXEL


def _free_memory(root: Path) -> int:
    if available := re.search(r"MemAvailable:\s*([0-9]+) kB", _text(root / "proc/meminfo")):
        return int(available[1]) * 1024
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return _MEMORY_WHERE_UNKNOWN


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """This process's groups and those above them, in version 2 (no controller named) and version 1."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            inner = Path(group.lstrip("/"))
            for level in (inner, *inner.parents):
                yield root / "sys/fs/cgroup" / (controllers and controller) / level


def _numbers(file: Path) -> list[int]:
    """The limits in a file. "max" and -1, which mean none, are left out."""
    return [int(word) for word in _text(file).split() if word.isdigit() and int(word)]


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
