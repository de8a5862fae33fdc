"""A whole site, read: its pages, the stylesheets that they load, and the images that both refer to."""

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from autoq.batch.cache import sha256_of
from autoq.batch.discover import PAGE_SUFFIXES
from autoq.errors import cause_of
from autoq.formats import UNREAD_SUFFIXES, format_of_name, is_image_name
from autoq.notes import Message
from autoq.settings import Settings
from autoq.site.files import SiteFiles
from autoq.site.notes import SiteNote
from autoq.site.reading.base_url import infer_base_url
from autoq.site.reading.document import Document, EarlierEdit, Page
from autoq.site.reading.images import SourceImage, is_variant_name, read_image
from autoq.site.reading.page import read_page
from autoq.site.reading.scripts import ScriptFindings, read_script
from autoq.site.reading.stylesheet import read_stylesheet
from autoq.site.reading.text import UndecodableError
from autoq.site.reading.urls import Reference, SiteUrls
from autoq.site.records import BrokenReference, FileNote
from autoq.site.siblings import compressor, siblings_of

D = TypeVar("D", bound=Document)

# Where static hosts are told which headers to send.
_HEADER_FILES = ("_headers", ".htaccess", "netlify.toml", "vercel.json", "staticwebapp.config.json")
_STYLE_DIRECTIVES = (re.compile(r"style-src(?!-)([^;\n]*)", re.I), re.compile(r"default-src([^;\n]*)", re.I))
# A missing font often stands behind a better format that is there, and a link may name a route.
_REPORTED_SUFFIXES = (".svg", ".ico", ".css", ".js", ".mjs")


def fingerprint(path: str, sha256: str) -> str:
    """Stands for one image with one content, in its variants' names and the edits that offer them."""
    return sha256_of(f"{path!a} {sha256}".encode())[:8]


class Site:
    """Earlier edits whose images have changed since are already taken out of its documents."""

    def __init__(
        self,
        files: SiteFiles,
        base_url: str | None = None,
        is_excluded: Callable[[str], bool] = lambda path: False,
        max_pixels: int = Settings.max_pixels,
    ) -> None:
        self.files, self.is_excluded, self._max_pixels = files, is_excluded, max_pixels
        self.page_paths = [path for path in files.sizes if path.lower().endswith(PAGE_SUFFIXES)]
        self.urls = SiteUrls(files, base_url or infer_base_url(files, self.page_paths))
        self.notes: list[FileNote] = []
        self.locked: set[str] = set()  # documents that must stay as they are
        self.stylesheets: dict[str, Document] = {}
        self._images: dict[str, SourceImage | None] = {}
        self._scripts: dict[str, ScriptFindings] = {}
        self._lowercase_scripts: dict[str, str] = {}
        self._backgrounds: dict[Page, dict[Document, list[SourceImage]]] = {}
        self._linked_elsewhere = self._read_links()
        self._header_policy = "\n".join(self._text_of(name) for name in _HEADER_FILES if name in files.sizes)
        self.pages = list(filter(None, (self._read(read_page, path) for path in self.page_paths)))
        self.with_integrity = {
            link.reference.file
            for page in self.pages
            for link in page.stylesheet_links
            if link.tag.get("integrity").strip()
        }
        self._read_stylesheets()
        if not self.page_paths:
            self.note(None, SiteNote.NO_PAGES())

    @property
    def documents(self) -> list[Document]:
        return [*self.pages, *self.stylesheets.values()]

    @property
    def image_paths(self) -> list[str]:
        """Those to optimize under their own names."""
        return [path for path in self.files.sizes if self._is_source(path)]

    @property
    def unread_bytes(self) -> Counter[str]:
        """Of the images that autoq does not read, such as SVG, by the name of their format."""
        found: Counter[str] = Counter()
        for path, size in self.files.sizes.items():
            format = UNREAD_SUFFIXES.get(posixpath.splitext(path)[1].lower())
            if format and not self.is_excluded(path):
                found[format] += size
        return found

    def note(self, file: str | None, message: Message) -> None:
        self.notes.append(FileNote.of(file, message))

    def image(self, path: str | None) -> SourceImage | None:
        if path is None or path not in self.files.sizes or not is_image_name(path):
            return None
        if path not in self._images:
            self._images[path] = read_image(self.files, path, self._max_pixels)
        return self._images[path]

    def editable_image(self, reference: Reference | None) -> SourceImage | None:
        if reference and reference.file and reference.has_siblings and self._is_source(reference.file):
            return self.image(reference.file)
        return None

    def stylesheets_of(self, page: Page) -> list[Document]:
        """With what they import."""
        found: dict[str, Document] = {}
        waiting = list(page.imports)
        while waiting:
            sheet = self.stylesheets.get(waiting.pop().file or "")
            if sheet and sheet.path not in found:
                found[sheet.path] = sheet
                waiting += sheet.imports
        return list(found.values())

    def background_images(self, page: Page) -> dict[Document, list[SourceImage]]:
        """The editable ones that may show on this page. Most of a shared stylesheet is for others."""
        if page not in self._backgrounds:
            documents = [each for each in (page, *self.stylesheets_of(page)) if each.backgrounds]
            texts = [page.source.text.lower(), *self._script_texts(page)] if documents else []
            found = {document: self._backgrounds_in(document, texts) for document in documents}
            self._backgrounds[page] = {document: images for document, images in found.items() if images}
        return self._backgrounds[page]

    def scripts_of(self, page: Page) -> ScriptFindings:
        findings = read_script(";\n".join(page.inline_scripts))
        for path in filter(None, (script.file for script in page.scripts)):
            if path not in self._scripts:
                self._scripts[path] = read_script(self._text_of(path))
            findings |= self._scripts[path]
        return findings

    def allows_inline_styles(self, page: Page) -> bool:
        """As far as the folder shows; a server may send a stricter policy."""
        for policy in (page.security_policy, self._header_policy):
            sources = next(filter(None, (directive.findall(policy) for directive in _STYLE_DIRECTIVES)), [])
            # A hash or a nonce switches 'unsafe-inline' off.
            if any("'unsafe-inline'" not in each or re.search("'(sha|nonce-)", each) for each in sources):
                return False
        return True

    def broken_references(self) -> Iterator[BrokenReference]:
        for document in self.documents:
            missing = (reference for reference in document.references if self._is_broken(reference))
            for url in dict.fromkeys(reference.url.strip() for reference in missing):
                yield BrokenReference(document.path, url)

    def _backgrounds_in(self, document: Document, texts: Sequence[str]) -> list[SourceImage]:
        def may_match(names: Sequence[str]) -> bool:
            return all(any(name in text for text in texts) for name in names)

        images = (
            image
            for background in document.backgrounds
            for layer in background.layers
            if (image := self.editable_image(layer.reference)) and image.is_searchable
            if any(map(may_match, background.needed_names))
        )
        return list(dict.fromkeys(images))

    def _script_texts(self, page: Page) -> Iterator[str]:
        for path in filter(None, (script.file for script in page.scripts)):
            if path not in self._lowercase_scripts:
                self._lowercase_scripts[path] = self._text_of(path).lower()
            yield self._lowercase_scripts[path]

    def _is_broken(self, reference: Reference) -> bool:
        path = reference.path
        is_asset = format_of_name(path) is not None or path.lower().endswith(_REPORTED_SUFFIXES)
        return is_asset and reference.file is None and self.files.real_path(path) is not None

    def _is_source(self, path: str) -> bool:
        return is_image_name(path) and not is_variant_name(path) and not self.is_excluded(path)

    def _text_of(self, path: str) -> str:
        with suppress(OSError):
            return self.files.read(path).decode(errors="replace")
        return ""

    def _read_links(self) -> set[str]:
        """The files whose relative URLs lead to other folders when they are served through a link."""
        targets = set()
        for link in self.files.links:
            target = self.files.real_path(link)
            if target is None:
                self.note(link, SiteNote.LINK_LEAVES_SITE())
            elif posixpath.dirname(target) != posixpath.dirname(link):
                targets.add(target)
        return targets

    def _read_stylesheets(self) -> None:
        waiting = [reference for page in self.pages for reference in page.imports]
        tried = set(self.page_paths)
        while waiting:
            path = waiting.pop().file
            if path and path not in tried:
                tried.add(path)
                if sheet := self._read(read_stylesheet, path, may_undo=path not in self.with_integrity):
                    self.stylesheets[path] = sheet
                    waiting += sheet.imports

    def _read(self, read: Callable[[SiteUrls, str, bytes], D], path: str, may_undo: bool = True) -> D | None:
        try:
            self.files.sha256(path)  # from now on, to notice if it changes during the run
            document = read(self.urls, path, self.files.read(path))
        except (UndecodableError, OSError) as error:
            self.note(path, SiteNote.UNREADABLE(cause=cause_of(error, self.files.on_disk(path))))
            return None
        obstacle = self._obstacle(path)
        if obstacle or self.is_excluded(path):
            self.locked.add(path)
            if obstacle and document.drawn:
                self.note(path, obstacle)
            return document
        undo = [splice for edit in document.earlier_edits if self._is_stale(edit) for splice in edit.undo]
        return read(self.urls, path, document.source.spliced(undo)) if undo and may_undo else document

    def _obstacle(self, path: str) -> Message | None:
        if path in self._linked_elsewhere:
            return SiteNote.LINKED_ELSEWHERE()
        for suffix in siblings_of(self.files, path):
            if compressor(suffix) is None:
                return SiteNote.STALE_SIBLING(sibling=posixpath.basename(path) + suffix)
        return None

    def _is_stale(self, edit: EarlierEdit) -> bool:
        found = [reference.file for reference in edit.references if reference.file]
        sources = (path for path in found if not is_variant_name(path))
        current = {fingerprint(path, self.files.sha256(path)) for path in sources}
        has_lost_a_variant = any(not each.file and is_variant_name(each.path) for each in edit.references)
        return has_lost_a_variant or not edit.fingerprints <= current
