"""Measures how a page draws its images, or finds in the cache that it has."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypedDict

from autoq.batch.cache import Cache
from autoq.errors import UsageError
from autoq.formats import is_image_name
from autoq.hashing import sha256_of
from autoq.site.browser.launch import Browser
from autoq.site.browser.serving import Served, Unseen
from autoq.site.browser.tab import PageCrashedError, PageLoadError, Tab, init_script
from autoq.site.browser.visit import index_marks
from autoq.site.measuring.dependencies import Dependencies
from autoq.site.measuring.options import Option, edit_options
from autoq.site.measuring.probe import Probe
from autoq.site.measuring.store import Store
from autoq.site.measuring.study import Study
from autoq.site.measuring.sweep import Sweep, Use
from autoq.site.notes import SiteNote
from autoq.site.reading.app_shell import is_app_shell
from autoq.site.reading.document import Page
from autoq.site.reading.images import SourceImage
from autoq.site.reading.site import Site
from autoq.site.viewports import VISITORS


class Survey(TypedDict):
    """What the browser found on one page. An <img> is known by its index, and a background by its file."""

    key: str  # of its visits in the store
    images: dict[str, Use]
    backgrounds: dict[str, Use]
    obstacles: dict[str, list[str]]  # the codes of EditReasons, for both
    barred: dict[str, list[str]]  # what a selector would notice on an <img>: attributes, and "picture"
    survivors: dict[str, dict[str, int]]  # for each kind of option, the first that changed nothing
    other_images: list[str]  # the files of those that cannot be edited
    honoured: dict[str, list[str]]  # what the lazy loader copied of a probe, for each tag or background
    loaded: dict[str, list[str]]  # by visitor
    unseen: list[Unseen]  # with any, nothing was measured
    dependencies: dict[str, str]  # the state of each file that the layout depends on


def editable_images(site: Site, page: Page) -> dict[int, SourceImage]:
    found = (site.editable_image(link.reference) for link in page.images if page.path not in site.locked)
    return {index: image for index, image in enumerate(found) if image}


def options_of(site: Site, page: Page, index: int, image: SourceImage) -> dict[str, list[Option]]:
    may_style = site.allows_inline_styles(page)
    return edit_options(page.images[index], image, may_style=may_style, is_styled=page.has_style_attributes)


def has_backgrounds(site: Site, page: Page) -> bool:
    return bool(site.background_images(page))


def is_worth_a_visit(site: Site, page: Page) -> bool:
    """Modules may draw images that the page itself does not name."""
    names_images = any(each.file and is_image_name(each.file) for each in page.drawn)
    names_images |= any(link.prefix for link in page.images)
    return names_images or page.has_modules or has_backgrounds(site, page) or is_app_shell(page)


def served_original(site: Site, page: Page) -> Served:
    stylesheets = {sheet.path: sheet.source.data for sheet in site.stylesheets_of(page)}
    return Served(
        site.urls, page.path, page.source.spliced(index_marks(page)), page.source.label, stylesheets
    )


@dataclass(frozen=True)
class Measurer:
    """Measures the pages of one site."""

    site: Site
    browser: Browser
    store: Store
    skip: Sequence[str]

    @classmethod
    def of(
        cls, site: Site, browser: Browser, cache: Cache, hosts: Sequence[str], skip: Sequence[str]
    ) -> Self:
        """Raises UsageError unless all of `skip` are selectors."""
        versions = [cache.versions, sha256_of(init_script().encode()), browser.version.partition(".")[0]]
        store = Store(cache, json.dumps([*versions, site.urls.base_url, hosts, sorted(skip)]))
        measurer = cls(site, browser, store, sorted(skip))
        measurer._check_selectors()
        return measurer

    def measure_all(self, progress: Callable[[int, int], None]) -> tuple[dict[Page, Survey], frozenset[Page]]:
        """The measurement of every page that shows images, and the pages that were not in the cache."""
        found = {page: self._look_up(page) for page in self.site.pages if is_worth_a_visit(self.site, page)}
        waiting = [page for page, survey in found.items() if survey is None]

        async def attempt(tab: Tab, page: Page) -> Survey | PageLoadError:
            try:
                return await self._measure(tab, page)
            except PageLoadError as error:
                return error
            except PageCrashedError:
                if page.path not in self.site.locked:
                    raise
                return PageLoadError("it crashed")  # it was not going to be edited anyway

        for page, result in zip(waiting, self.browser.map(attempt, waiting, progress), strict=True):
            if isinstance(result, PageLoadError):
                self.site.note(page.path, SiteNote.NOT_LOADED(cause=str(result)))
            else:
                found[page] = result
        return {page: survey for page, survey in found.items() if survey}, frozenset(waiting)

    def _check_selectors(self) -> None:
        async def invalid(tab: Tab, selectors: Sequence[str]) -> list[str]:
            await tab.load(Served(self.site.urls, "", b"", None), VISITORS["desktop"])
            return list(await tab.call("invalidSelectors", selectors))

        for selector in self.browser.map(invalid, [self.skip])[0] if self.skip else ():
            raise UsageError(f"skip: {selector!r} is not a CSS selector")

    def _look_up(self, page: Page) -> Survey | None:
        found: Survey | None = self.store.get(self._key(page))
        if found is None or not all(each["host"] for each in found["unseen"]):  # a failure may have passed
            return None
        return found if Dependencies(self.site).are_as(found["dependencies"]) else None

    async def _measure(self, tab: Tab, page: Page) -> Survey:
        site, images = self.site, editable_images(self.site, page)
        options = {page.images[at].element: options_of(site, page, at, image) for at, image in images.items()}
        sweep, served = Sweep(tab, site, images), served_original(site, page)
        study = Study(
            tab, served, sweep, options, site.scripts_of(page), self.skip, has_backgrounds(site, page)
        )
        honoured = await Probe(page).run(tab, served)
        await study.run()
        obstacles: dict[str, list[str]] = {}
        for key, found in study.obstacles.items():
            file = sweep.image_at(key) if not key.isdigit() else None
            obstacles.setdefault(file.path if file else key, []).extend(sorted(found))
        resources = study.resources | {file for index in images for file in page.images[index].files}
        dependencies = Dependencies(site).states(resources)
        uses = sweep.uses()
        survey = Survey(
            key=self.store.key("visits", self._key(page), dependencies, study.unseen),
            images=uses[0],
            backgrounds=uses[1],
            obstacles=obstacles,
            barred={index: sorted(names) for index, names in study.barred.items() if names},
            survivors=study.survivors,
            other_images=sorted({image.path for image in map(sweep.image_at, study.other_images) if image}),
            honoured=honoured,
            loaded={visitor: each["loaded"] for visitor, each in study.visits.items()},
            unseen=study.unseen,
            dependencies=dependencies,
        )
        self.store.put(survey["key"], study.visits)
        self.store.put(self._key(page), survey)
        return survey

    def _key(self, page: Page) -> str:
        site = self.site
        editable = [
            list(editable_images(site, page)),
            has_backgrounds(site, page),
            site.allows_inline_styles(page),
        ]
        return self.store.key("survey", page.path, sha256_of(page.source.data), editable)
