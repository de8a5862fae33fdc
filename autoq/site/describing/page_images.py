"""Describes the images of a page: their edits, and the file that each visitor loads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from autoq.formats import format_of_name
from autoq.report.site_words import describe_loss
from autoq.site.describing.causes import Causes
from autoq.site.editing.backgrounds import BackgroundEdit
from autoq.site.editing.edit import Edit
from autoq.site.editing.images import ImageEdit
from autoq.site.measuring.sightings import Sighting, Sightings
from autoq.site.reading.document import Document, Page
from autoq.site.records import Box, EditText, Load, PageImage
from autoq.site.staging import Staging
from autoq.site.steps import EditedSite
from autoq.site.viewports import VISITORS


class PageImages:
    """Knows what became of a site."""

    def __init__(self, staging: Staging, edited: EditedSite, seen: Sightings, causes: Causes) -> None:
        self._staging, self._site, self._edited = staging, staging.site, edited
        self._seen, self._causes = seen, causes
        self._edits: dict[Document, list[Edit]] = defaultdict(list)
        for edit in edited.edits:
            self._edits[edit.document].append(edit)
        self._texts: dict[Edit, EditText | None] = {}  # many pages share those of a stylesheet

    def of(self, page: Page) -> list[PageImage]:
        """From the top of a desktop's page down."""
        edits = self._edits_on(page)
        files = self._loaded_on(page, edits)
        edited = [image for image, listed in edits.items() if any(map(self._text_of, listed))]
        found = (
            each
            for image in dict.fromkeys([*edited, *files])
            for each in self._describe(page, image, edits.get(image, ()), files.get(image, {}))
        )
        return sorted(found, key=_place)

    def _edits_on(self, page: Page) -> dict[str, list[Edit]]:
        found = defaultdict(list)
        for edit in self._edits[page]:
            found[edit.image.path].append(edit)
        for document, images in self._site.background_images(page).items():
            for edit in self._edits[document] if document is not page else ():
                if edit.image in images:
                    found[edit.image.path].append(edit)
        return found

    def _loaded_on(self, page: Page, edits: Mapping[str, Sequence[Edit]]) -> dict[str, dict[str, list[str]]]:
        """The files of each image, by visitor. Those in an author's `srcset` count as its largest one's."""
        largest = {
            file.path: image for image in edits for each in edits[image] for file in each.authors_files
        }
        found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for visitor, paths in self._edited.loaded.get(page, {}).items():
            for path in filter(self._staging.size, paths):
                variant = self._staging.variants.get(path)
                source = variant[0].path if variant else path
                found[source if source in edits else largest.get(source, source)][visitor].append(path)
        return found

    def _describe(
        self, page: Page, image: str, edits: Sequence[Edit], files: dict[str, list[str]]
    ) -> Iterator[PageImage]:
        texts = tuple(dict.fromkeys(filter(None, map(self._text_of, edits))))
        reasons = [describe_loss(each) for edit in edits for each in edit.taken_back()]
        if kept := self._causes.not_shrunk.get(image):
            reasons.append(f"not shrunk: {kept.reason}")
        sightings = self._sightings(page, image, edits)
        is_background = any(each["is_background"] for each in sightings.values()) or any(
            isinstance(edit, BackgroundEdit) for edit in edits
        )
        desktop, phone = (
            [self._load(page, image, edits, visitor, path) for path in files.get(visitor, ())]
            for visitor in VISITORS
        )
        for loads in list(zip_longest(desktop, phone)) or [(None, None)]:
            yield PageImage(image, is_background, texts, tuple(dict.fromkeys(reasons)), *loads)

    def _sightings(self, page: Page, image: str, edits: Sequence[Edit]) -> dict[str, Sighting]:
        """Before the edits. An author's `srcset` showed other files than the one that they are made from."""
        indices = {edit.index for edit in edits if isinstance(edit, ImageEdit)}
        seen = self._seen.get(page, {})
        return {path: each for path, each in seen.items() if path == image or indices & {*each["indices"]}}

    def _load(self, page: Page, image: str, edits: Sequence[Edit], visitor: str, path: str) -> Load:
        staging, survey = self._staging, self._edited.surveys[page]
        boxes = {
            file: each["boxes"].get(visitor) for file, each in self._sightings(page, image, edits).items()
        }
        earlier = next((file for file, box in boxes.items() if box), image)
        row, variant, own = staging.rows.get(path), staging.variants.get(path), self._site.image(path)
        known = variant[1] if variant else row if row and row.width else own
        return Load(
            file=path,
            format=known.format if known else format_of_name(path),
            width=known.width if known else None,
            bytes=staging.size(path),
            bytes_before=self._site.files.sizes[earlier] if earlier in survey["loaded"][visitor] else None,
            score=row.score if row and row.status == "optimized" else None,
            box=Box(*box) if (box := boxes.get(earlier)) else None,
            cause=self._causes.of(image, page, survey, edits).code,
        )

    def _text_of(self, edit: Edit) -> EditText | None:
        if edit not in self._texts:
            excerpt = edit.excerpt(self._staging.fingerprint(edit.image)) if edit.is_active else None
            self._texts[edit] = EditText(edit.document.path, *excerpt) if excerpt else None
        return self._texts[edit]


def _place(image: PageImage) -> tuple[bool, int, int]:
    box = next((load.box for load in (image.desktop, image.phone) if load and load.box), None)
    return (False, box.y, box.x) if box else (True, 0, 0)
