"""The work on one source, wherever it runs: read, look up or search, write."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass, replace

from autoq.batch.cache import Cache, Product, digest_of
from autoq.batch.delivery import Delivery, NeedsSearch, copy_source
from autoq.batch.planning import Names
from autoq.batch.records import ImageReport, cause_of
from autoq.batch.storage import Location
from autoq.config import Recipe
from autoq.errors import UsageError
from autoq.image.formats import check_file_size, display_name, header_size, sniff
from autoq.settings import Settings, format_of_suffix


@dataclass(frozen=True)
class Terms:
    """What holds for every job of a run."""

    in_place: bool = False
    dry_run: bool = False
    to_file: bool = False  # the output is one named file, not a folder
    preserve_times: bool = False
    pack_closeups: bool = False
    report_closeups: bool = False
    versions: dict[str, str] | None = None  # what a worker on another machine must have


@dataclass(frozen=True)
class Job:
    source: Location
    size: int
    recipe: Recipe | None  # None for a file that is only copied
    names: Names | None  # None when nothing may be written
    terms: Terms
    cache: Cache | None = None
    failure: str | None = None  # already known; the source is then only copied
    is_unfollowed_link: bool = False
    mirrored_in: str = ""  # the folder below the top of the output, for URLs


@dataclass(frozen=True)
class Outputs:
    """A job's rows, each with its packed close-up."""

    rows: tuple[ImageReport, ...] = ()
    closeups: tuple[bytes | None, ...] = ()


def process(job: Job, threads: int = 1) -> Outputs:
    """Do the job. A bad file gives a failed row, not an error."""
    if job.terms.versions is not None:
        from autoq.codecs.versions import versions

        require_same_versions(job.terms.versions, versions(), "a worker")
    return _process(job, threads)


def process_without_search(job: Job) -> Outputs | None:
    """Do the job if that needs no image library; None if it does."""
    try:
        return _process(job, threads=0)
    except NeedsSearch:
        return None


def require_same_versions(ours: dict[str, str], theirs: dict[str, str], worker: str) -> None:
    differences = [
        f"{name} {theirs.get(name, 'missing')} there and {ours.get(name, 'missing')} here"
        for name in sorted(ours | theirs)
        if ours.get(name) != theirs.get(name)
    ]
    if differences:
        raise UsageError(
            f"{worker} has other versions, so it would write other bytes: {'; '.join(differences)}. "
            "Install the same versions everywhere"
        )


def failed_row(job: Job, reason: str) -> ImageReport:
    return ImageReport(job.source.shown, None, "failed", reason, bytes_before=job.size, bytes_after=job.size)


def _process(job: Job, threads: int) -> Outputs:
    try:
        if job.failure:
            return _give_up(job, job.failure)
        if job.is_unfollowed_link:
            row = failed_row(job, "a symbolic link, which is not followed in place")
            return Outputs((replace(row, status="kept", output=row.source),), (None,))
        if job.recipe is None:
            copy_source(job)
            return Outputs()
        return _optimize(job, job.recipe, threads)
    except NeedsSearch:
        raise
    except Exception as error:
        return _give_up(job, cause_of(error, job.source.path))


def _optimize(job: Job, recipe: Recipe, threads: int) -> Outputs:
    """With no threads, go only as far as the cache allows."""
    stamp = job.source.stamp()
    check_file_size(stamp.size)
    if not threads and not job.cache:
        raise NeedsSearch
    data = job.source.read()
    source_format = sniff(data)
    delivery = Delivery(job, stamp, data, source_format, may_decode=threads > 0)
    # Widths are written beside the source, which stays as the other copy.
    in_place = job.terms.in_place and not recipe.widths
    key = job.cache.key(digest_of(data), recipe, in_place) if job.cache else ""
    if job.cache and (products := job.cache.get(key, job.terms.report_closeups)):
        with suppress(NeedsSearch):
            return _deliver(job, delivery, products, cached=job.cache.lasting)
    if not threads:
        raise NeedsSearch
    variants = _variants(recipe, data, source_format)
    products = _distinct([_search(data, settings, in_place, threads, job.terms) for settings in variants])
    if job.cache:
        job.cache.put(key, products)
        if in_place and not recipe.each_format:
            _remember_as_finished(job.cache, recipe, products[0])
    return _deliver(job, delivery, products, cached=False)


def _variants(recipe: Recipe, data: bytes, source_format: str) -> list[Settings]:
    settings = recipe.settings
    formats: list[tuple[str, ...]] = [
        (name,) for name in settings.formats_for(source_format) if recipe.each_format
    ]
    widths = [settings.max_width]
    if recipe.widths:
        size = header_size(io.BytesIO(data))
        widest = min(size[0] if size else recipe.widths[-1], settings.max_width or recipe.widths[-1])
        widths = list(dict.fromkeys(min(width, widest) for width in recipe.widths))
    return [
        replace(settings, format=names, max_width=width)
        for width in widths
        for names in formats or [settings.format]
    ]


def _search(data: bytes, settings: Settings, in_place: bool, threads: int, terms: Terms) -> Product:
    from autoq import pipeline
    from autoq.batch.closeups import pack_closeup

    outcome = pipeline.run(data, settings, in_place=in_place, threads=threads)
    closeup = pack_closeup(outcome.closeup) if outcome.closeup and terms.pack_closeups else None
    return Product(
        ImageReport.from_outcome(outcome, ""), digest_of(outcome.result.data), outcome.result.data, closeup
    )


def _distinct(products: list[Product]) -> list[Product]:
    """One for each format and width: a format that cannot hold the image falls back on another."""
    smallest: dict[tuple[str | None, int | None], Product] = {}
    for product in products:
        kind = product.row.format, product.row.width
        smallest[kind] = min(smallest.get(kind, product), product, key=lambda item: item.row.bytes_after)
    return list(smallest.values())


def _remember_as_finished(cache: Cache, recipe: Recipe, product: Product) -> None:
    """In place, this output is the next run's source."""
    row = product.row
    if row.status == "optimized":
        notes = tuple(note for note in row.notes if "GPS" in note)
        kept = ImageReport("", None, "kept", "already optimized by autoq", notes, format=row.format)
        kept = replace(kept, width=row.width, height=row.height, score=100.0, ssimulacra2=100.0, rmse=0.0)
        kept = replace(kept, bytes_before=row.bytes_after, bytes_after=row.bytes_after)
        cache.put(cache.key(product.digest, recipe, True), [Product(kept, product.digest)])


def _deliver(job: Job, delivery: Delivery, products: list[Product], cached: bool) -> Outputs:
    suffix = os.path.splitext(job.source.path)[1]
    misnamed = format_of_suffix(suffix) not in (None, delivery.source_format)
    notes = [f"named {suffix}, but read as the {display_name(delivery.source_format)} that it is"] * misnamed
    rows = tuple(delivery.deliver(product, notes, cached) for product in products)
    return Outputs(
        rows, tuple(product.closeup if job.terms.report_closeups else None for product in products)
    )


def _give_up(job: Job, reason: str) -> Outputs:
    """A failed row. The source is copied to an output folder, so that the site has no hole."""
    row = failed_row(job, reason)
    if job.recipe and not job.terms.in_place and not job.terms.to_file:
        with suppress(OSError, ValueError):
            row = replace(row, output=copy_source(job))
    return Outputs((row,), (None,))
