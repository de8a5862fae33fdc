"""How large each file showed in the visits that measured a page, whether or not its tags can be edited."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypedDict

from autoq.site.browser.drawing import Snapshot, layer_width
from autoq.site.browser.visit import Visit
from autoq.site.measuring.store import Store
from autoq.site.reading.document import Page
from autoq.site.reading.site import Site
from autoq.site.viewports import VISITORS


class Sighting(TypedDict):
    """One file on one page."""

    is_background: bool
    indices: list[int]  # of the editable images that show it
    boxes: dict[str, list[int]]  # by visitor: x, y, width and height of the largest element that shows it
    samples: list[list[float]]  # a window's width and height, and the CSS pixels across the picture


Sightings = Mapping[Page, Mapping[str, Sighting]]


def sightings(site: Site, store: Store, visits_key: str) -> dict[str, Sighting]:
    """By path. They are stored too, since visits take long to unpack."""
    key = store.key("sightings", list(Sighting.__annotations__), visits_key)
    found: dict[str, Sighting] | None = store.get(key)
    if found is None:
        visits = store.get(visits_key)
        found = _read_visits(site, visits or {})
        if visits:
            store.put(key, found)
    return found


def _read_visits(site: Site, visits: Mapping[str, Visit]) -> dict[str, Sighting]:
    found: dict[str, Sighting] = {}
    for visitor, visit in visits.items():
        for scene in (each for each in visit["scenes"] if not each["moment"]):
            for shown in sorted(_shown(site, scene["snapshot"]), key=lambda each: -each.across):
                sighting = found.setdefault(
                    shown.path, Sighting(is_background=shown.is_background, indices=[], boxes={}, samples=[])
                )
                sighting["samples"].append([*scene["viewport"][:2], round(shown.across, 2)])
                if scene["viewport"] == list(VISITORS[visitor]):
                    sighting["boxes"].setdefault(visitor, [round(length) for length in shown.box])
                    sighting["indices"] = sorted({*sighting["indices"], *shown.indices})
    return found


class _Shown(NamedTuple):
    """One element, or one layer of its background."""

    path: str
    is_background: bool
    indices: list[int]
    box: list[float]
    across: float


def _shown(site: Site, snapshot: Snapshot) -> Iterator[_Shown]:
    for frame in snapshot["frames"]:
        width, height = frame["box"][2:]
        if width > 0 and height > 0 and (path := site.urls.file_at(frame["url"])):
            image, index = site.image(path), frame["index"]
            across = max(width, height * image.width / image.height) if image else width
            yield _Shown(path, False, [] if index is None else [index], frame["box"], across)
    for layer in snapshot["backgrounds"]:
        if layer["state"] == "shown" and min(layer["area"]) > 0 and (path := site.urls.file_at(layer["url"])):
            image = site.image(path)
            across = (layer_width(layer, image) or image.width) if image else layer["area"][0]
            yield _Shown(path, True, [], [*_corner(snapshot, layer["place"]), *layer["area"]], across)


def _corner(snapshot: Snapshot, place: int) -> tuple[float, float]:
    x = y = 0.0
    while place:
        x, y, place = (
            x + snapshot["boxes"][place][0],
            y + snapshot["boxes"][place][1],
            snapshot["parents"][place],
        )
    return x, y
