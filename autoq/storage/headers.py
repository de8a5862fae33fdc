"""How a bucket serves and stores an object, and which of that a new object inherits.

Headers go by the names of S3's API, whatever the store.
"""

import mimetypes
import posixpath
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from autoq.formats import FORMATS, format_of_name

Headers = dict[str, Any]

# True of a file whatever its bytes, so whatever is made from it inherits them.
_SERVING = ("CacheControl", "ContentLanguage", "Expires", "Metadata")
# These belong to the place: another bucket has other keys and other prices.
_STORING = ("ServerSideEncryption", "SSEKMSKeyId", "StorageClass")
_OF_ONE_FORMAT = ("ContentDisposition", "ContentEncoding", "ContentType", "WebsiteRedirectLocation")
# What stores and their tools write when nobody has chosen a type.
_UNCHOSEN_TYPES = ("application/octet-stream", "binary/octet-stream")
_GCS_FIXED_KEYS = {
    "CacheControl": ("cacheControl", "cache_control"),  # as gcsfs reports it, and as it takes it
    "ContentDisposition": ("contentDisposition", "content_disposition"),
    "ContentEncoding": ("contentEncoding", "content_encoding"),
    "ContentLanguage": ("contentLanguage", "content_language"),
}
_GZIP_SIGNATURE = b"\x1f\x8b"


def headers_for(
    path: str, content_type: str | None, replaced: Headers, source: Headers, source_path: str
) -> Headers:
    """For the object at `path`, from the headers of the one that it replaces and of the one it is made of."""
    inherited = _SERVING + (_OF_ONE_FORMAT if _suffix(path) == _suffix(source_path) else ())
    headers = _only(source, inherited) | _only(replaced, (*_SERVING, *_STORING, "ContentDisposition"))
    if headers.get("ContentType") in (None, *_UNCHOSEN_TYPES):
        headers["ContentType"] = content_type or _guessed_type(path)
    return headers


def _only(headers: Headers, names: tuple[str, ...]) -> Headers:
    return {name: headers[name] for name in names if headers.get(name)}


def _suffix(path: str) -> str:
    return posixpath.splitext(path)[1].lower()


def _guessed_type(path: str) -> str:
    # The system's table may lack WebP and AVIF.
    if format := format_of_name(path):
        return FORMATS[format].media_type
    guess, compression = mimetypes.guess_type(path)
    return guess if guess and not compression else _UNCHOSEN_TYPES[0]


def read_s3_headers(head: Mapping[str, Any]) -> Headers:
    headers = dict(head)
    # botocore leaves out a date that it cannot parse, such as "0". To HTTP that means "long ago".
    if head.get("ExpiresString") and not head.get("Expires"):
        headers["Expires"] = datetime.fromtimestamp(0, UTC)
    # aws-chunked says how the object was uploaded, not how it is stored.
    codings = (coding.strip() for coding in head.get("ContentEncoding", "").split(","))
    return headers | {"ContentEncoding": ", ".join(coding for coding in codings if coding != "aws-chunked")}


def read_gcs_headers(info: Mapping[str, Any]) -> Headers:
    headers = {name: info.get(key) for name, (key, _) in _GCS_FIXED_KEYS.items()}
    return headers | {"ContentType": info.get("contentType"), "Metadata": info.get("metadata")}


def arrived_unpacked(headers: Headers, data: bytes, stored_size: int) -> bool:
    """Whether `data` is no longer in its object's encoding. Google's servers and gcsfs both undo one."""
    if headers.get("ContentEncoding") == "gzip":
        return not data.startswith(_GZIP_SIGNATURE)
    return len(data) != stored_size


def gcs_arguments(headers: Headers) -> dict[str, Any]:
    fixed = {key: headers[name] for name, (_, key) in _GCS_FIXED_KEYS.items() if name in headers}
    return {
        "content_type": headers["ContentType"],
        "metadata": headers.get("Metadata"),
        "fixed_key_metadata": fixed or None,
    }
