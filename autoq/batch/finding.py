"""Lists the files under the paths that were given, before anything is written."""

import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

from autoq.batch.records import cause_of
from autoq.batch.storage import LocalLocation, Location
from autoq.batch.writing import is_temporary
from autoq.config import Config, Globs
from autoq.errors import UsageError
from autoq.settings import format_of_suffix

if TYPE_CHECKING:
    from autoq.batch.remote import RemoteLocation

REPORT_FOLDER = "autoq-report"
_NEVER_ENTERED = (".git", ".hg", ".svn", REPORT_FOLDER)
_OTHER_PEOPLES = frozenset(["node_modules", ".venv"])


@dataclass(frozen=True, slots=True)
class Folder:
    location: Location
    real_path: str
    relative: str  # from the input folder: empty, or with a slash at the end
    glob_prefix: str  # the same, as the config's globs see it


@dataclass(frozen=True, slots=True)
class Source:
    """One file. A run holds one of these for each, so it is kept small."""

    folder: Folder
    name: str
    size: int = 0
    is_image: bool = True  # otherwise it is only copied
    tag: str = ""  # equal for equal content, where a listing says so
    link_target: str | None = None
    is_unfollowed_link: bool = False
    failure: str | None = None

    @property
    def location(self) -> Location:
        return self.folder.location.child(self.name)


@dataclass(frozen=True)
class Finder:
    config: Config = field(default_factory=Config)
    exclude: Globs = field(default_factory=Globs)  # of the flags; the config has its own
    off_limits: frozenset[str] = frozenset()  # real paths: the output and cache folders
    in_place: bool = False
    copy_all: bool = False

    def find(self, paths: Sequence[Location]) -> list[Source]:
        kinds = [is_folder(path) for path in paths]
        if len(paths) == 1:
            return list(self._under(paths[0]) if kinds[0] else self._named(paths[0]))
        sources: dict[tuple[str, str], Source] = {}
        for path, folder in zip(paths, kinds, strict=True):
            # A shell's `*` names these too, from the second run on.
            if folder and (path.resolved().path in self.off_limits or path.split()[1] == REPORT_FOLDER):
                continue
            for source in self._under(path) if folder else self._named(path):
                real_path = source.link_target or os.path.join(source.folder.real_path, source.name)
                mirrored_as = "" if self.in_place else source.folder.relative + source.name
                sources.setdefault((real_path, mirrored_as), source)
        return list(sources.values())

    def _named(self, file: Location) -> Iterator[Source]:
        parent, name = file.split()
        folder = self._top_folder(parent)
        try:
            source = Source(folder, name, file.stamp().size)
        except OSError as error:
            source = Source(folder, name, failure=cause_of(error, file.path))
        if isinstance(file, LocalLocation) and os.path.islink(file.path):
            source = replace(source, link_target=file.resolved().path)
        if not self._excluded(folder, name):
            yield source
        elif self.copy_all:
            yield replace(source, is_image=False)

    def _under(self, location: Location) -> Iterable[Source]:
        top = self._top_folder(location)
        return self._walk(top, ()) if isinstance(location, LocalLocation) else self._list_bucket(top)

    def _top_folder(self, location: Location) -> Folder:
        inside = self.config.path_of(location.path) if isinstance(location, LocalLocation) else None
        return Folder(location, location.resolved().path, "", "" if inside in (None, ".") else f"{inside}/")

    def _walk(self, folder: Folder, ancestors: tuple[str, ...]) -> Iterator[Source]:
        try:
            with os.scandir(folder.location.path) as listing:
                names = sorted(entry.name for entry in listing if not is_temporary(entry.name))
        except OSError as error:
            yield Source(
                folder, "", failure=f"cannot list the folder: {cause_of(error, folder.location.path)}"
            )
            return
        inner_folders = []
        for name in names:
            path = os.path.join(folder.location.path, name)
            try:
                found = os.lstat(path)
                is_link = stat.S_ISLNK(found.st_mode)
                found = os.stat(path) if is_link else found
            except OSError as error:
                if self._is_image(folder, name):
                    yield Source(folder, name, failure=cause_of(error, path))
                continue
            if stat.S_ISDIR(found.st_mode):
                inner_folders += [] if is_link and self.in_place else [name]
            elif (is_image := self._is_image(folder, name)) or (
                self.copy_all and stat.S_ISREG(found.st_mode)
            ):
                if is_link and self.in_place:
                    yield Source(folder, name, found.st_size, is_unfollowed_link=True)
                else:
                    target = os.path.realpath(path) if is_link else None
                    yield Source(folder, name, found.st_size, is_image, link_target=target)
        ancestors = (*ancestors, folder.real_path)
        for name in inner_folders:
            inner = _inner_folder(folder, name)
            unwanted = name in _OTHER_PEOPLES or self._excluded(folder, f"{name}/")
            if (
                self._may_enter(inner, ancestors)
                and name not in _NEVER_ENTERED
                and (self.copy_all or not unwanted)
            ):
                yield from self._walk(inner, ancestors)

    def _may_enter(self, folder: Folder, ancestors: tuple[str, ...]) -> bool:
        """False for a link that leads back up, and for autoq's own folders."""
        if any(is_within(ancestor, folder.real_path) for ancestor in ancestors):
            return False
        # An input may itself lie in the output folder; it is walked all the same.
        return not any(
            is_within(folder.real_path, own) and not is_within(ancestors[-1], own) for own in self.off_limits
        )

    def _list_bucket(self, top: Folder) -> Iterator[Source]:
        folders = {"": top}
        inner_limits = [own for own in self.off_limits if not is_within(top.real_path, own)]
        for relative, size, tag in cast("RemoteLocation", top.location).files():
            parent, _, name = relative.rpartition("/")
            if not _is_plain_path(relative):
                if self.copy_all or format_of_suffix(os.path.splitext(name)[1]):
                    yield Source(top, relative, size, failure="its key could lead out of the output folder")
                continue
            if parent not in folders:
                folders[parent] = _inner_folder(top, parent)
            folder = folders[parent]
            if REPORT_FOLDER in parent.split("/") or any(
                is_within(folder.real_path, own) for own in inner_limits
            ):
                continue
            if (is_image := self._is_image(folder, name)) or self.copy_all:
                yield Source(folder, name, size, is_image, tag)

    def _is_image(self, folder: Folder, name: str) -> bool:
        return (
            format_of_suffix(os.path.splitext(name)[1]) is not None
            and not name.startswith("._")  # macOS keeps a file's attributes under this name
            and _OTHER_PEOPLES.isdisjoint(folder.relative.split("/"))
            and not self._excluded(folder, name)
        )

    def _excluded(self, folder: Folder, name: str) -> bool:
        configured = self.config.run_options.get("exclude")
        if configured and configured.match(folder.glob_prefix + name):
            return True
        if not self.exclude:
            return False
        # People write a flag's glob from the input folder as often as from the working folder.
        spellings = [folder.relative + name]
        if isinstance(folder.location, LocalLocation) and is_within(folder.real_path, os.getcwd()):
            spellings.append(f"{os.path.relpath(folder.real_path)}/{name}".removeprefix("./"))
        return any(self.exclude.match(spelling.replace(os.sep, "/")) for spelling in spellings)


def is_folder(path: Location) -> bool:
    try:
        return path.is_folder()
    except OSError as error:
        if isinstance(path, LocalLocation) and os.path.lexists(path.path):
            return False  # a broken link fails by itself, like any unreadable file
        raise UsageError(f"{path.shown}: {error.strerror}") from None


def is_within(path: str, folder: str) -> bool:
    stem = folder.rstrip("/" + os.sep)
    return path == folder or path.startswith((stem + "/", stem + os.sep))


def _inner_folder(folder: Folder, name: str) -> Folder:
    location = folder.location.child(name)
    return Folder(
        location, location.resolved().path, f"{folder.relative}{name}/", f"{folder.glob_prefix}{name}/"
    )


def _is_plain_path(key: str) -> bool:
    """Whether a key means the same as a path on any disk and in any store."""
    parts = key.replace("\\", "/").split("/")
    if os.name == "nt" and (":" in key or any(not part.strip(". ") for part in parts)):
        return False
    return "\0" not in key and "?versionId=" not in key and not {"", ".", ".."}.intersection(parts)
