"""One run over a site, from its options to its report."""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

from autoq.batch.cache import Cache
from autoq.batch.discover import REPORT_FOLDER, SourceFinder
from autoq.batch.execution.limits import usable_cores
from autoq.batch.job import JobResult
from autoq.batch.records import ImageReport, Summary, require_limits
from autoq.batch.run import configured_cache
from autoq.config import Globs, Recipes, load_config, split_options
from autoq.settings import Settings
from autoq.site.browser.launch import Browser, NoBrowserError, open_browser
from autoq.site.describing.describe import describe, loaded_files
from autoq.site.files import list_site
from autoq.site.measuring.measure import Measurer, is_worth_a_visit
from autoq.site.measuring.sightings import Sightings, sightings
from autoq.site.notes import SiteNote
from autoq.site.reading.site import Site
from autoq.site.reading.urls import parse_base_url
from autoq.site.records import SiteReport
from autoq.site.request import SiteRequest
from autoq.site.shrinking.outcome import Shrinking
from autoq.site.shrinking.reasons import ShrinkNote
from autoq.site.shrinking.shrink import has_scripts, shrink_or_estimate
from autoq.site.staging import Staging
from autoq.site.steps import EditedSite, Progress, edit_measured, edit_unmeasured
from autoq.site.writing.output import SiteWriter, check_output, remember_replaceable
from autoq.site.writing.output_folder import OutputFolder
from autoq.storage import locate

# Metadata is left unset, which for a site's jobs means `essential` and is no limit.
_DEFAULTS = Settings().updated(format="keep,webp,avif", density=2)
# A tab often waits for a frame, so two fill a core. One process answers them all, and cannot serve more.
_TABS_PER_CORE, _MOST_TABS = 2, 12


class SiteRun:
    """Building one checks the request and reads the pages, and writes nothing."""

    def __init__(self, request: SiteRequest) -> None:
        self.request = request
        image_options, run_options = split_options(request.options)
        config = load_config(request.config)
        self._options: dict[str, Any] = {**config.run_options, **run_options}
        self._recipes = Recipes(config, image_options, _DEFAULTS)
        self._cache = configured_cache(self._options) if self._options.get("cache", True) else None
        self._hosts = request.allowed_hosts
        base_url = None if request.base_url is None else parse_base_url(request.base_url)
        folder, output = os.fspath(request.folder), request.output
        own = [output, os.path.join(folder, REPORT_FOLDER), self._cache and self._cache.folder.path]
        files = list_site(folder, frozenset(os.path.realpath(path) for path in own if path))
        if output is not None:
            check_output(folder, os.fspath(output))
            # Writing checks again. This spares the wait.
            OutputFolder(files, locate(output).resolved()).refuse_clashes(files.sizes)
        elif not request.dry_run:
            remember_replaceable(files)
        self.folder, self.output = locate(folder), None if output is None else locate(output)
        finder = SourceFinder(config, run_options.get("exclude", Globs()))
        self._glob_prefix = finder.top_folder(self.folder).glob_prefix
        self._site = Site(
            files, base_url, finder.exclusions(self.folder), self._recipes.general.settings.max_pixels
        )

    @property
    def settings_json(self) -> dict[str, Any]:
        request, file = self.request, self._recipes.config.file
        where = {"in_place": request.in_place, "dry_run": request.dry_run, "config": file and file.name}
        own: dict[str, Any] = {
            "base_url": self._site.urls.base_url,
            "allow_host": self._hosts,
            "skip": list(request.skip),
        }
        own["shrink"] = request.shrink
        settings = self._recipes.general.settings
        return settings.as_json() | {"metadata": settings.metadata or "essential"} | where | own

    def run(
        self,
        *,
        closeups: bool = False,
        on_image: Callable[[ImageReport, bytes | None], None] = lambda row, closeup: None,
        on_loaded: Callable[[str, Path, ImageReport, bytes | None], None] = lambda *loaded: None,
        progress: Progress = lambda step, done, total: None,
    ) -> SiteReport:
        """Nothing is written before every page is verified.

        `on_image` gets each image under its own name, and `on_loaded` each file that a visitor loads.
        """
        site, request, rows = self._site, self.request, list[ImageReport]()

        def add_row(path: str, result: JobResult) -> None:
            rows.append(replace(result.rows[0], output=self._shown_output(path)))
            on_image(rows[-1], result.closeups[0])

        with ExitStack() as stack:
            scratch = locate(stack.enter_context(tempfile.TemporaryDirectory(prefix="autoq-")))
            cache = self._cache or Cache(scratch.child("cache"), lasting=False)
            staging = Staging(
                site, self.folder, scratch, self._settings_of, cache, self._options.get("jobs"), closeups
            )
            browser = self._open_browser(stack)
            measurer = Measurer.of(site, browser, cache, self._hosts, request.skip) if browser else None
            undecided = {}  # the rows that shrinking may yet replace
            optimizing = partial(progress, "Optimizing")
            for path, result in staging.optimize(optimizing, in_place=request.in_place):
                if request.shrink and path not in staging.failed:
                    undecided[path] = result
                else:
                    add_row(path, result)
            if self.output and not request.dry_run:
                require_limits(rows)  # a copy would break a limit, and no copy would leave a hole
            edited, shrinking, seen = self._edit(staging, measurer, progress)
            for path, result in undecided.items():
                add_row(path, shrinking.results.get(path, result))
            report = SiteReport(self.settings_json, reduce(Summary.plus, rows, Summary()), tuple(rows))
            report = describe(report, site, staging, edited, shrinking, seen)
            for path in loaded_files(report) if closeups else ():
                if row := staging.rows.get(path):
                    file = staging.staged.get(path, Path(site.files.on_disk(path)))
                    on_loaded(path, file, row, staging.closeup(path))
            self._write(edited)
        if self._cache:
            self._cache.trim()
        return replace(report, browser=browser.version if browser else None)

    def _edit(
        self, staging: Staging, measurer: Measurer | None, progress: Progress
    ) -> tuple[EditedSite, Shrinking, Sightings]:
        """Edits come first, since only what they leave may be shrunk."""
        site = self._site
        if measurer is None:
            return edit_unmeasured(site, staging, self.request.skip, progress), Shrinking(), {}
        edited = edit_measured(site, staging, measurer, progress)
        seen = {page: sightings(site, measurer.store, each["key"]) for page, each in edited.surveys.items()}
        edited, shrinking = shrink_or_estimate(
            staging, measurer, edited, seen, progress, shrinks=self.request.shrink
        )
        return edited, shrinking, seen

    def _write(self, edited: EditedSite) -> None:
        target = (self.output or self.folder).resolved()
        writer = SiteWriter(self._site.files, target, self._options.get("preserve_times", False))
        writer.write(edited.changed, dry_run=self.request.dry_run)

    def _open_browser(self, stack: ExitStack) -> Browser | None:
        site, shrinks = self._site, self.request.shrink
        if not any(is_worth_a_visit(site, page) or (shrinks and has_scripts(page)) for page in site.pages):
            return None
        tabs = min(_TABS_PER_CORE * (self._options.get("jobs") or usable_cores()), _MOST_TABS)
        try:
            return stack.enter_context(open_browser(tabs, self._hosts))
        except NoBrowserError as error:
            self._site.note(None, SiteNote.NO_BROWSER(cause=error.cause, remedy=error.remedy))
            if shrinks:
                site.note(None, ShrinkNote.NOT_SHRUNK())
            return None

    def _settings_of(self, path: str) -> Settings:
        return self._recipes.for_path(self._glob_prefix + path).settings

    def _shown_output(self, path: str) -> str | None:
        return None if self.request.dry_run else (self.output or self.folder).child(path).shown
