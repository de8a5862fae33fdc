"""Measures how a page draws some image files, whoever makes its <img> elements."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypedDict
from urllib.parse import urlsplit

from autoq.notes import Message
from autoq.site.browser.serving import Served
from autoq.site.browser.tab import Tab
from autoq.site.measuring.dependencies import Dependencies
from autoq.site.measuring.measure import Measurer
from autoq.site.measuring.options import Option
from autoq.site.measuring.study import Study
from autoq.site.measuring.sweep import Sweep
from autoq.site.notes import EditReason
from autoq.site.reading.app_shell import is_app_shell
from autoq.site.reading.document import Page
from autoq.site.reading.images import SourceImage
from autoq.site.shrinking.mentions import read_markup
from autoq.site.shrinking.names import ImageNames
from autoq.site.shrinking.reasons import ShrinkReason
from autoq.site.shrinking.views import Views

AGAINST_SHRINKING = (
    EditReason.SKIPPED,
    EditReason.SIZE_READ,
    EditReason.DRAWN,
    EditReason.VIEWER,
    EditReason.WIDTH_MATTERS,
    ShrinkReason.FETCHED,
    ShrinkReason.UNSEEN_STATE,
)
# An image that a script makes larger than this, against its size at rest, is in a viewer.
_VIEWER_GROWTH = 1.25
_NO_EDITS: dict[str, list[Option]] = {"lazy": [], "dimensions": [], "ratio": [], "wrapper": []}


class FileSurvey(TypedDict):
    """What the browser found on one page, by the path of each image."""

    key: str  # of its visits in the store
    samples: dict[str, list[list[float]]]
    kept: dict[str, list[str]]  # the code and the text of the reason
    loaded: list[str]  # all that the page loaded, scripts and data too
    is_whole: bool
    dependencies: dict[str, str]


@dataclass(frozen=True)
class Surveyor:
    """Measures the pages of an edited site, for the images that may be shrunk."""

    measurer: Measurer
    changed: Mapping[str, bytes | Path]  # what the run writes anyway
    images: Sequence[SourceImage]

    @cached_property
    def by_index(self) -> dict[int, SourceImage]:
        """Each has two: the odd one is for elements that start hidden."""
        return {2 * place + odd: image for place, image in enumerate(self.images) for odd in (0, 1)}

    def served(self, page: Page, shrunk: Mapping[str, Path]) -> Served:
        urls, html = self.measurer.site.urls, self.changed.get(page.path, page.source.data)
        assert isinstance(html, bytes)
        followed = {urls.url_of(image.path): 2 * place for place, image in enumerate(self.images)}
        return Served(urls, page.path, html, page.source.label, {**self.changed, **shrunk}, followed)

    def look_up(self, page: Page) -> FileSurvey | None:
        found: FileSurvey | None = self.measurer.store.get(self._key(page))
        return found if found and self._dependencies.are_as(found["dependencies"]) else None

    async def survey(self, tab: Tab, page: Page) -> FileSurvey:
        site, store = self.measurer.site, self.measurer.store
        sweep = Sweep(tab, site, self.by_index)
        options = dict.fromkeys(self.by_index, _NO_EDITS)
        study = Study(
            tab, self.served(page, {}), sweep, options, site.scripts_of(page), self.measurer.skip, True
        )
        await study.run()
        markup = read_markup(self._names, page.path, await tab.call("liveMarkup"))
        images, backgrounds = sweep.uses()
        uses = [(self.by_index[int(index)].path, use) for index, use in images.items()]
        samples, kept = defaultdict[str, list[list[float]]](list), dict(markup.kept)
        for path, use in (*uses, *backgrounds.items()):
            samples[path] += use["samples"]
            if use["state"] == "hidden":
                kept.setdefault(path, ShrinkReason.UNSEEN_STATE(file=page.path))
        fetched = {self._path_at(key) for key, codes in study.obstacles.items() if "fetched" in codes}
        loaded = (study.resources | fetched) - {""}
        ours = self._paths & (loaded | markup.shown)
        for path, reason in self._observed(page, study):
            kept.setdefault(path, reason)
        if against_all := self._against_all(page, study):
            kept = dict.fromkeys(ours, against_all) | kept
        elif ours and study.visits["desktop"]["growth"]:  # without scripts there is none, and no router
            kept = await self._in_views(tab, page, study, ours) | kept
        for path in ours - samples.keys():
            kept.setdefault(path, ShrinkReason.UNSEEN_STATE(file=page.path))
        dependencies = self._dependencies.states(loaded)
        survey = FileSurvey(
            key=store.key("visits", self._key(page), dependencies),
            samples={path: samples[path] for path in sorted(self._paths & samples.keys())},
            kept={path: [reason.code, str(reason)] for path, reason in kept.items() if path in self._paths},
            loaded=sorted(loaded),
            is_whole=not study.unseen,
            dependencies=dependencies,
        )
        if all(each["host"] for each in study.unseen):  # a failure may pass
            store.put(survey["key"], study.visits)
            store.put(self._key(page), survey)
        return survey

    def _observed(self, page: Page, study: Study) -> Iterator[tuple[str, Message]]:
        found = {key: set(codes) for key, codes in study.obstacles.items()}
        for index, survivors in study.survivors.items():
            if survivors.get("needs_width"):
                found.setdefault(index, set()).add(EditReason.WIDTH_MATTERS.code)
        for key, codes in found.items():
            path = self.by_index[int(key)].path if key.isdigit() else self._path_at(key)
            if "destination" in codes:
                yield path, ShrinkReason.LINKED(file=page.path)
            yield from ((path, each(file=page.path)) for each in AGAINST_SHRINKING if each.code in codes)

    def _against_all(self, page: Page, study: Study) -> Message | None:
        """What one image has led to, any other of the page may."""
        growth = study.visits["desktop"]["growth"]
        if study.unseen:
            return ShrinkReason.UNMEASURED_PAGE(file=page.path)
        if growth is None:
            return None
        rest = self._views.widths(growth["rest"])
        peaks = (each for peak in growth["peaks"] for each in self._views.widths(peak).items())
        is_enlarged = any(path in rest and width > rest[path] * _VIEWER_GROWTH for path, width in peaks)
        if is_enlarged or any(EditReason.VIEWER.code in codes for codes in study.obstacles.values()):
            return EditReason.VIEWER()
        return None

    async def _in_views(self, tab: Tab, page: Page, study: Study, paths: set[str]) -> dict[str, Message]:
        urls = [url for url, codes in study.obstacles.items() if "destination" in codes]
        views = await self._views.shown_in(tab, self.served(page, {}), urls, is_app_shell(page))
        return {
            path: ShrinkReason.UNMEASURED_VIEW(
                file=page.path, url=urlsplit(url)._replace(scheme="", netloc="").geturl()
            )
            for url, shown in views.items()
            for path in (paths if shown is None else shown)
        }

    def _path_at(self, url: str) -> str:
        return self.measurer.site.urls.file_at(url) or ""

    @cached_property
    def _dependencies(self) -> Dependencies:
        return Dependencies(self.measurer.site, self.changed)

    @cached_property
    def _views(self) -> Views:
        return Views(self.measurer.site, self.by_index)

    @cached_property
    def _paths(self) -> set[str]:
        return {image.path for image in self.images}

    @cached_property
    def _names(self) -> ImageNames:
        return ImageNames(self._paths)

    def _key(self, page: Page) -> str:
        site = self.measurer.site
        listed = [[image.path for image in self.images], site.page_paths]
        return self.measurer.store.key("files", page.path, self._dependencies.state(page.path), listed)
