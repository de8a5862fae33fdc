"""Decides which formats to encode at each of an image's widths, so that few files are made in vain."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from autoq.site.editing.widths import bytes_at
from autoq.site.reading.images import SourceImage

_FEWEST_AVIF_BYTES = 4000  # in a smaller file, AVIF's longer header outweighs what it saves


@dataclass(frozen=True)
class FileRequest:
    """An image at one width, in the smallest of some formats."""

    image: SourceImage
    width: int
    formats: tuple[str, ...]
    density: float = 1


def requests_for(
    image: SourceImage,
    size: int,
    densities: Mapping[int, float],
    allowed: Sequence[str],
    with_fallback: bool = True,
) -> Iterator[FileRequest]:
    """`size` is the bytes of the image under its own name, which stands for its own format at full width.

    `densities` holds the widths. `with_fallback` adds files for browsers without AVIF.
    """
    if image.is_animated and not image.is_opaque_loop:
        # Safari takes such an AVIF, but draws its transparency wrongly and may play it for ever.
        allowed = [name for name in allowed if name != "avif"]
    fallback_width = image.width
    for width, density in sorted(densities.items(), reverse=True):
        formats = tuple(name for name in allowed if (name, width) != (image.format, image.width))
        fallback = tuple(name for name in formats if name != "avif")
        with_avif = formats != fallback and (
            not fallback or bytes_at(image, size, width) >= _FEWEST_AVIF_BYTES
        )
        if with_avif:
            # A JPEG holds a photo, on which AVIF wins or ties. On anything else it may lose by far.
            yield FileRequest(image, width, ("avif",) if image.format == "jpeg" else formats, density)
        # Few browsers lack AVIF, so they get a file of up to twice the width that they need.
        if fallback and (not with_avif or (with_fallback and 2 * width <= fallback_width)):
            fallback_width = width
            yield FileRequest(image, width, fallback, density)


def in_jobs(requests: Iterable[FileRequest]) -> list[list[FileRequest]]:
    """An image's files share a job, and with it a decode and each other's answers.

    A job tells its files apart by width and format, so a width's second density goes into another.
    """
    jobs: dict[tuple[SourceImage, int], list[FileRequest]] = defaultdict(list)
    densities: dict[tuple[SourceImage, int], dict[float, int]] = defaultdict(dict)
    for request in requests:
        places = densities[request.image, request.width]
        jobs[request.image, places.setdefault(request.density, len(places))].append(request)
    return list(jobs.values())
