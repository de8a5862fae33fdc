"""Keeps what the browser found in autoq's cache, so that a rebuild loads only the pages that changed."""

import json
import zlib
from dataclasses import dataclass
from typing import Any

from autoq.batch.cache import Cache
from autoq.hashing import sha256_of


@dataclass(frozen=True)
class Store:
    """JSON by key. Snapshots, too large for memory, wait here too, so `--no-cache` uses a temporary one."""

    cache: Cache
    context: str  # whatever else decides what the browser finds

    def key(self, *parts: object) -> str:
        return sha256_of(json.dumps([self.context, *parts]).encode())

    def get(self, key: str) -> Any:
        packed = self.cache.get_record(key)
        return json.loads(zlib.decompress(packed)) if packed else None

    def put(self, key: str, value: object) -> None:
        self.cache.put_record(key, zlib.compress(json.dumps(value, separators=(",", ":")).encode()))
