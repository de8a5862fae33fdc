"""Writes the site, in an order that leaves it whole whenever the run is stopped."""

import filecmp
import os
import posixpath
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from autoq.batch.cache import sha256_of
from autoq.batch.discover import PAGE_SUFFIXES
from autoq.errors import AutoqError, UsageError
from autoq.site.files import SiteFiles
from autoq.site.siblings import compressor, siblings_of
from autoq.storage import is_within, locate
from autoq.storage.writing import clear_stale_temporaries, replacing, write_atomically


def check_output(folder: str, output: str) -> None:
    if "://" in output:
        raise UsageError(f"{output}: a site is written to a folder on this machine; upload it from there")
    source, target = os.path.realpath(folder), os.path.realpath(output)
    if is_within(source, target) or (os.path.isdir(target) and os.path.samefile(source, target)):
        raise UsageError(f"{output} holds the site itself; give -o another folder, or use --in-place")
    if blocking := locate(target).blocking_file():
        raise UsageError(f"cannot write into {output}: {blocking} is not a folder")


@dataclass(frozen=True)
class SiteWriter:
    """Rewrites nothing that is already right."""

    files: SiteFiles
    target: str  # a real path; the site's own, in place
    preserve_times: bool = False

    @property
    def in_place(self) -> bool:
        return self.target == self.files.root

    def write(self, changed: Mapping[str, bytes | Path]) -> None:
        """`changed` holds the new files and the new contents of old ones."""
        if self.in_place:
            self._refuse_newer(changed)
        os.makedirs(self.target, exist_ok=True)
        for folder in ["", *self.files.folders]:
            self._prepare_folder(folder)
        siblings = {path + suffix for path in changed for suffix in self._refreshed_siblings(path)}
        paths = changed.keys() if self.in_place else (self.files.sizes.keys() | changed.keys()) - siblings
        for path in sorted(paths, key=self._order):
            content = changed.get(path, Path(self.files.on_disk(path)))
            for suffix in self._refreshed_siblings(path) if path in changed else ():
                if compress := compressor(suffix):
                    self._write(
                        path + suffix,
                        compress(content.read_bytes() if isinstance(content, Path) else content),
                    )
            self._write(path, content)
        for link in () if self.in_place else self.files.links:
            self._link(link)

    def _order(self, path: str) -> tuple[int, bool, str]:
        """Whatever a file names is there before it, and a variant before its source is replaced."""
        names_files = 2 if path.lower().endswith(PAGE_SUFFIXES) else path.lower().endswith(".css")
        return names_files, path in self.files.sizes, path

    def _refreshed_siblings(self, path: str) -> list[str]:
        return [suffix for suffix in siblings_of(self.files, path) if compressor(suffix)]

    def _refuse_newer(self, paths: Iterable[str]) -> None:
        for path in paths:
            if path in self.files.sizes and sha256_of(self.files.read(path)) != self.files.sha256(path):
                raise AutoqError(
                    f"{self.files.on_disk(path)} changed while autoq was running; nothing was written"
                )

    def _prepare_folder(self, folder: str) -> None:
        target = self._target_of(folder)
        if folder and os.path.islink(target):
            os.unlink(target)  # left by an earlier build; writing through it could leave the folder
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

    def _link(self, link: str) -> None:
        source, target, inside = self.files.on_disk(link), self._target_of(link), self.files.real_path(link)
        folder = posixpath.dirname(link) or "."
        leads_to = os.path.realpath(source) if inside is None else os.path.relpath(inside, folder)
        if os.path.islink(target) and os.readlink(target) == leads_to:
            return
        with suppress(FileNotFoundError):
            os.unlink(target)
        os.symlink(leads_to, target, target_is_directory=os.path.isdir(source))

    def _target_of(self, path: str) -> str:
        return os.path.join(self.target, *path.split("/")) if path else self.target


def _holds(target: str, content: bytes | Path) -> bool:
    if os.path.islink(target) or not os.path.isfile(target):
        return False
    if isinstance(content, Path):
        filecmp.clear_cache()  # it goes by size and time, which may stay the same
        return filecmp.cmp(content, target, shallow=False)
    return os.path.getsize(target) == len(content) and Path(target).read_bytes() == content
