"""The kernel on each instruction set, and built with sanitizers, each in a process of its own."""

import hashlib
import json
import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.tools import need

NATIVE = Path(__file__).parents[2] / "autoq" / "native"
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
PRELUDE = """
import importlib.util, json, sys
if sys.argv[1:]:
    spec = importlib.util.spec_from_file_location("autoq.native._kernel", sys.argv[1])
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
from autoq import native
assert native.COMPILED and (not sys.argv[1:] or native.kernel.__file__ == sys.argv[1])
"""


def run_script(script, *arguments, **environment):
    """The JSON that `script` prints."""
    command = [sys.executable, "-c", PRELUDE + script, *arguments]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def run_sanitized(script):
    if sys.platform != "linux":
        pytest.skip("preloads the sanitizer's runtime")
    compiler = need("gcc")
    runtime = subprocess.check_output([compiler, "-print-file-name=libasan.so"], text=True).strip()
    library = _sanitized_build(compiler)
    return run_script(script, library, LD_PRELOAD=runtime, ASAN_OPTIONS="detect_leaks=0")


def _sanitized_build(compiler):
    """Built once for all test processes, and kept in `build/` under the hash of its sources."""
    import fcntl

    flags = ["-fPIC", "-O1", "-std=c11", "-Wall", "-Werror", "-I", sysconfig.get_path("include")]
    flags += ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    sources = b"".join(path.read_bytes() for path in sorted(NATIVE.glob("*.[ch]")))
    folder = (
        NATIVE.parents[1]
        / "build"
        / f"sanitized-{hashlib.sha256(sources + str(flags).encode()).hexdigest()[:16]}"
    )
    library = folder / "_kernel.abi3.so"

    def build(output, *inputs):
        subprocess.run([compiler, *flags, *inputs, "-o", folder / output], check=True)
        return folder / output

    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock, ThreadPoolExecutor(os.cpu_count()) as pool:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            objects = pool.map(lambda file: build(f"{file.stem}.o", "-c", file), sorted(NATIVE.glob("*.c")))
            build("partial", "-shared", *objects, "-lm").replace(library)
    return str(library)
