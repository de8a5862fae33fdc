"""Where files live: local and remote locations behind one interface, and atomic writing."""

import os
import re

from autoq.storage.local import LocalLocation
from autoq.storage.location import FileStat, Location, is_within

__all__ = ["FileStat", "Location", "is_within", "locate"]


def locate(typed: str | os.PathLike[str]) -> Location:
    """The location of a path or of an fsspec URL."""
    text = os.fspath(typed)
    if text.startswith("file://"):
        return LocalLocation(text, os.path.abspath(text.removeprefix("file://")))
    if re.match(r"[A-Za-z][A-Za-z0-9+]+://", text):
        from autoq.storage.remote import locate_url

        return locate_url(text)
    return LocalLocation(text, os.path.join(os.getcwd(), text))
