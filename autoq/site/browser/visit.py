"""Loads a page as each of the report's visitors would, and records it for comparison."""

from typing import TypedDict

from autoq.site.browser.drawing import Snapshot
from autoq.site.browser.tab import Served, Tab
from autoq.site.reading.document import Page
from autoq.site.reading.text import Splice, insertion
from autoq.site.viewports import VERIFIED


class Visit(TypedDict):
    """One load of a page, scrolled to its end."""

    loaded: list[str]  # the paths of the images that it took
    shown: list[str]  # the indices of the editable images that it displayed
    errors: list[str]
    snapshots: list[Snapshot]  # one for each of the visitor's viewports


async def visit(tab: Tab, served: Served, visitor: str, has_backgrounds: bool) -> Visit:
    first, *others = VERIFIED[visitor]
    await tab.load(served, first)
    shown = await tab.call("loadShown")
    await tab.settle()
    loaded = tab.traffic.images
    await tab.call("loadHidden")
    snapshots = [await tab.call("snapshot", has_backgrounds)]
    for viewport in others:
        await tab.resize(viewport)
        await tab.settle()  # the choice from a `srcset` comes a frame after the resize
        snapshots.append(await tab.call("snapshot", has_backgrounds))
    return Visit(loaded=loaded, shown=shown, errors=sorted(tab.traffic.errors), snapshots=snapshots)


def index_marks(page: Page) -> list[Splice]:
    """Attributes by which the scripts in `assets/` know the editable images. They are never written."""
    return [
        insertion(image.tag.start + len("<img"), f' data-autoq-index="{index}"')
        for index, image in enumerate(page.images)
    ]
