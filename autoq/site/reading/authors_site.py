"""Reads a site's pages and stylesheets as their author left them, with every earlier edit taken out."""

import posixpath
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property

from autoq.batch.discover import PAGE_SUFFIXES
from autoq.errors import cause_of
from autoq.formats import is_image_name
from autoq.notes import Message
from autoq.site.notes import SiteNote
from autoq.site.reading.document import CSS_MARKER, Document, Page
from autoq.site.reading.host_policies import HostPolicies
from autoq.site.reading.images import SourceImage
from autoq.site.reading.integrity import holds, names_hash_of
from autoq.site.reading.marks import fingerprint, fingerprints_in, original_name
from autoq.site.reading.notes import ReadingNote
from autoq.site.reading.page import read_page
from autoq.site.reading.policies import hashes_a_style
from autoq.site.reading.precache import Precache
from autoq.site.reading.stylesheet import read_stylesheet
from autoq.site.reading.text import SourceText, UndecodableError, decode_css, decode_html
from autoq.site.reading.undo_css import undone_stylesheet
from autoq.site.reading.undo_html import undone_page
from autoq.site.reading.undo_links import original_of, restate, undo_links
from autoq.site.reading.unread_pages import UnreadPage
from autoq.site.reading.urls import SiteUrls
from autoq.site.writing.siblings import compressor, siblings_of


class AuthorsSite:
    """A frozen file must keep its bytes, so it is read as it is, with any edits that it has."""

    def __init__(
        self,
        urls: SiteUrls,
        policies: HostPolicies,
        precaches: Collection[Precache],
        is_excluded: Callable[[str], bool],
        image: Callable[[str], SourceImage | None],
        note: Callable[[str, Message], None],
    ) -> None:
        self._urls, self._files, self._policies = urls, urls.files, policies
        self._is_excluded, self._image, self._note = is_excluded, image, note
        self.frozen: dict[str, Message | None] = {}  # with the reason, unless another note gives it
        self.pages: dict[str, Page] = {}
        self.stylesheets: dict[str, Document] = {}
        # Edits for a site that has changed since are worse than a list that must be written again anyway.
        for each in precaches:
            each.is_outdated |= any(map(self._shows_old_pictures, each.hashed))
        self._current_precaches = [each for each in precaches if not each.is_outdated]

    def read_pages(self, paths: Iterable[str]) -> None:
        for path in paths:
            if source := self._source(path, decode_html):
                self.pages[path] = self._read_page(path, source)

    def read_stylesheets(self, unread: Collection[UnreadPage]) -> None:
        """Those that pages load, and those that still hold edits though no page does."""
        marked = [
            path
            for path in self._files.sizes
            if path.lower().endswith(".css") and original_name(path) == path
            if CSS_MARKER in self._files.text(path)
        ]
        named = [each.file for page in self.pages.values() for each in page.imports]
        waiting, tried = [*marked, *named], set(self.pages)
        checked_by = [(page.path, page.text) for page in unread if "integrity" in page.text]
        checked_by += [(path, self.pages[path].source.text) for path in self.frozen]
        while waiting:
            path = waiting.pop()
            if path and path not in tried:
                tried.add(path)
                if source := self._source(path, decode_css):
                    self.stylesheets[path] = sheet = self._read_stylesheet(path, source, checked_by)
                    waiting += (each.file for each in sheet.imports)

    def _read_page(self, path: str, source: SourceText) -> Page:
        if self._freeze(path):
            return read_page(self._urls, path, source.data)
        page = read_page(self._urls, path, undone_page(source, self._size_of))
        if splices := list(undo_links(page, self._files)):
            page = read_page(self._urls, path, page.source.spliced(splices))
        if page.source.data != source.data:
            own = (("its policy", each) for each in page.policies)
            for holder, policy in (*self._policies.of(path), *own):
                if hashes_a_style(policy, source.text, page.source.text):
                    self.frozen[path] = ReadingNote.HASHED_EDITS(holder=holder)
                    return read_page(self._urls, path, source.data)
        return page

    def _read_stylesheet(self, path: str, source: SourceText, checked_by: list[tuple[str, str]]) -> Document:
        data = undone_stylesheet(source)
        if self._freeze(path) or original_of(self._files, path):
            self.frozen.setdefault(path, None)
        elif data != source.data:
            if holder := next((page for page, text in checked_by if names_hash_of(text, source.data)), None):
                self.frozen[path] = ReadingNote.HASHED_EDITS(holder=holder)
            else:
                self._restate_integrity(path, source.data, data)
        return read_stylesheet(self._urls, path, source.data if path in self.frozen else data)

    def _restate_integrity(self, sheet: str, edited: bytes, undone: bytes) -> None:
        """For hashes that were taken after an earlier run."""
        for path, page in self.pages.items():
            splices = [
                splice
                for link in page.stylesheet_links
                if link.reference.file == sheet and (integrity := link.tag.attributes.get("integrity"))
                if holds(integrity.value, edited)
                for splice in restate(integrity, undone)
            ]
            if splices:
                self.pages[path] = read_page(self._urls, path, page.source.spliced(splices))

    def _source(self, path: str, decode: Callable[[bytes], SourceText]) -> SourceText | None:
        try:
            self._files.sha256(path)  # from now on, to notice if it changes during the run
            return decode(self._files.read(path))
        except (UndecodableError, OSError) as error:
            self._note(path, SiteNote.UNREADABLE(cause=cause_of(error, self._files.on_disk(path))))
            return None

    def _freeze(self, path: str) -> bool:
        stale = [suffix for suffix in siblings_of(self._files, path) if compressor(suffix) is None]
        if stale:
            self.frozen[path] = SiteNote.STALE_SIBLING(sibling=posixpath.basename(path) + stale[0])
        elif self._is_excluded(path) or any(path in each.hashed for each in self._current_precaches):
            self.frozen[path] = None
        return path in self.frozen

    def _shows_old_pictures(self, path: str) -> bool:
        is_document = path.lower().endswith((*PAGE_SUFFIXES, ".css"))
        return is_document and any(
            each not in self._images for each in fingerprints_in(self._files.text(path))
        )

    def _size_of(self, mark: str) -> tuple[int, int] | None:
        image = self._image(self._images[mark]) if mark in self._images else None
        return (image.width, image.height) if image else None

    @cached_property
    def _images(self) -> dict[str, str]:
        """By fingerprint."""
        found = {}
        for path in filter(is_image_name, self._files.sizes):
            with suppress(OSError):
                found[fingerprint(path, self._files.sha256(path))] = path
        return found
