"""Encodes a site's images through the batch and its cache, into a folder where they wait to be written."""

import json
import os
import posixpath
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from statistics import median_low

from autoq.batch.cache import Cache, sha256_of
from autoq.batch.execution.dispatch import Dispatcher
from autoq.batch.job import Job, JobResult, RunFlags
from autoq.batch.naming import Names
from autoq.batch.records import ImageReport
from autoq.batch.run import local_backend
from autoq.config import Recipe
from autoq.formats import WRITABLE_FORMATS, usual_suffix
from autoq.settings import Settings
from autoq.site.editing.offers import Offer, Variant, make_offer
from autoq.site.reading.images import SourceImage
from autoq.site.reading.site import Site, fingerprint
from autoq.storage import Location

# Characters of a source's name that its variants keep. At four bytes each, a name still fits in 255.
_LONGEST_STEM = 56
_AVIF = ("avif",)


@dataclass(frozen=True)
class _Request:
    """One search: an image at one width, in the smallest of some formats."""

    image: SourceImage
    width: int
    formats: tuple[str, ...]


@dataclass
class Encoder:
    """Holds every file that has been encoded for a site."""

    site: Site
    folder: Location  # the site, as the user spelled it
    staging: Location
    settings_of: Callable[[str], Settings]
    cache: Cache
    jobs: int | None

    def __post_init__(self) -> None:
        self.staged: dict[str, Path] = {}  # by path in the site
        self.variants: dict[str, tuple[SourceImage, Variant]] = {}
        self.failed: set[str] = set()
        self._results: dict[_Request, Variant | None] = {}
        self._scores: dict[str, dict[int, float]] = defaultdict(dict)  # of each image's lossy picks, by width
        self._fingerprints: dict[str, str] = {}
        self._file_numbers = count()

    def optimize(
        self, closeups: bool, progress: Callable[[int, int], None]
    ) -> Iterator[tuple[str, JobResult]]:
        """Every image under its own name, in its own format and size."""
        paths = self.site.image_paths
        own = (
            replace(self.settings_of(path), format=("keep",), max_width=None, max_height=None)
            for path in paths
        )
        flags = RunFlags(pack_closeups=closeups or self.cache.lasting, report_closeups=closeups)
        for path, result in zip(
            paths, self._run(list(zip(paths, own, strict=True)), flags, progress), strict=True
        ):
            row = result.rows[0]
            if row.status == "optimized" and row.output:
                self.staged[path] = Path(row.output)
                self._note_score(path, row)
            elif row.output:
                os.unlink(row.output)  # only a copy
            if row.status == "failed":
                self.failed.add(path)
            yield path, result

    def encode(
        self, widths: Mapping[SourceImage, Sequence[int]], progress: Callable[[int, int], None]
    ) -> None:
        """AVIF comes last, because it aims at the score that the other formats have picked."""
        requests = [
            request
            for image, chosen in widths.items()
            for width in chosen
            for request in self._requests(image, width)
            if request not in self._results and not self._reuse(request)
        ]
        first, last = (
            [each for each in requests if (each.formats == _AVIF) == late] for late in (False, True)
        )
        self._search(first, lambda done, _: progress(done, len(requests)))
        self._search(last, lambda done, _: progress(len(first) + done, len(requests)))

    def offer(self, image: SourceImage, encoded: Sequence[int], wanted: Sequence[int]) -> Offer:
        found = [self._results.get(request) for width in encoded for request in self._requests(image, width)]
        # Where AVIF cannot hold a picture, its search falls back on the source's own format.
        avif = [each for each in found if each and each.format == "avif" != image.format]
        fallback = [each for each in found if each and each not in avif]
        own = Variant(image.path, image.width, image.format, self.size(image.path))
        widths = [min(width, max(encoded)) for width in wanted]
        return make_offer(own, fallback, avif, widths, is_optimized=image.is_optimized)

    def widest(self, image: SourceImage) -> int:
        settings = self.settings_of(image.path)
        by_height = (settings.max_height or image.height) * image.width // image.height
        return max(1, min(image.width, settings.max_width or image.width, by_height))

    def size(self, path: str) -> int:
        """As it will be written."""
        return self.staged[path].stat().st_size if path in self.staged else self.site.files.sizes.get(path, 0)

    def fingerprint(self, image: SourceImage) -> str:
        """Of the optimized file, which is what a later run in place will find."""
        if image.path not in self._fingerprints:
            staged = self.staged.get(image.path)
            sha256 = sha256_of(staged.read_bytes()) if staged else self.site.files.sha256(image.path)
            self._fingerprints[image.path] = fingerprint(image.path, sha256)
        return self._fingerprints[image.path]

    def _search(self, requests: Sequence[_Request], progress: Callable[[int, int], None]) -> None:
        searches = [(request.image.path, self._aimed(request)) for request in requests]
        for request, result in zip(requests, self._run(searches, RunFlags(), progress), strict=True):
            row, self._results[request] = result.rows[0], None
            if row.status == "optimized" and row.output and row.format and row.width == request.width:
                variant = Variant(self._name(request, row.format), row.width, row.format, row.bytes_after)
                self.staged[variant.path] = Path(row.output)
                self._add(request, variant)
                self._note_score(request.image.path, row)

    def _note_score(self, path: str, row: ImageReport) -> None:
        if row.quality is not None and row.score is not None and row.width:
            self._scores[path].setdefault(row.width, row.score)

    def _aimed(self, request: _Request) -> Settings:
        """As in one search over all formats, they are then compared at an equal score."""
        settings, scores = self._settings(request), self._scores[request.image.path]
        has_own_aim = settings.target is not None or settings.max_bytes or settings.lossless
        if request.formats != _AVIF or request.width not in scores or has_own_aim:
            return settings
        # The knee moves by up to three points between neighbouring widths, which is a quarter of the bytes.
        # A score above the picture's usual one is that chance, and no need of the picture's.
        score = min(scores[request.width], median_low(scores.values()))
        band = settings.band
        return replace(
            settings, target=max(band.floor, min(band.ceiling, round(score, 1))), max_rmse=band.max_rmse
        )

    def _requests(self, image: SourceImage, width: int) -> list[_Request]:
        if not image.is_still or image.path in self.failed:
            return []
        allowed = self.settings_of(image.path).formats_for(image.format)
        if width == image.width:
            allowed = tuple(name for name in allowed if name != image.format)
        avif = _AVIF if "avif" in allowed else ()
        fallback = tuple(name for name in allowed if name != "avif")
        return [_Request(image, width, formats) for formats in (avif, fallback) if formats]

    def _settings(self, request: _Request) -> Settings:
        settings = self.settings_of(request.image.path)
        return replace(settings, format=request.formats, max_width=request.width, max_height=None)

    def _name(self, request: _Request, format: str) -> str:
        """It changes with the picture and the settings, so that no cache serves an old one."""
        folder, name = posixpath.split(request.image.path)
        made_from = json.dumps([self.fingerprint(request.image), self._settings(request).as_json()])
        stem, tag = posixpath.splitext(name)[0][:_LONGEST_STEM], sha256_of(made_from.encode())[:8]
        return posixpath.join(folder, f"{stem}-{request.width}w.{tag}{usual_suffix(format)}")

    def _reuse(self, request: _Request) -> bool:
        """An earlier run in place made it from the original, which is gone now."""
        for format in WRITABLE_FORMATS:
            if (path := self._name(request, format)) in self.site.files.sizes:
                self._add(request, Variant(path, request.width, format, self.site.files.sizes[path]))
                return True
        return False

    def _add(self, request: _Request, variant: Variant) -> None:
        self._results[request] = variant
        self.variants[variant.path] = request.image, variant

    def _run(
        self, searches: Sequence[tuple[str, Settings]], flags: RunFlags, progress: Callable[[int, int], None]
    ) -> Iterator[JobResult]:
        if not searches:
            return
        jobs = (self._job(path, settings, flags) for path, settings in searches)
        with (
            local_backend(self.jobs, len(searches)) as backend,
            closing(Dispatcher(backend, len(searches), progress).run(jobs)) as results,
        ):
            yield from (result for _, result in results)

    def _job(self, path: str, settings: Settings, flags: RunFlags) -> tuple[Job, Hashable]:
        """With the key that identical searches share."""
        own_name = f"{next(self._file_numbers)}{posixpath.splitext(path)[1]}"
        names = Names(self.staging, own_name, (own_name,))
        cache, size = None if settings.force else self.cache, self.site.files.sizes[path]
        job = Job(self.folder.child(path), size, Recipe(settings), names, flags, cache)
        try:
            return job, cache and (self.site.files.sha256(path), settings)
        except OSError:
            return job, None  # the job will fail, and say why
