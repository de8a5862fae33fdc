"""Resizes a loaded page through a range of widths, and notes how large its images are drawn at each."""

from collections import deque
from collections.abc import Mapping
from itertools import pairwise
from typing import NotRequired, TypedDict

from autoq.site.browser.drawing import Drawings, State, image_width, layer_width
from autoq.site.browser.tab import Tab
from autoq.site.reading.images import SourceImage
from autoq.site.reading.site import Site
from autoq.site.viewports import FINEST_STEP, TALL, Viewport, usual_height

# Bootstrap has 5 and Material for MkDocs 7. Beyond this many, halving finds the ones that matter.
_MOST_BREAKPOINTS = 12
# For each range. A grid that adds a column every 200 px needs about this many.
_MOST_HALVINGS = 24
# A size this close to the line between its neighbours lies on it.
_LINEAR_SHARE = 0.02
_STATES: tuple[State, ...] = ("hidden", "slide", "shown")


class Use(TypedDict):
    """How a page draws one <img>, or one file as a background, over all the viewports."""

    samples: list[list[float]]  # the viewport's width and height, and the CSS pixels across the picture
    state: State  # the most visible that it gets
    is_urgent: bool
    is_resizable: bool
    obstacle: NotRequired[str | None]  # the code of an EditReason
    survivors: NotRequired[dict[str, int]]  # for each kind of option, the first that changed nothing


class Sweep:
    """Collects the uses of one page. An <img> is known by its index, and a background by its file."""

    def __init__(self, tab: Tab, site: Site, images: Mapping[int, SourceImage]) -> None:
        self._tab, self._site, self._images = tab, site, images
        self.images: dict[str, Use] = {}
        self.backgrounds: dict[str, Use] = {}
        self._drawn: dict[int, dict[str, float]] = {}  # by the viewport's width

    async def run(self, anchors: tuple[int, ...], density: float) -> None:
        breakpoints = sorted(
            each for each in await self._tab.call("breakpoints") if anchors[0] <= each < anchors[-1]
        )
        widths = sorted(
            {*anchors, *(each + side for each in breakpoints[:_MOST_BREAKPOINTS] for side in (0, 1))}
        )
        for width in widths:
            self._drawn[width] = await self._sample(Viewport(width, usual_height(width), density))
        gaps = deque(gap for gap in pairwise(widths) if self._drawn[gap[0]] != self._drawn[gap[1]])
        for _ in range(_MOST_HALVINGS):
            gaps = deque((low, high) for low, high in gaps if high - low > FINEST_STEP)
            if not gaps:
                break
            low, high = gaps.popleft()
            middle = (low + high) // 2
            self._drawn[middle] = await self._sample(Viewport(middle, usual_height(middle), density))
            if not self._is_linear(low, middle, high):
                halves = ((low, middle), (middle, high))
                gaps += [half for half in halves if self._drawn[half[0]] != self._drawn[half[1]]]
        for width in anchors[1:-1]:
            await self._sample(Viewport(width, TALL, density))

    def image_at(self, url: str) -> SourceImage | None:
        return self._site.image(self._site.files.find(self._site.urls.path_of(url) or ""))

    async def _sample(self, viewport: Viewport) -> dict[str, float]:
        await self._tab.emulate(viewport)
        drawings: Drawings = await self._tab.call("settledDrawings")
        images, backgrounds = dict[str, float](), dict[str, float]()
        for drawn in drawings["images"]:
            if image := self._images.get(drawn["index"]):
                key = str(drawn["index"])
                _update(self.images, key, drawn["state"], is_urgent=drawn["is_urgent"])
                images[key] = max(images.get(key, 0), image_width(drawn, image))
        for layer in drawings["backgrounds"]:
            if image := self.image_at(layer["url"]):
                width = layer_width(layer, image)
                _update(self.backgrounds, image.path, layer["state"], is_resizable=width is not None)
                backgrounds[image.path] = max(backgrounds.get(image.path, 0), width or image.width)
        for uses, widths in ((self.images, images), (self.backgrounds, backgrounds)):
            for key, drawn_width in widths.items():
                uses[key]["samples"].append([viewport.width, viewport.height, round(drawn_width, 2)])
        return images | backgrounds

    def _is_linear(self, low: int, middle: int, high: int) -> bool:
        first, between, last = (self._drawn[width] for width in (low, middle, high))
        return all(
            abs((first[key] + last[key]) / 2 - between[key]) <= max(1, between[key] * _LINEAR_SHARE)
            for key in first.keys() & between.keys() & last.keys()
        )


def _update(
    uses: dict[str, Use], key: str, state: State, *, is_urgent: bool = False, is_resizable: bool = True
) -> None:
    use = uses.setdefault(key, Use(samples=[], state=state, is_urgent=False, is_resizable=True))
    use["state"] = max(use["state"], state, key=_STATES.index)
    use["is_urgent"] |= is_urgent
    use["is_resizable"] &= is_resizable
