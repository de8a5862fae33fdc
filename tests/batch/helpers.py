import functools
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import autoq
from tests.pictures import encode, photo

AUTOQ = [sys.executable, "-m", "autoq"]
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX files or signals")


@functools.cache
def jpeg(seed=0, width=128, height=96):
    return encode(photo(width, height, seed), "JPEG", quality=98, subsampling=0)


@functools.cache
def png(seed=0):
    return encode(photo(80, 60, seed), "PNG", compress_level=0)


def put(path, data):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def stamps(folder):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(folder).rglob("*.*")}


def optimize(paths, **options):
    """`optimize_paths` in this process, which saves starting a worker."""
    with ThreadPoolExecutor(2) as executor:
        return autoq.optimize_paths(paths, executor=executor, **options)


def cli(*args, stdin=b"", **popen):
    done = subprocess.run([*AUTOQ, *map(str, args)], input=stdin, capture_output=True, timeout=120, **popen)
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


def exit_code(*args):
    """The command line, in this process."""
    from autoq.cli import main

    with pytest.raises(SystemExit) as stopped:
        main([str(arg) for arg in args])
    return stopped.value.code


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
