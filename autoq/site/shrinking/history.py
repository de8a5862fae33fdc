"""Remembers in the cache what was shrunk in place, to tell when a page has outgrown an image."""

import json
from collections.abc import Iterator, Mapping

from autoq.batch.cache import Cache
from autoq.hashing import sha256_of
from autoq.site.reading.site import Site
from autoq.site.records import FileNote
from autoq.site.shrinking.outcome import Shrinking
from autoq.site.shrinking.reasons import ShrinkNote

_NOTICED_GROWTH = 1.1


def remember(cache: Cache, shrinking: Shrinking, needed: Mapping[str, int]) -> None:
    for each in shrinking.shrunk if shrinking.files else ():
        record = [each.width_before, max(each.width_after, needed.get(each.image, 0))]
        cache.put_record(
            _key(sha256_of(shrinking.files[each.image].read_bytes())), json.dumps(record).encode()
        )


def outgrown(cache: Cache, site: Site, needed: Mapping[str, int]) -> Iterator[FileNote]:
    for path, width in needed.items():
        image = site.image(path)
        if image and width > image.width and (record := cache.get_record(_key(site.files.sha256(path)))):
            original, needed_then = json.loads(record)
            if width > needed_then * _NOTICED_GROWTH:
                note = ShrinkNote.OUTGROWN(original=original, width=image.width, needed=min(width, original))
                yield FileNote.of(path, note)


def _key(sha256: str) -> str:
    return sha256_of(f"shrunk {sha256}".encode())
