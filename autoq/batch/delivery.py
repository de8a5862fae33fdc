"""Puts a job's results under their planned names, and rewrites nothing that is already right."""

import hashlib
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from autoq.batch.cache import Product
from autoq.batch.planning import Names
from autoq.batch.records import ImageReport
from autoq.batch.storage import LocalLocation, Location, Stamp
from autoq.errors import ImageError
from autoq.image.formats import check_file_size
from autoq.settings import READ_ONLY_SUFFIXES, SUFFIXES, format_of_suffix

if TYPE_CHECKING:
    from autoq.batch.job import Job

# Thumbnails of one picture differ by 1 or 2 levels after compression, and those of two pictures by tens.
_THUMBNAIL_SIDE = 32
_SAME_PICTURE_RMSE = 5
_COPIED_WHOLE = 8_000_000  # bytes; a bucket takes these in one request


class NeedsSearch(Exception):
    """The cache alone cannot finish this job."""


@dataclass(frozen=True)
class Delivery:
    job: "Job"
    stamp: Stamp
    source_data: bytes
    source_format: str
    may_decode: bool

    def deliver(self, product: Product, notes: list[str], cached: bool) -> ImageReport:
        job, row = self.job, product.row
        target, more_notes = None, []
        if job.names:
            ending = self._ending(row, job.names)
            if (
                ending
                and job.terms.in_place
                and (earlier := self._earlier_output(product, job.names, ending))
            ):
                return replace(
                    earlier, source=job.source.shown, notes=(*earlier.notes, *notes), cached=cached
                )
            name = job.names.first_free(ending) if ending else job.names.own
            target = job.names.folder.child(name)
            more_notes = self._notes_on_name(row, job.names, name, ending)
            if not job.terms.dry_run:
                self._write(product, target, replaces_source=job.terms.in_place and not ending)
        output = target.shown if target and not job.terms.dry_run else None
        all_notes = (*row.notes, *notes, *more_notes)
        return replace(row, source=job.source.shown, output=output, notes=all_notes, cached=cached)

    def _ending(self, row: ImageReport, names: Names) -> str:
        """What follows the stem, such as `-480w.webp`; nothing when the output takes its own name."""
        assert self.job.recipe and row.format
        recipe, terms = self.job.recipe, self.job.terms
        own_suffix = os.path.splitext(names.own)[1]
        suffix_fits = format_of_suffix(own_suffix) == row.format
        suffix = own_suffix if suffix_fits else (SUFFIXES | READ_ONLY_SUFFIXES)[row.format][0]
        if terms.to_file:
            return "" if suffix_fits else suffix
        if row.status == "kept":
            return ""
        if recipe.widths:
            return f"-{row.width}w{suffix}"
        if row.format == self.source_format:
            # A misnamed file keeps its name, so that links hold, unless its format was asked for by name.
            asked_for = row.format in recipe.settings.format and not terms.in_place
            return suffix if asked_for and not suffix_fits else ""
        shares_own_name = recipe.each_format and "keep" in recipe.settings.format
        return "" if suffix_fits and not terms.in_place and not shares_own_name else suffix

    def _notes_on_name(self, row: ImageReport, names: Names, name: str, ending: str) -> list[str]:
        usual = os.path.splitext(names.own)[0] + ending
        if ending and self.job.terms.to_file:
            return [f"named {name}, because it is not in the format of {names.own}"]
        if ending and name != usual:
            return [f"named {name}, because {usual} could belong to another image"]
        if not ending and self.job.terms.in_place and row.status == "optimized" and self.stamp.links > 1:
            return ["it had other hard links, which keep the old bytes"]
        return [names.note] if names.note else []

    def _earlier_output(self, product: Product, names: Names, ending: str) -> ImageReport | None:
        """In place no other file is ever replaced, so one that already is this output ends the work."""
        for name in names.existing(ending):
            sibling = names.folder.child(name)
            row = replace(
                product.row, output=sibling.shown, status="kept", reason=f"already written as {name}"
            )
            if _holds(sibling, row.bytes_after, product.digest):
                return row
            if not self.may_decode:
                raise NeedsSearch
            if _shows_same_picture(sibling, self._data(product)):
                note = f"{name} already shows this picture and was left alone; delete it to write it again"
                size = sibling.stamp().size
                unknown = replace(row, quality=None, score=None, ssimulacra2=None, rmse=None, chord=None)
                return replace(unknown, notes=(note,), bytes_after=size, candidates=())
        return None

    def _write(self, product: Product, target: Location, replaces_source: bool) -> None:
        times_ns = self.stamp.times_ns if self.job.terms.preserve_times else None
        if replaces_source:
            if product.row.status == "kept":
                return None
            if self.job.source.stamp().version != self.stamp.version:
                raise ImageError("it changed while it was being optimized, and was left alone")
            target = target.resolved()  # a link that was named stays a link
        elif _holds(target, product.row.bytes_after, product.digest):
            return _set_times(target, times_ns)
        data = self._data(product)
        try:
            target.write(data, content_type=f"image/{product.row.format}", times_ns=times_ns)
        except OSError as error:
            raise OSError(f"cannot write {target.shown}: {error.strerror or error}") from None

    def _data(self, product: Product) -> bytes:
        if product.row.status == "kept":
            return self.source_data
        data = product.data or (self.job.cache.file(product.digest) if self.job.cache else None)
        if data is None:
            raise NeedsSearch
        return data


def copy_source(job: "Job") -> str | None:
    """Copy the source as it is, and say where to."""
    if job.names is None or job.terms.dry_run:
        return None
    stamp, target = job.source.stamp(), job.names.folder.child(job.names.own)
    times_ns = stamp.times_ns if job.terms.preserve_times else None
    if _size(target) == stamp.size and _digest(target) == _digest(job.source):
        _set_times(target, times_ns)
    else:
        data = job.source.read() if stamp.size <= _COPIED_WHOLE else job.source.chunks()
        target.write(data, times_ns=times_ns)
    return target.shown


def _holds(file: Location, size: int, digest: str) -> bool:
    return _size(file) == size and _digest(file) == digest


def _size(file: Location) -> int | None:
    try:
        return file.stamp().size
    except OSError:
        return None


def _digest(file: Location) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


def _set_times(file: Location, times_ns: tuple[int, int] | None) -> None:
    if times_ns and isinstance(file, LocalLocation) and not os.path.islink(file.path):
        os.utime(file.path, ns=times_ns)


def _shows_same_picture(file: Location, data: bytes) -> bool:
    import numpy as np

    from autoq.image.read import read_picture

    def thumbnail(encoded: bytes) -> tuple[tuple[int, int], np.ndarray]:
        picture = read_picture(encoded)
        small = picture.resized(_THUMBNAIL_SIDE, _THUMBNAIL_SIDE).in_srgb().over(0.5)
        return (picture.width, picture.height), small.pixels[..., :3].astype(np.float32)

    try:
        check_file_size(file.stamp().size)
        (size, theirs), (our_size, ours) = thumbnail(file.read()), thumbnail(data)
    except (OSError, ImageError):
        return False
    return size == our_size and float(np.sqrt(np.mean((ours - theirs) ** 2))) <= _SAME_PICTURE_RMSE
