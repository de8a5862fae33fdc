"""Precompressed copies such as `index.html.gz`, which a server sends in the place of the file itself."""

import gzip
from collections.abc import Callable
from contextlib import suppress

from autoq.site.files import SiteFiles

_SUFFIXES = (".gz", ".br", ".zst")
# Level 11 takes about a second for a framework's stylesheet, as it did when the site was built.
_BROTLI_QUALITY = 11


def siblings_of(files: SiteFiles, path: str) -> list[str]:
    return [suffix for suffix in _SUFFIXES if path + suffix in files.sizes]


def compressor(suffix: str) -> Callable[[bytes], bytes] | None:
    """None if no library for it is installed."""
    if suffix == ".gz":
        return lambda data: gzip.compress(data, mtime=0)
    if suffix == ".br":
        with suppress(ImportError):
            import brotli

            return lambda data: bytes(brotli.compress(data, quality=_BROTLI_QUALITY))
    return None
