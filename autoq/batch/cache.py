"""Remembers results by content, settings and versions. Whatever is missing or damaged is a miss.

Under `v1/`, `records/` holds each search's rows and `files/` the outputs and close-ups, named by their
hashes. Files go first when room is needed: a record alone still shows that an existing output is up to date.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, cast

from autoq.batch.records import ImageReport
from autoq.batch.storage import LocalLocation, Location
from autoq.config import Recipe

if TYPE_CHECKING:
    from autoq.batch.remote import RemoteLocation

DEFAULT_CACHE_SIZE = 2_000_000_000
_LAYOUT = "v1"
# The tally file grows by one byte for each block stored. Appending needs no lock, and its size is the total.
_BLOCK = 4096
_TRIMMED_SHARE = 0.8  # trimming lists every file, so it makes room for many more
_HOUR = 3600
_RECORDS_OUTLAST_FILES_BY = 30 * 24 * _HOUR


@dataclass(frozen=True)
class Product:
    """One result of searching a source, before it has a name."""

    row: ImageReport
    digest: str  # of the output
    data: bytes | None = field(default=None, repr=False)  # None while it is only in the cache
    closeup: bytes | None = field(default=None, repr=False)


class Usage(NamedTuple):
    results: int
    size: int


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def user_cache_folder() -> str:
    import platformdirs

    return platformdirs.user_cache_dir("autoq", appauthor=False)


@dataclass(frozen=True)
class Cache:
    folder: Location
    versions: str = ""
    max_size: int = DEFAULT_CACHE_SIZE
    lasting: bool = True  # False for one that only serves identical files within a run
    is_private: bool = False  # the user's own, which others must not read

    def key(self, source_digest: str, recipe: Recipe, in_place: bool) -> str:
        return digest_of(f"{source_digest} {in_place} {self.versions} {_spelled(recipe)}".encode())

    def get(self, key: str, closeups: bool = False) -> list[Product] | None:
        checksum, _, body = (self._read("records", key) or b"").partition(b"\n")
        if checksum != digest_of(key.encode() + body).encode():
            return None
        try:
            return [
                Product(
                    ImageReport.from_json(item["row"]),
                    item["digest"],
                    closeup=self.file(item["closeup"]) if closeups and item["closeup"] else None,
                )
                for item in json.loads(body)
            ]
        except (ValueError, KeyError, TypeError):
            return None

    def file(self, digest: str) -> bytes | None:
        data = self._read("files", digest) if digest.isalnum() else None
        return data if data is not None and digest_of(data) == digest else None

    def put(self, key: str, products: Sequence[Product]) -> None:
        items = []
        for product in products:
            if product.data is not None and product.row.status != "kept":
                self._write("files", product.digest, product.data)
            closeup_digest = None
            if product.closeup:
                self._write("files", closeup_digest := digest_of(product.closeup), product.closeup)
            items.append({"row": product.row.as_json(), "digest": product.digest, "closeup": closeup_digest})
        body = json.dumps(items, separators=(",", ":")).encode()
        self._write("records", key, digest_of(key.encode() + body).encode() + b"\n" + body)
        self.trim()

    def usage(self) -> Usage:
        results = size = 0
        for relative, length, _ in self._entries():
            results += relative.startswith("records")
            size += length
        return Usage(results, size)

    def clear(self) -> None:
        """Remove autoq's entries, and nothing else that the folder may hold."""
        for relative, _, _ in list(self._entries()):
            self._remove(relative)
        self._reset_tally()

    def trim(self) -> None:
        """Over the cap, remove the least recently used entries. Buckets have lifecycle rules for that."""
        if not isinstance(self.folder, LocalLocation):
            return
        with suppress(OSError):
            if os.path.getsize(self._tally) * _BLOCK <= self.max_size:
                return
            self._reset_tally()  # so that other workers do not all start trimming too
            entries = sorted(
                self._entries(),
                key=lambda entry: entry[2] + entry[0].startswith("records") * _RECORDS_OUTLAST_FILES_BY,
            )
            blocks = sum(_blocks(size) for _, size, _ in entries)
            for relative, size, _ in entries:
                if blocks * _BLOCK <= self.max_size * _TRIMMED_SHARE:
                    break
                self._remove(relative)
                blocks -= _blocks(size)
            self._add_to_tally(blocks)

    @property
    def _tally(self) -> str:
        return os.path.join(self.folder.path, _LAYOUT, "tally")

    def _reset_tally(self) -> None:
        if isinstance(self.folder, LocalLocation):
            with suppress(FileNotFoundError):
                os.truncate(self._tally, 0)

    def _add_to_tally(self, blocks: int) -> None:
        if isinstance(self.folder, LocalLocation):
            with open(self._tally, "ab") as tally:
                tally.write(bytes(blocks))

    def _entry(self, kind: str, name: str) -> Location:
        return self.folder.child(f"{_LAYOUT}/{kind}/{name[:2]}/{name}")

    def _read(self, kind: str, name: str) -> bytes | None:
        entry = self._entry(kind, name)
        try:
            data = entry.read()
        except OSError:
            return None
        if isinstance(entry, LocalLocation):
            with suppress(OSError):
                if time.time() - os.path.getmtime(entry.path) > _HOUR:
                    os.utime(entry.path)  # marks it as used
        return data

    def _write(self, kind: str, name: str, data: bytes) -> None:
        # A cache that is full or read-only must not fail an image. Checksums stand in for syncing.
        with suppress(OSError):
            if self.is_private and not os.path.isdir(self.folder.path):
                os.makedirs(self.folder.path, 0o700, exist_ok=True)
            self._entry(kind, name).write(data, disposable=True)
            self._add_to_tally(_blocks(len(data)))

    def _entries(self) -> Iterator[tuple[str, int, float]]:
        """The relative path, size and time of last use of each."""
        for kind in ("records", "files"):
            top = self.folder.child(f"{_LAYOUT}/{kind}")
            if not isinstance(top, LocalLocation):
                listing = cast("RemoteLocation", top).files()
                yield from ((f"{kind}/{name}", size, 0) for name, size, _ in listing)
                continue
            for shard in (f"{number:02x}" for number in range(256)):
                with suppress(FileNotFoundError, NotADirectoryError):
                    for name in os.listdir(os.path.join(top.path, shard)):
                        with suppress(FileNotFoundError):  # another run is trimming too
                            found = os.lstat(os.path.join(top.path, shard, name))
                            yield f"{kind}/{shard}/{name}", found.st_size, found.st_mtime

    def _remove(self, relative: str) -> None:
        with suppress(FileNotFoundError):
            self.folder.child(f"{_LAYOUT}/{relative}").delete()


@lru_cache(maxsize=256)
def _spelled(recipe: Recipe) -> str:
    # 5 and 5.0 are one setting, whether it came from a default or a flag.
    values = {key: float(value) if type(value) is int else value for key, value in recipe.as_json().items()}
    return json.dumps(values, sort_keys=True)


def _blocks(size: int) -> int:
    return -(-size // _BLOCK)
