"""Does a job, wherever it runs: read the source, look it up or search, write."""

import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from autoq.batch.cache import Cache, CachedOutput
from autoq.batch.job import Job, JobResult, failed_row, unsearched_row
from autoq.batch.output import OutputWriter, Placement, copy_source
from autoq.batch.records import ImageReport
from autoq.config import Recipe
from autoq.errors import ImageError, LimitError, WriteError, cause_of, is_full_disk
from autoq.formats import HINTED_FORMATS, WRITABLE_FORMATS, display_name, format_of_suffix
from autoq.hashing import sha256_of
from autoq.image.framing import framing_for
from autoq.image.header import check_file_size, header_size, sniff
from autoq.notes import LASTING_CODES, Note, Reason
from autoq.settings import Settings


def process(job: Job, threads: int = 1) -> JobResult:
    """A bad file gives a failed row, not an error."""
    if job.flags.versions is not None:
        from autoq.codecs.versions import require_same_versions, versions

        require_same_versions(job.flags.versions, versions(), "a worker")
    try:
        if job.recipe is None or job.failure or job.is_unfollowed_link:
            return _pass_over(job)
        image = _SourceImage(job, job.recipe)
        if placements := image.look_up():
            return image.write(placements, from_cache=True)
        return image.write(image.compute(threads), from_cache=False)
    except Exception as error:
        return _give_up(job, cause_of(error, job.source.path), error)


def process_from_cache(job: Job) -> JobResult | None:
    """Does the job if that needs no image library; None if it does."""
    try:
        if job.recipe is None or job.failure or job.is_unfollowed_link:
            return _pass_over(job)
        if job.cache is None:
            return None
        image = _SourceImage(job, job.recipe)
        placements = image.look_up()
        if not placements or any(placement.siblings for placement in placements):
            return None
        return image.write(placements, from_cache=True)
    except Exception as error:
        return _give_up(job, cause_of(error, job.source.path), error)


class _SourceImage:
    """A job's source, read into memory."""

    def __init__(self, job: Job, recipe: Recipe) -> None:
        stat = job.source.stat()
        check_file_size(stat.size)
        self._job, self._recipe, self._data = job, recipe, job.source.read()
        self._format = sniff(self._data)
        self._writer = OutputWriter(job, stat, self._format)
        # Widths are written beside the source, which stays as the other copy.
        self._in_place = job.flags.in_place and not recipe.widths
        # Other formats get no hint, so their entries serve every kind of run.
        self._hint = job.flags.hints and self._format in HINTED_FORMATS
        self._refuses_damage = bool(recipe.settings.max_bytes) and (
            job.flags.in_place or job.flags.replaces_later
        )
        self._may_convert = self._format not in WRITABLE_FORMATS and not recipe.settings.format_is_named
        self._key = self._key_of(sha256_of(self._data))

    def look_up(self) -> list[Placement]:
        """Empty unless the cache has the rows, and the bytes of every output that is not yet in its place."""
        cache = self._job.cache
        if cache is None:
            return []
        placements = []
        for output in cache.get(self._key, self._job.flags.report_closeups) or ():
            placement = self._writer.place(output)
            if placement.needs_data:
                data = self._data if output.row.status == "kept" else cache.file(output.sha256)
                if data is None:
                    return []
                placement = replace(placement, output=replace(output, data=data))
            placements.append(placement)
        return placements

    def compute(self, threads: int) -> list[Placement]:
        cache, recipe = self._job.cache, self._recipe
        outputs = _distinct(self._outputs(threads))
        if cache:
            cache.put(self._key, outputs)
            if self._in_place and not recipe.each_format:
                _remember_as_optimized(cache, self._key_of(outputs[0].sha256), outputs[0])
        return [self._writer.place(output) for output in outputs]

    def write(self, placements: list[Placement], *, from_cache: bool) -> JobResult:
        job, suffix = self._job, os.path.splitext(self._job.source.path)[1]
        misnamed = format_of_suffix(suffix) not in (None, self._format)
        notes = [Note.WRONG_SUFFIX(suffix=suffix, format=display_name(self._format))] * misnamed
        cached = from_cache and job.cache is not None and job.cache.lasting
        rows = (self._writer.write(placement, notes) for placement in placements)
        return JobResult(
            tuple(replace(row, source=job.source.shown, cached=cached) for row in rows),
            tuple(each.output.closeup if job.flags.report_closeups else None for each in placements),
        )

    def _key_of(self, source_sha256: str) -> str:
        cache = self._job.cache
        circumstances = self._in_place, self._hint, self._refuses_damage, self._may_convert
        return cache.key(source_sha256, self._recipe, *circumstances) if cache else ""

    def _outputs(self, threads: int) -> Iterator[CachedOutput]:
        from autoq import pipeline
        from autoq.batch.closeups import pack_closeup

        variants = _variants(self._recipe, self._data, self._format)
        for found in pipeline.run_each(
            self._data,
            variants,
            knee=self._recipe.knee,
            in_place=self._in_place,
            refuses_damage=self._refuses_damage,
            are_optional=bool(self._recipe.variants),
            hint=self._hint,
            threads=threads,
        ):
            closeup = None
            if found.original and self._job.flags.pack_closeups:
                closeup = pack_closeup(found.original, found.closeup)
            data = found.result.data
            yield CachedOutput(ImageReport.from_pipeline(found, ""), sha256_of(data), data, closeup)


def _variants(recipe: Recipe, data: bytes, source_format: str) -> list[Settings]:
    settings = recipe.settings
    if recipe.variants:
        return [
            replace(settings, max_width=width, format=formats, density=density)
            for width, formats, density in recipe.variants
        ]
    formats: list[tuple[str, ...]] = [
        (name,) for name in settings.formats_for(source_format) if recipe.each_format
    ]
    sized = [settings]
    if recipe.widths:
        size = header_size(io.BytesIO(data))
        if size and all(size) and settings.shape:
            size = framing_for(size, settings).output
        widest = min(size[0] if size else recipe.widths[-1], settings.max_width or recipe.widths[-1])
        sized = [settings.at_width(width) for width in sorted({min(each, widest) for each in recipe.widths})]
    return [replace(each, format=names) for each in sized for names in formats or [settings.format]]


def _distinct(outputs: Iterable[CachedOutput]) -> list[CachedOutput]:
    """One for each format and width: a format that cannot hold the image falls back on another."""
    smallest: dict[tuple[str | None, int | None], CachedOutput] = {}
    for output in outputs:
        kind = output.row.format, output.row.width
        smallest[kind] = min(smallest.get(kind, output), output, key=lambda each: each.row.bytes_after)
    return list(smallest.values())


def _remember_as_optimized(cache: Cache, key: str, output: CachedOutput) -> None:
    """In place, this output is the next run's source."""
    from autoq.batch.closeups import thumbnail_only

    row = output.row
    if row.status == "optimized":
        kept = ImageReport("", None, "kept", "", format=row.format, width=row.width, height=row.height)
        kept = replace(kept, score=100.0, ssimulacra2=100.0, rmse=0.0).with_reason(Reason.ALREADY_OPTIMIZED())
        kept = replace(kept, bytes_before=row.bytes_after, bytes_after=row.bytes_after)
        notes = {
            code: text for code, text in zip(row.note_codes, row.notes, strict=True) if code in LASTING_CODES
        }
        kept = replace(
            kept, notes=tuple(notes.values()), note_codes=tuple(notes), metadata_bytes=row.metadata_bytes
        )
        thumbnail = output.closeup and thumbnail_only(output.closeup)
        as_source = CachedOutput(kept, output.sha256, closeup=thumbnail)
        cache.put(key, [as_source])


def _pass_over(job: Job) -> JobResult:
    """For a job with nothing to optimize."""
    if job.failure:
        return _give_up(job, job.failure)
    if job.is_unfollowed_link:
        return JobResult(
            (replace(unsearched_row(job, "kept", Reason.LINK()), output=job.source.shown),), (None,)
        )
    copy_source(job)
    return JobResult()


def _give_up(job: Job, cause: str, error: Exception | None = None) -> JobResult:
    """A failed row. Within the limits, the source is copied to an output folder, so that it has no hole."""
    row, is_over_limit = failed_row(job, cause), _may_break_limit(job, error)
    is_unwritten = error is not None and (isinstance(error, WriteError) or is_full_disk(error))
    if job.recipe and not (job.flags.in_place or job.flags.to_file or is_over_limit):
        try:
            row = replace(row, output=copy_source(job))
        except (OSError, ValueError) as copying:
            is_unwritten = is_unwritten or isinstance(copying, WriteError) or is_full_disk(copying)
    notes = [Note.NOT_WRITTEN()] if is_unwritten else [Note.OVER_LIMIT()] * is_over_limit
    width = error.fitting_width if isinstance(error, LimitError) else None
    return JobResult((row.with_notes(*notes),), (None,), width)


def _may_break_limit(job: Job, error: Exception | None) -> bool:
    """The pipeline says so of an image that it was given. After any other failure, nobody knows."""
    if not (job.recipe and job.size):
        return False
    settings = job.recipe.settings
    if isinstance(error, ImageError):
        return isinstance(error, LimitError) or job.size > (settings.max_bytes or job.size)
    return settings.has_limits or bool(job.recipe.widths)
