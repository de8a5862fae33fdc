"""Where files live. The rest of the batch sees only `Location`, whether on a disk or in a bucket."""

import os
import re
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple, Self

from autoq.batch.writing import write_atomically

_CHUNK_BYTES = 1 << 20


class Stamp(NamedTuple):
    size: int
    version: object  # changes when the file is written
    times_ns: tuple[int, int] | None = None  # of access and of modification
    links: int = 1


@dataclass(frozen=True)
class Location(ABC):
    """A file or folder. It can be sent to another process or machine, and holds no credentials."""

    shown: str  # extends what was typed
    path: str  # does not depend on the working folder

    @abstractmethod
    def child(self, relative: str) -> Self: ...

    @abstractmethod
    def split(self) -> tuple[Self, str]:
        """The folder and the name."""

    @abstractmethod
    def resolved(self) -> Self:
        """The same place with links followed, so that equal places have equal paths."""

    @abstractmethod
    def is_folder(self) -> bool:
        """False for a file. Raises FileNotFoundError for neither."""

    @abstractmethod
    def names(self) -> list[str]:
        """What a folder holds."""

    @abstractmethod
    def stamp(self) -> Stamp: ...

    @abstractmethod
    def open(self) -> BinaryIO: ...

    @abstractmethod
    def write(
        self,
        data: bytes | Iterable[bytes],
        *,
        content_type: str | None = None,
        times_ns: tuple[int, int] | None = None,
        disposable: bool = False,
    ) -> None:
        """Replace or create the file, all at once or not at all. A disposable one is not synced."""

    @abstractmethod
    def delete(self) -> None: ...

    def read(self) -> bytes:
        with self.open() as file:
            return file.read()

    def chunks(self) -> Iterator[bytes]:
        with self.open() as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


class LocalLocation(Location):
    def child(self, relative: str) -> Self:
        native = relative.replace("/", os.sep)
        return type(self)(os.path.join(self.shown, native), os.path.join(self.path, native))

    def split(self) -> tuple[Self, str]:
        folder, name = os.path.split(self.path)
        return type(self)(os.path.dirname(self.shown), folder), name

    def resolved(self) -> Self:
        return replace(self, path=os.path.realpath(self.path))

    def is_folder(self) -> bool:
        return stat.S_ISDIR(os.stat(self.path).st_mode)

    def names(self) -> list[str]:
        return os.listdir(self.path)

    def stamp(self) -> Stamp:
        found = os.stat(self.path)
        if not stat.S_ISREG(found.st_mode):  # reading a pipe or a device might never end
            raise OSError("not a regular file")
        version = (found.st_mtime_ns, found.st_ino)
        return Stamp(found.st_size, version, (found.st_atime_ns, found.st_mtime_ns), found.st_nlink)

    def open(self) -> BinaryIO:
        return open(self.path, "rb")

    def write(
        self,
        data: bytes | Iterable[bytes],
        *,
        content_type: str | None = None,
        times_ns: tuple[int, int] | None = None,
        disposable: bool = False,
    ) -> None:
        write_atomically(self.path, data, times_ns=times_ns, sync=not disposable)

    def delete(self) -> None:
        os.unlink(self.path)


def locate(typed: str | os.PathLike[str]) -> Location:
    """The location of a path or of an fsspec URL."""
    text = os.fspath(typed)
    if text.startswith("file://"):
        return LocalLocation(text, os.path.abspath(text.removeprefix("file://")))
    if re.match(r"[A-Za-z][A-Za-z0-9+]+://", text):
        from autoq.batch.remote import locate_url

        return locate_url(text)
    return LocalLocation(text, os.path.join(os.getcwd(), text))
