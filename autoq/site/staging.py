"""Encodes a site's images through the batch and its cache, into a folder where they wait to be written."""

import os
import posixpath
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import combinations, count
from operator import attrgetter
from pathlib import Path

from autoq.batch.cache import Cache
from autoq.batch.execution.dispatch import Dispatcher
from autoq.batch.job import Job, JobResult, RunFlags
from autoq.batch.naming import Names
from autoq.batch.records import ImageReport
from autoq.batch.run import local_backend
from autoq.config import Recipe
from autoq.formats import WRITABLE_FORMATS, usual_suffix
from autoq.hashing import sha256_of
from autoq.settings import Settings
from autoq.site.editing.offers import Variant
from autoq.site.editing.requests import FileRequest, in_jobs, requests_for
from autoq.site.reading.images import SourceImage
from autoq.site.reading.marks import fingerprint, variant_tag
from autoq.site.reading.site import Site
from autoq.site.reading.variants import read_variant, variant_stem
from autoq.storage import Location

# A picture that has been through autoq has lost its noise, so a new file of it seems to save more than it
# did on the original. A later run must not take that for a gain that the first one missed.
_SECOND_LOSS_SAVES = 0.25
# Near its full width, where scaling does not smooth the original too, it may seem to save 40% and save none.
_NEARLY_FULL_WIDTH, _NEARLY_FULL_SAVES = 0.75, 0.5


@dataclass
class Staging:
    """Holds every file that has been encoded for a site."""

    site: Site
    folder: Location  # the site, as the user spelled it
    scratch: Location
    settings_of: Callable[[str], Settings]
    cache: Cache
    jobs: int | None
    wants_closeups: bool = False

    def __post_init__(self) -> None:
        self.staged: dict[str, Path] = {}  # by path in the site
        self.variants: dict[str, tuple[SourceImage, Variant]] = {}
        self.rows: dict[str, ImageReport] = {}  # by path; none for a variant that an earlier run left
        self.failed: set[str] = set()
        self._results: dict[FileRequest, Variant | None] = {}
        self._fingerprints: dict[str, str] = {}
        self._file_numbers = count()

    def optimize(
        self,
        progress: Callable[[int, int], None],
        *,
        in_place: bool,
        shrunk: Mapping[str, int] | None = None,
    ) -> Iterator[tuple[str, JobResult]]:
        """Every image under its own name, format and size; or only those for which `shrunk` gives a width."""
        paths, widths = list(shrunk or self.site.image_paths), shrunk or {}
        own = (
            replace(
                self.settings_of(path),
                format=("keep",),
                max_width=widths.get(path),
                max_height=None,
                density=1,
            )
            for path in paths
        )
        flags = RunFlags(replaces_later=in_place)
        work = [(path, Recipe(settings)) for path, settings in zip(paths, own, strict=True)]
        for path, result in zip(paths, self._run(work, flags, progress), strict=True):
            row = self.rows[path] = result.rows[0]
            if row.status == "optimized" and row.output:
                self.staged[path] = Path(row.output)
            elif row.output:
                os.unlink(row.output)  # only a copy
            if row.status == "failed":
                self.failed.add(path)
            yield path, result

    def requests(
        self, image: SourceImage, densities: Mapping[int, float], *, with_avif: bool, with_fallback: bool
    ) -> list[FileRequest]:
        if not image.is_searchable or image.path in self.failed:
            return []
        allowed = self.settings_of(image.path).formats_for(image.format)
        allowed = tuple(name for name in allowed if with_avif or name != "avif" or image.format == "avif")
        return list(requests_for(image, self.size(image.path), densities, allowed, with_fallback))

    def encode(self, requests: Iterable[FileRequest], progress: Callable[[int, int], None]) -> None:
        ordered = sorted(requests, key=attrgetter("image.path", "width", "density", "formats"))
        jobs = in_jobs(each for each in ordered if each not in self._results and not self._reuse(each))
        work = [(listed[0].image.path, self._recipe(listed)) for listed in jobs]
        for listed, result in zip(jobs, self._run(work, RunFlags(), progress), strict=True):
            self._results.update(dict.fromkeys(listed))
            for row in result.rows:
                self._keep(row, listed)

    def own(self, image: SourceImage) -> Variant:
        return Variant(image.path, image.width, image.format, self.size(image.path))

    def made(
        self,
        image: SourceImage,
        requests: Sequence[FileRequest],
        widths: Sequence[int],
        others: Sequence[Variant] = (),
    ) -> list[Variant]:
        """The files that may be offered to screens that want `widths`, and are offered `others` anyway."""
        variants = list(filter(None, map(self._results.get, requests)))
        earlier = [each for each in variants if each.path not in self.staged]
        is_gain = (_is_clear_gain(each, self.own(image), [*earlier, *others], widths) for each in variants)
        return variants if not image.is_optimized or any(is_gain) else earlier

    def widest(self, image: SourceImage) -> int:
        settings = self.settings_of(image.path)
        by_height = (settings.max_height or image.height) * image.width // image.height
        return max(1, min(image.width, settings.max_width or image.width, by_height))

    def size(self, path: str) -> int:
        """As it will be written."""
        return self.staged[path].stat().st_size if path in self.staged else self.site.files.sizes.get(path, 0)

    def closeup(self, path: str) -> bytes | None:
        output = self.rows[path].output if path in self.rows else None
        return file.read_bytes() if output and (file := _closeup_file(output)).exists() else None

    def fingerprint(self, image: SourceImage) -> str:
        """Of the optimized file, which is what a later run in place will find."""
        if image.path not in self._fingerprints:
            staged = self.staged.get(image.path)
            sha256 = sha256_of(staged.read_bytes()) if staged else self.site.files.sha256(image.path)
            self._fingerprints[image.path] = fingerprint(image.path, sha256)
        return self._fingerprints[image.path]

    def _recipe(self, requests: Sequence[FileRequest]) -> Recipe:
        path = requests[0].image.path
        variants = tuple((each.width, each.formats, each.density) for each in requests)
        settings = replace(self.settings_of(path), max_height=None)
        return Recipe(settings, variants=variants, knee=self.rows[path].knee)

    def _keep(self, row: ImageReport, requests: Sequence[FileRequest]) -> None:
        at_width = [request for request in requests if request.width == row.width]
        if row.status != "optimized" or not row.output or not row.format:
            return
        # A picture that the requested formats cannot hold comes back in its own.
        for request in [each for each in at_width if row.format in each.formats] or at_width[:1]:
            earlier = self._results[request]
            if earlier is not None and row.bytes_after >= earlier.size:
                continue
            if not (request.image.is_optimized and self._reuse_twin(request, row.format)):
                name = self._name(request, row.format)
                variant = Variant(name, request.width, row.format, row.bytes_after, request.density)
                self.staged[variant.path], self.rows[variant.path] = Path(row.output), row
                self._add(request, variant)

    def _settings(self, request: FileRequest) -> Settings:
        settings = self.settings_of(request.image.path)
        return replace(
            settings,
            format=request.formats,
            max_width=request.width,
            max_height=None,
            density=request.density,
        )

    def _name(self, request: FileRequest, format: str) -> str:
        tag = variant_tag(self.fingerprint(request.image), self._settings(request))
        return f"{variant_stem(request.image.path)}-{request.width}w.{tag}{usual_suffix(format)}"

    def _reuse(self, request: FileRequest) -> bool:
        """An earlier run in place made it from the original, which is gone now."""
        formats = WRITABLE_FORMATS if request.image.is_optimized else ()
        return any(self._take(request, self._name(request, format), format) for format in formats)

    def _reuse_twin(self, request: FileRequest, format: str) -> bool:
        """A file of this width and format, which an earlier run chose from among other formats."""
        allowed = self.settings_of(request.image.path).formats_for(request.image.format)
        choices = (each for size in range(len(allowed)) for each in combinations(allowed, size + 1))
        names = (self._name(replace(request, formats=each), format) for each in choices)
        return any(self._take(request, name, format) for name in names)

    def _take(self, request: FileRequest, path: str, format: str) -> bool:
        if path not in self.site.files.sizes or not read_variant(self.site.files, path):
            return False
        self._add(request, Variant(path, request.width, format, self.site.files.sizes[path], request.density))
        return True

    def _add(self, request: FileRequest, variant: Variant) -> None:
        self._results[request] = variant
        self.variants[variant.path] = request.image, variant

    def _run(
        self, work: Sequence[tuple[str, Recipe]], flags: RunFlags, progress: Callable[[int, int], None]
    ) -> Iterator[JobResult]:
        if not work:
            return
        wanted = self.wants_closeups
        flags = replace(flags, pack_closeups=wanted or self.cache.lasting, report_closeups=wanted)
        jobs = (self._job(path, recipe, flags) for path, recipe in work)
        with (
            local_backend(self.jobs, len(work)) as backend,
            closing(Dispatcher(backend, len(work), progress).run(jobs)) as results,
        ):
            yield from (_set_closeups_aside(result.stored()) for _, result in results)

    def _job(self, path: str, recipe: Recipe, flags: RunFlags) -> tuple[Job, Hashable]:
        """With the key that identical searches share."""
        own_name = f"{next(self._file_numbers)}{posixpath.splitext(path)[1]}"
        names = Names(self.scratch, own_name, (own_name,))
        cache, size = None if recipe.settings.force else self.cache, self.site.files.sizes[path]
        job = Job(self.folder.child(path), size, recipe, names, flags, cache)
        try:
            return job, cache and (self.site.files.sha256(path), recipe)
        except OSError:
            return job, None  # the job will fail, and say why


def _closeup_file(output: str) -> Path:
    return Path(f"{output}.closeup")


def _set_closeups_aside(result: JobResult) -> JobResult:
    """Which of them a report shows is known only at the end, and all would not fit in memory."""
    for row, closeup in zip(result.rows, result.closeups, strict=True):
        if row.output and closeup:
            _closeup_file(row.output).write_bytes(closeup)
    return result


def _is_clear_gain(new: Variant, own: Variant, earlier: Sequence[Variant], widths: Sequence[int]) -> bool:
    """Whether some screen would load much less with this file than with those that the site has."""
    served = [width for width in widths if width <= new.width]
    if not served:
        return False
    lightest = min(each.size for each in (own, *earlier) if each.width >= min(max(served), own.width))
    share = _NEARLY_FULL_SAVES if new.width > _NEARLY_FULL_WIDTH * own.width else _SECOND_LOSS_SAVES
    return new.size <= (1 - share) * lightest
