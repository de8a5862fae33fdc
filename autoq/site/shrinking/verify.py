"""Loads a page with its shrunk images, and compares it with the page as it would be without."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from autoq.notes import Message
from autoq.site.browser.tab import Tab
from autoq.site.notes import EditReason
from autoq.site.reading.document import Page
from autoq.site.shrinking.survey import FileSurvey, Surveyor
from autoq.site.verifying.compare import Fault, PageCheck, ServedImage
from autoq.site.verifying.revisit import revisit


@dataclass(frozen=True)
class ShrinkCheck:
    """Knows the shrunk files of a site."""

    surveyor: Surveyor
    files: Mapping[str, Path]
    widths: Mapping[str, int]

    def key(self, survey: FileSurvey) -> str:
        widths = {path: self.widths[path] for path in survey["samples"] if path in self.files}
        return self.surveyor.measurer.store.key("shrunk", survey["key"], widths)

    async def faults(self, tab: Tab, page: Page, survey: FileSurvey) -> list[Fault]:
        surveyor = self.surveyor
        edited = {
            index: {image.path} for index, image in surveyor.by_index.items() if image.path in self.files
        }
        check = PageCheck(edited, self._served_image, self._served_image_at)
        stored = surveyor.measurer.store.get(survey["key"]) or {}
        whole, shrunk = surveyor.served(page, {}), surveyor.served(page, self.files)
        return (await revisit(tab, whole, shrunk, check, stored, has_backgrounds=True))["faults"]

    def blamed(self, survey: FileSurvey, faults: list[Fault]) -> dict[str, Message]:
        """Faults that name no image count only if none does, and then against all of the page."""
        shown = survey["samples"].keys() & self.files.keys()
        named = [
            (path, each)
            for each in faults
            for path in (
                *(self.surveyor.by_index[index].path for index in each["images"]),
                *each["backgrounds"],
            )
            if path in shown
        ]
        pairs = named or [(path, each) for each in faults for path in shown]
        return {path: Message(EditReason[each["reason"]], each["data"]) for path, each in reversed(pairs)}

    def _served_image_at(self, url: str) -> ServedImage | None:
        return self._served_image(self.surveyor.measurer.site.urls.file_at(url) or "")

    def _served_image(self, path: str) -> ServedImage | None:
        image = self.surveyor.measurer.site.image(path)
        if image is None:
            return None
        # Sizes only tell whether a picture that loads as two files is a waste, and each has one here.
        return ServedImage(image, self.widths[path] if path in self.files else image.width, image.width, 0, 0)
