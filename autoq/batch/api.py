"""`autoq.optimize_paths`."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import reduce
from typing import Unpack

from autoq.batch.records import Report, Summary
from autoq.batch.request import PathLike, Request
from autoq.batch.run import Run
from autoq.settings import Options


class RunOptions(Options, total=False):
    """The keywords of any run over many files that a config file may hold too."""

    exclude: Sequence[str] | str
    jobs: int | None
    cache: bool
    cache_dir: PathLike | None
    cache_size: int | str
    preserve_times: bool


class BatchOptions(RunOptions, total=False):
    """Those of `optimize_paths`."""

    widths: Iterable[int] | str | None
    each_format: bool
    copy_all: bool


def optimize_paths(
    paths: PathLike | Iterable[PathLike],
    *,
    output: PathLike | None = None,
    in_place: bool = False,
    dry_run: bool = False,
    config: PathLike | bool | None = True,
    manifest: PathLike | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    **options: Unpack[BatchOptions],
) -> Report:
    """Optimize files, folders and URLs as `autoq optimize` does, with its config file and its cache.

    The keywords are named like the flags, and win over the config file; `config=False` reads none. Work runs
    in worker processes, on the Dask cluster at `scheduler`, or on `executor`, which is left open.

    An image that fails is a row with the status "failed". Wrong options raise `UsageError` before anything
    is written. No report file is written.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    run = Run(Request(listed, output, in_place, dry_run, config, manifest, scheduler, executor, options))
    rows = tuple(row for _, outputs in run.results() for row in outputs.rows)
    return Report(run.settings_json, reduce(Summary.plus, rows, Summary()), rows)
