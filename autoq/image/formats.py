"""Telling formats apart by content, and reading headers. Light to import."""

import importlib
import struct
from typing import TYPE_CHECKING, BinaryIO

from autoq.errors import ImageError

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

MAX_FILE_BYTES = 2**30
NAMES = {"webp": "WebP"}
_SIGNATURES = {
    "jpeg": (b"\xff\xd8\xff",),
    "png": (b"\x89PNG\r\n\x1a\n",),
    "gif": (b"GIF87a", b"GIF89a"),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}
_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)
_HEIC_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx"}
_READERS = {
    "jpeg": "PIL.JpegImagePlugin.JpegImageFile",
    "png": "PIL.PngImagePlugin.PngImageFile",
    "webp": "PIL.WebPImagePlugin.WebPImageFile",
    "avif": "PIL.AvifImagePlugin.AvifImageFile",
    "gif": "PIL.GifImagePlugin.GifImageFile",
    "tiff": "PIL.TiffImagePlugin.TiffImageFile",
    "bmp": "PIL.BmpImagePlugin.BmpImageFile",
    "heic": "pillow_heif.HeifImageFile",
}


def display_name(format: str) -> str:
    return NAMES.get(format, format.upper())


def sniff(data: bytes) -> str:
    """The format of the file that starts with `data`."""
    head = data[:256]
    for format, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return format
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "webp"
    if head[:2] == b"BM" and int.from_bytes(head[14:18], "little") in _BMP_HEADER_SIZES:
        return "bmp"
    if head[4:8] == b"ftyp":
        brands = {head[at : at + 4] for at in range(8, min(int.from_bytes(head[:4]), len(head)), 4)}
        if brands & {b"avif", b"avis"}:
            return "avif"
        if brands & _HEIC_BRANDS:
            return "heic"
    if not head:
        raise ImageError("the file is empty")
    if head.startswith(b"version https://git-lfs"):
        raise ImageError("the file is a Git LFS pointer, not the image; run `git lfs pull`")
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise ImageError("not an image that autoq reads: the content is HTML, SVG or other markup")
    raise ImageError("not an image that autoq reads (JPEG, PNG, WebP, AVIF, GIF, TIFF, BMP or HEIC)")


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ImageError(f"the file has {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}")


def check_pixel_count(width: int, height: int, max_pixels: int) -> None:
    if width * height > max_pixels:
        raise ImageError(f"{width}×{height} is over the limit of {max_pixels:,} pixels; see --max-pixels")


def open_with_pillow(file: BinaryIO, format: str) -> "ImageFile":
    """Opens with the one plugin for `format`. Unlike `Image.open`, this leaves the pixel limit to us."""
    module, _, name = _READERS[format].rpartition(".")
    try:
        reader = getattr(importlib.import_module(module), name)
    except ImportError:
        raise ImageError('reading HEIC needs the heic extra: pip install "autoq[heic]"') from None
    image: ImageFile = reader(file)
    return image


def header_size(file: BinaryIO) -> tuple[int, int] | None:
    """The upright width and height of the image in a seekable file, or None if its header is unreadable."""
    from autoq.image.exif import PREFIX, Exif

    try:
        file.seek(0)
        head = file.read(256)
        format = sniff(head)
        file.seek(0)
        if format == "png":
            width, height = struct.unpack_from(">II", head, 16)
            tags = _leading_png_exif(file)
        else:
            image = open_with_pillow(file, format)
            width, height = image.size
            # Pillow turns TIFF and HEIC by itself, and browsers do not turn WebP.
            tags = image.info.get("exif", b"") if format in ("jpeg", "avif") else b""
    except Exception:  # Decoders raise all sorts on damage; reading the image in full names the cause.
        return None
    return (height, width) if Exif(tags.removeprefix(PREFIX)).orientation > 4 else (width, height)


def _leading_png_exif(file: BinaryIO) -> bytes:
    """Read here because Pillow refuses PNGs with harmless faults in their text chunks."""
    file.seek(8)
    for _ in range(1000):
        length, kind = struct.unpack(">I4s", file.read(8))
        if kind in (b"eXIf", b"IDAT"):
            return file.read(min(length, 2**16)) if kind == b"eXIf" else b""
        file.seek(length + 4, 1)
    return b""
