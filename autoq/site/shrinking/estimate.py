"""What `--shrink` would save, from the visits that were made anyway, and without encoding."""

from collections import defaultdict
from collections.abc import Iterator

from autoq.notes import Message
from autoq.site.editing.widths import bytes_at
from autoq.site.measuring.sightings import Sightings
from autoq.site.records import Shrunk
from autoq.site.shrinking.mentions import Mentions
from autoq.site.shrinking.outcome import Shrinking, loaded_images, shrinkable_images
from autoq.site.shrinking.reasons import ShrinkReason
from autoq.site.shrinking.survey import AGAINST_SHRINKING
from autoq.site.shrinking.widths import needed_width, shrunk_width
from autoq.site.staging import Staging
from autoq.site.steps import EditedSite
from autoq.site.viewports import WIDEST


def estimate(staging: Staging, edited: EditedSite, seen: Sightings) -> Shrinking:
    """The real thing looks closer, and may keep more."""
    outcome = Shrinking(needed=needed_widths(seen), loaded=loaded_images(edited))
    widths = {
        image: width
        for image in shrinkable_images(staging, edited)
        if (needed := outcome.needed.get(image.path))
        if (width := shrunk_width(image, staging.size(image.path), needed))
    }
    if widths:
        outcome.keep(Mentions(staging.site, [image.path for image in widths]).kept)
        paths = {image.path for image in widths}
        outcome.keep({path: reason for path, reason in _observed(edited) if path in paths})
    for image, width in widths.items():
        if image.path not in outcome.kept:
            size = staging.size(image.path)
            outcome.shrunk.append(
                Shrunk(image.path, image.width, width, size, round(bytes_at(image, size, width)))
            )
    return outcome


def needed_widths(seen: Sightings) -> dict[str, int]:
    needed = defaultdict[str, int](int)
    for path, sighting in (each for found in seen.values() for each in found.items()):
        needed[path] = max(needed[path], needed_width(_up_to_the_widest(sighting["samples"])))
    return dict(needed)


def _up_to_the_widest(samples: list[list[float]]) -> list[list[float]]:
    """No visit has the widest window, so what grows between the last two is taken to go on growing."""
    by_window = sorted(
        {window: across for window, _, across in sorted(samples, key=lambda each: each[2])}.items()
    )
    if len(by_window) < 2:
        return samples
    (narrower, before), (widest, last) = by_window[-2:]
    return [*samples, [WIDEST, 0, last + (last - before) * (WIDEST - widest) / (widest - narrower)]]


def _observed(edited: EditedSite) -> Iterator[tuple[str, Message]]:
    for page, survey in edited.surveys.items():
        files = {str(index): link.reference.file for index, link in enumerate(page.images)}
        for key, codes in survey["obstacles"].items():
            reasons = (each(file=page.path) for each in AGAINST_SHRINKING if each.code in codes)
            yield from ((files.get(key) or key, reason) for reason in reasons)
        for paths in survey["loaded"].values() if survey["unseen"] else ():
            yield from ((path, ShrinkReason.UNMEASURED_PAGE(file=page.path)) for path in paths)
