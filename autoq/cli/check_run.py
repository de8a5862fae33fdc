"""Judges a dry run in place, and words the command that mends what it finds."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from autoq.batch.records import ImageReport, Summary
from autoq.batch.request import Request
from autoq.batch.run import Run
from autoq.cli.optimize_run import Reporting
from autoq.config import Recipes, load_config, split_options
from autoq.errors import UsageError
from autoq.notes import Note
from autoq.report import open_reports, words
from autoq.report.highlights import Highlights
from autoq.report.terminal import RunDisplay, console, printable, say
from autoq.settings import Settings
from autoq.storage import locate

DEFAULT_TOLERANCE = 10
DEFAULT_TOLERANCE_BYTES = 1000
_MOST_FILES_NAMED = 10


def run_check(request: Request, reporting: Reporting) -> bool:
    """Whether every image passed."""
    if "-" in request.paths:
        raise UsageError("check takes files and folders; for a pipe, use autoq optimize - --dry-run")
    # Under a byte budget alone, whatever fits would count as optimized. Both gates must apply.
    run = Run(replace(request, defaults=Settings(preset_is_named=True)))
    percent = run.options.get("tolerance", DEFAULT_TOLERANCE)
    size = run.options.get("tolerance_bytes", DEFAULT_TOLERANCE_BYTES)
    summary, highlights = Summary(), Highlights()
    heavy: dict[str, str] = {}
    metadata_notes: list[str] = []
    sources = 0  # with several widths or formats, each has several rows
    with (
        open_reports(reporting.paths, run.settings_json, json_to_stdout=reporting.json) as reports,
        RunDisplay(quiet=reporting.quiet) as display,
        closing(run.results(closeups=reports.wants_closeups, progress=display.advance)) as results,
    ):
        for job, outputs in results:
            sources += bool(outputs.rows)
            max_bytes = job.recipe.settings.max_bytes if job.recipe else None
            for row, closeup in zip(outputs.rows, outputs.closeups, strict=True):
                if complaint := _complaint(row, percent, size, max_bytes):
                    heavy.setdefault(row.source, complaint)
                    row = row.with_notes(Note.TOO_HEAVY(complaint=complaint))
                summary = summary.plus(row)
                highlights.add(row)
                if row.metadata_bytes and len(metadata_notes) < _MOST_FILES_NAMED:
                    share = f"{words.size(row.metadata_bytes)} of {words.size(row.bytes_before)}"
                    metadata_notes.append(f"note: {row.source}: {share} is metadata")
                reports.add(row, closeup)
                display.add(row)
        reports.close(summary)
    if (advice := highlights.metadata_advice()) and not reporting.quiet:
        for line in (*metadata_notes, advice):
            say(line, "yellow")
    listing = console(stderr=reporting.json)
    for source, complaint in heavy.items():
        say(f"{source}: {complaint}", on=listing)
    if heavy:
        say(
            f"{words.counted(len(heavy), 'image')} of {sources:,} too heavy. To fix:",
            "bold",
            on=listing,
        )
        for command in _fix_commands(request, list(heavy)):
            say(f"  {command}", on=listing)
    elif not reporting.quiet:
        failed = f"; {summary.failed:,} could not be checked" if summary.failed else ""
        say(f"{words.counted(sources - summary.failed, 'image')} checked, none too heavy{failed}.")
    return not heavy and not summary.failed


def _complaint(row: ImageReport, percent: float, size: int, max_bytes: int | None) -> str | None:
    if row.status == "failed":
        return None
    # A kept row's output is the file that is served: the source, or what an earlier run wrote beside it.
    now = row.bytes_after if row.status == "kept" else row.bytes_before
    saving = now - row.bytes_after
    if max_bytes and now > max_bytes:
        stuck = ", and autoq cannot make it fit" if row.bytes_after > max_bytes else ""
        return f"{words.size(now)} is over the budget of {words.size(max_bytes)}{stuck}"
    if saving > size and saving * 100 > percent * now:
        return f"{words.size(now)} could be {words.size(row.bytes_after)} ({saving / now:.0%} less)"
    return None


def _fix_commands(request: Request, heavy: Sequence[str]) -> list[str]:
    """Where a byte budget stands alone, the preset has to be named for `optimize` to do as `check` did."""
    recipes = Recipes(load_config(request.config), split_options(request.options)[0])

    def stands_alone(source: str) -> bool:
        settings = recipes.for_path(recipes.config.path_of(locate(source)) or source).settings
        return settings.max_bytes is not None and not settings.max_bytes_is_cap

    alone = dict.fromkeys(filter(stands_alone, heavy))
    named = replace(request, options={**request.options, "preset": Settings.preset})
    # The flag would overrule a rule's preset, so then it is given only the files that need it.
    if any({"preset", "target"} & set(rule.options) for rule in recipes.config.rules):
        named = replace(named, paths=list(alone))
    groups = [(request, [source for source in heavy if source not in alone]), (named, list(alone))]
    return [_fix_command(each, sources) for each, sources in groups if sources]


def _fix_command(request: Request, heavy: Sequence[str]) -> str:
    """`autoq optimize` with the same flags. A name that a terminal cannot show is covered by its folder."""
    by_name = len(heavy) <= _MOST_FILES_NAMED and all(printable(name) == name for name in heavy)
    # Away from the config file, globs count from the input folder, which must then stay the same.
    by_name = by_name and not isinstance(request.config, str) and not any("://" in name for name in heavy)
    paths = heavy if by_name else [os.fspath(path) for path in request.paths]
    command = ["autoq", "optimize", "--in-place"]
    given = {**request.options, "config": request.config, "scheduler": request.scheduler}
    for key, value in given.items():
        flag = key.replace("_", "-")
        if key.startswith("tolerance") or value is None or (key, value) == ("config", True):
            continue
        if isinstance(value, bool):
            command.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            for item in value if isinstance(value, list | tuple) else [value]:
                command += [f"--{flag}", str(item)]
    command += [os.path.join(".", path) if path.startswith("-") else path for path in paths]
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)
