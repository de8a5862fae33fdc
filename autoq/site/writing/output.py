"""Writes the site, in an order that leaves it whole whenever the run is stopped."""

import filecmp
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from autoq.batch.discover import PAGE_SUFFIXES
from autoq.errors import AutoqError, UsageError
from autoq.formats import is_image_name
from autoq.site.files import SiteFiles
from autoq.site.writing.clearance import claim
from autoq.site.writing.output_folder import OutputFolder, leads_to
from autoq.site.writing.siblings import compressor, siblings_of
from autoq.storage import Location, is_within, locate
from autoq.storage.writing import clear_stale_temporaries, replacing, write_atomically


def check_output(folder: str, output: str) -> None:
    if "://" in output:
        raise UsageError(f"{output}: a site is written to a folder on this machine; upload it from there")
    source, target = os.path.realpath(folder), os.path.realpath(output)
    if is_within(source, target) or (os.path.isdir(target) and os.path.samefile(source, target)):
        raise UsageError(f"{output} holds the site itself; give -o another folder, or use --in-place")
    if blocking := locate(target).blocking_file():
        raise UsageError(f"cannot write into {output}: {blocking} is not a folder")


def remember_replaceable(files: SiteFiles) -> None:
    """Hashes what a run in place may replace, before anything reads it, so that a later save shows.

    Pages and stylesheets are hashed as they are read, since only then is it known which files they are.
    """
    for path in files.sizes:
        for each in [path] * is_image_name(path) + [path + suffix for suffix in siblings_of(files, path)]:
            with suppress(OSError):  # what cannot be read is not replaced
                files.sha256(each)


@dataclass(frozen=True)
class SiteWriter:
    """Rewrites nothing that is already right, and refuses whatever it refuses before its first write."""

    files: SiteFiles
    target: Location  # with its real path; the site's own, in place
    preserve_times: bool = False

    @property
    def in_place(self) -> bool:
        return self.target.path == self.files.root

    def write(self, changed: Mapping[str, bytes | Path], *, dry_run: bool = False) -> None:
        """`changed` holds the new files and the new contents of old ones."""
        if self.in_place and dry_run:
            return
        contents, output = dict(self._contents(changed)), OutputFolder(self.files, self.target)
        if self.in_place:
            for path in contents:
                self._refuse_newer(path, "nothing was written")
        else:
            output.refuse_clashes(contents)
            if output.is_inside_site:
                claim(output, contents, dry_run=dry_run)
        if dry_run:
            return
        for folder in ["", *self.files.folders]:
            self._prepare_folder(folder)
        for path, content in contents.items():
            if self.in_place:  # writing a large site takes long enough for another save
                self._refuse_newer(path, "it was left alone, and the site is whole")
            self._write(path, content)
        if not self.in_place:
            for link, text in output.link_texts().items():
                self._link(link, text)

    def _contents(self, changed: Mapping[str, bytes | Path]) -> Iterator[tuple[str, bytes | Path]]:
        """Every file to write, in order."""
        siblings = {path + suffix for path in changed for suffix in self._refreshed_siblings(path)}
        paths = changed.keys() if self.in_place else (self.files.sizes.keys() | changed.keys()) - siblings
        for path in sorted(paths, key=self._order):
            content = changed.get(path, Path(self.files.on_disk(path)))
            for suffix in self._refreshed_siblings(path) if path in changed else ():
                if compress := compressor(suffix):
                    yield (
                        path + suffix,
                        compress(content.read_bytes() if isinstance(content, Path) else content),
                    )
            yield path, content

    def _order(self, path: str) -> tuple[int, bool, str]:
        """Whatever a file names is there before it, and a variant before its source is replaced."""
        names_files = 2 if path.lower().endswith(PAGE_SUFFIXES) else path.lower().endswith(".css")
        return names_files, path in self.files.sizes, path

    def _refreshed_siblings(self, path: str) -> list[str]:
        return [suffix for suffix in siblings_of(self.files, path) if compressor(suffix)]

    def _refuse_newer(self, path: str, outcome: str) -> None:
        file = self.target.child(path)
        if path in self.files.sizes and not (file.exists() and file.sha256() == self.files.sha256(path)):
            raise AutoqError(f"{file.shown} changed while autoq was running; {outcome}, so run again")

    def _prepare_folder(self, folder: str) -> None:
        target = self._target_of(folder)
        if folder and os.path.islink(target):
            os.unlink(target)  # the site had a link here; writing through it would change other files
        os.makedirs(target, exist_ok=True)
        clear_stale_temporaries(target)

    def _write(self, path: str, content: bytes | Path) -> None:
        target, source = self._target_of(path), self.files.on_disk(path)
        times_ns = None
        if self.preserve_times and path in self.files.sizes:
            found = os.stat(source)
            times_ns = found.st_atime_ns, found.st_mtime_ns
        if _holds(target, content):
            return
        is_new = not os.path.lexists(target)
        if isinstance(content, bytes):
            write_atomically(target, content, times_ns=times_ns, sync=self.in_place)
        else:
            with (
                content.open("rb") as reader,
                replacing(target, times_ns=times_ns, sync=self.in_place) as writer,
            ):
                shutil.copyfileobj(reader, writer)
        if is_new and path in self.files.sizes and os.access(source, os.X_OK):
            with suppress(OSError):
                shutil.copymode(source, target)  # a CGI script must stay executable

    def _link(self, link: str, text: str) -> None:
        target = self.target.child(link)
        if not leads_to(target, text):
            with suppress(FileNotFoundError):
                target.delete()
            os.symlink(text, target.path, target_is_directory=os.path.isdir(self.files.on_disk(link)))

    def _target_of(self, path: str) -> str:
        return self.target.child(path).path if path else self.target.path


def _holds(target: str, content: bytes | Path) -> bool:
    if os.path.islink(target) or not os.path.isfile(target):
        return False
    if isinstance(content, Path):
        filecmp.clear_cache()  # it goes by size and time, which may stay the same
        return filecmp.cmp(content, target, shallow=False)
    return os.path.getsize(target) == len(content) and Path(target).read_bytes() == content
