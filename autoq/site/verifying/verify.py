"""Loads each edited page, compares it with the original, and steps back where they differ."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from autoq.hashing import sha256_of
from autoq.notes import Message
from autoq.site.browser.launch import Browser
from autoq.site.browser.serving import Served
from autoq.site.browser.tab import Tab
from autoq.site.browser.visit import index_marks
from autoq.site.editing.edit import Edit, Stage
from autoq.site.editing.rewrite import Rewrite
from autoq.site.measuring.measure import Survey, has_backgrounds, served_original
from autoq.site.measuring.store import Store
from autoq.site.notes import EditReason
from autoq.site.reading.document import Page
from autoq.site.reading.site import Site
from autoq.site.staging import Staging
from autoq.site.verifying.compare import Fault, PageCheck, ServedImage
from autoq.site.verifying.revisit import Verification, revisit

# No other way of offering the same files would help against these.
_LEAST_STAGES = {
    EditReason.LOADED_TWICE: Stage.NONE,
    EditReason.SOFTER: Stage.FULL_SIZE_IN_PICTURE,
    EditReason.HEAVIER: Stage.FULL_SIZE_IN_PICTURE,
}
# These show on the whole page, and are often only the effect of a fault that names its image.
_SIDE_EFFECTS = ("LAYOUT", "STRUCTURE", "PIXELS", "SCRIPT_ERROR", "FAILED_REQUEST")


@dataclass(frozen=True)
class Verifier:
    """Verifies the pages of one site, or finds in the cache that it has."""

    site: Site
    staging: Staging
    store: Store
    surveys: Mapping[Page, Survey]

    def verify(
        self, browser: Browser, rewrite: Rewrite, progress: Callable[[int, int], None]
    ) -> dict[Page, Verification]:
        sheets = {path: sha256_of(data) for path, data in rewrite.stylesheets.items()}
        keys = {
            page: self._key(page, rewrite, sheets)
            for page in self.surveys
            if rewrite.images[page] or rewrite.backgrounds_of(page)
        }
        results = {page: found for page, key in keys.items() if (found := self.store.get(key))}
        replaced: dict[str, bytes | Path] = {**self.staging.staged, **rewrite.stylesheets}

        async def attempt(tab: Tab, page: Page) -> None:
            html = page.source.spliced([*index_marks(page), *rewrite.splices(page)])
            served = Served(self.site.urls, page.path, html, page.source.label, replaced)
            results[page] = await self._verify(tab, page, served, rewrite)
            if results[page]["loaded"]:  # a failure to load may pass
                self.store.put(keys[page], results[page])

        browser.map(attempt, [page for page in keys if page not in results], progress)
        return {page: results[page] for page in keys}

    async def _verify(self, tab: Tab, page: Page, served: Served, rewrite: Rewrite) -> Verification:
        edited = {
            index: {each.path for each in edit.authors_files} for index, edit in rewrite.images[page].items()
        }
        check = PageCheck(edited, self._served_image, self._served_image_at)
        stored, original = self.store.get(self.surveys[page]["key"]) or {}, served_original(self.site, page)
        return await revisit(tab, original, served, check, stored, has_backgrounds(self.site, page))

    def _key(self, page: Page, rewrite: Rewrite, sheets: Mapping[str, str]) -> str:
        own = [sheets[rewrite.copies.get(sheet.path, sheet.path)] for sheet in self.site.stylesheets_of(page)]
        splices = [(splice.start, splice.end, splice.text) for splice in rewrite.splices(page)]
        return self.store.key("verification", self.surveys[page]["key"], splices, own)

    def _served_image_at(self, url: str) -> ServedImage | None:
        return self._served_image(self.site.files.real_path(self.site.urls.path_of(url) or "") or "")

    def _served_image(self, path: str) -> ServedImage | None:
        staging = self.staging
        source, variant = staging.variants.get(path) or (self.site.image(path), None)
        if source is None:
            return None
        width, density = (variant.width, variant.density) if variant else (source.width, 1)
        return ServedImage(
            source, width, staging.widest(source), staging.size(path), staging.size(source.path), density
        )


def step_back(rewrite: Rewrite, results: Mapping[Page, Verification]) -> bool:
    """Each blamed edit goes one step. False if none is blamed."""
    blamed: dict[Edit, list[Fault]] = {}
    for page, result in results.items():
        for edit, found in _blame(page, rewrite, result["faults"]):
            blamed.setdefault(edit, []).append(found)
    for edit, faults in blamed.items():
        if all("sample" in each for each in faults) and edit.is_resized and not edit.was_corrected:
            # It only grew between two measured widths, and now that is measured too.
            edit.samples += [each["sample"] for each in faults]
            edit.was_corrected = True
            continue
        reason = EditReason[faults[0]["reason"]]
        edit.step_back(Message(reason, faults[0]["data"]), _LEAST_STAGES.get(reason, Stage.WIDTHS))
    return bool(blamed)


def _blame(page: Page, rewrite: Rewrite, faults: Sequence[Fault]) -> Iterator[tuple[Edit, Fault]]:
    images, backgrounds = rewrite.images[page], rewrite.backgrounds_of(page)

    def named(found: Fault) -> list[Edit]:
        in_css = [edit for edit in backgrounds if edit.image.path in found["backgrounds"]]
        return [*(images[index] for index in found["images"] if index in images), *in_css]

    direct = [
        each for each in faults if each["reason"] not in _SIDE_EFFECTS or each["data"].get("element") == "img"
    ]
    for suspects in (direct, faults):
        if pairs := [(edit, found) for found in suspects for edit in named(found)]:
            yield from pairs
            return
    unnamed = [each for each in faults if not each["images"] and not each["backgrounds"]]
    # A stylesheet's edits serve other pages too, so they go last.
    own: list[Edit] = [*images.values(), *rewrite.backgrounds[page].values()]
    for edit in (own or backgrounds) if unnamed else ():
        yield edit, unnamed[0]
