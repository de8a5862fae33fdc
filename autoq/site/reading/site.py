"""A whole site, read: its pages, the stylesheets that they load, and the images that both refer to."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from autoq.batch.discover import PAGE_SUFFIXES
from autoq.formats import format_of_name, is_image_name
from autoq.notes import Message
from autoq.settings import Settings
from autoq.site.files import SiteFiles
from autoq.site.notes import SiteNote
from autoq.site.reading import left_alone
from autoq.site.reading.authors_site import AuthorsSite
from autoq.site.reading.base_url import infer_base_url
from autoq.site.reading.document import Document, Page
from autoq.site.reading.host_policies import HostPolicies
from autoq.site.reading.images import SourceImage, read_image
from autoq.site.reading.likeness import Likeness
from autoq.site.reading.notes import ReadingNote
from autoq.site.reading.policies import allow_inline_styles
from autoq.site.reading.precache import Precache, find_precaches
from autoq.site.reading.scripts import ScriptFindings, read_script
from autoq.site.reading.unread_pages import UnreadPage, find_unread_pages
from autoq.site.reading.urls import Reference, SiteUrls
from autoq.site.reading.variants import find_variants
from autoq.site.records import BrokenReference, FileNote

# A missing font often stands behind a better format that is there, and a link may name a route.
_REPORTED_SUFFIXES = (".svg", ".ico", ".css", ".js", ".mjs")


class Site:
    """Its documents hold the author's text: the edits of earlier runs are taken out."""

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
        self.likeness = Likeness(files, max_pixels)
        self.notes: list[FileNote] = []
        self.locked: set[str] = set()  # documents that get no edit
        self._images: dict[str, SourceImage | None] = {}
        self._scripts: dict[str, ScriptFindings] = {}
        self._lowercase_scripts: dict[str, str] = {}
        self._backgrounds: dict[Page, dict[Document, list[SourceImage]]] = {}
        self._host_policies, precaches = HostPolicies(self.urls), find_precaches(self.urls)
        for link in files.links:
            if files.real_path(link) is None:
                self.note(link, SiteNote.LINK_LEAVES_SITE())

        authors = AuthorsSite(self.urls, self._host_policies, precaches, is_excluded, self.image, self.note)
        authors.read_pages(self.page_paths)
        unread = list(find_unread_pages(files, authors.pages))
        authors.read_stylesheets(unread)
        self.pages, self.stylesheets = list(authors.pages.values()), authors.stylesheets
        self._documents_by_path = authors.pages | authors.stylesheets
        self.with_integrity = {each.file for page in self.pages for each in page.hashed_files}

        named = (each.references for each in self.documents if each.path not in authors.frozen)
        variants = find_variants(files, {each.file for found in named for each in found})
        self._keep_bytes = self.with_integrity.union(variants, *(each.hashed for each in precaches))
        self._keep_urls = set[str]().union(*(each.listed for each in precaches))
        for path, reason in authors.frozen.items():
            self._lock(path, reason)
        self._leave_unseen(unread)
        for precache in precaches:
            self._leave_precached(precache)
        if not self.page_paths:
            self.note(None, SiteNote.NO_PAGES())

    @property
    def documents(self) -> list[Document]:
        return [*self.pages, *self.stylesheets.values()]

    @property
    def image_paths(self) -> list[str]:
        """Those to optimize under their own names."""
        return [path for path in self.files.sizes if self._is_source(path)]

    def note(self, file: str | None, message: Message) -> None:
        self.notes.append(FileNote.of(file, message))

    def image(self, path: str | None) -> SourceImage | None:
        if path is None or path not in self.files.sizes or not is_image_name(path):
            return None
        if path not in self._images:
            self._images[path] = read_image(self.files, path, self._max_pixels)
        return self._images[path]

    def editable_image(self, reference: Reference | None) -> SourceImage | None:
        path = reference.file if reference and reference.has_siblings else None
        return self.image(path) if path and self._is_source(path) and path not in self._keep_urls else None

    def stylesheets_of(self, page: Page) -> list[Document]:
        """With what they import."""
        return self.with_imports(each.file for each in page.imports)

    def with_imports(self, stylesheets: Iterable[str | None]) -> list[Document]:
        found: dict[str, Document] = {}
        waiting = list(stylesheets)
        while waiting:
            sheet = self.stylesheets.get(waiting.pop() or "")
            if sheet and sheet.path not in found:
                found[sheet.path] = sheet
                waiting += (each.file for each in sheet.imports)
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
                self._scripts[path] = read_script(self.files.text(path))
            findings |= self._scripts[path]
        return findings

    def policies_of(self, page: Page) -> list[str]:
        """As far as the folder shows; a server may send a stricter one."""
        return [*page.policies, *(policy for _, policy in self._host_policies.of(page.path))]

    def allows_inline_styles(self, page: Page) -> bool:
        return allow_inline_styles(self.policies_of(page))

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
                self._lowercase_scripts[path] = self.files.text(path).lower()
            yield self._lowercase_scripts[path]

    def _is_broken(self, reference: Reference) -> bool:
        path = reference.path
        is_asset = format_of_name(path) is not None or path.lower().endswith(_REPORTED_SUFFIXES)
        return is_asset and reference.file is None and self.files.real_path(path) is not None

    def _is_source(self, path: str) -> bool:
        return is_image_name(path) and path not in self._keep_bytes and not self.is_excluded(path)

    def _lock(self, path: str, reason: Message | None) -> None:
        """Only the first reason is told, and only of a document with something to edit."""
        document = self._documents_by_path.get(path)
        if document and path not in self.locked:
            self.locked.add(path)
            if reason and any(each.file and is_image_name(each.file) for each in document.drawn):
                self.note(path, reason)

    def _leave_unseen(self, unread: Sequence[UnreadPage]) -> None:
        fragments = left_alone.find_fragments(self, unread)
        for path, reason in left_alone.documents_to_leave(self, fragments, unread):
            self._lock(path, reason)
        markup = {page.path: page.source.text for page in self.pages if page.path in fragments}
        markup |= {page.path: page.text for page in unread if page.may_be_fragment or page.path in fragments}
        words = {path: left_alone.words_of(text) for path, text in markup.items()}
        for document in self.documents:
            if document.path not in self.locked and (part := left_alone.leave_shared_rules(document, words)):
                self.note(document.path, ReadingNote.SHARED_RULES(fragment=part))

    def _leave_precached(self, precache: Precache) -> None:
        # A stylesheet under `integrity` would be copied to a new URL.
        checked = precache.hashed | (precache.listed & self.with_integrity)
        documents = checked & self._documents_by_path.keys()
        self.locked |= documents
        if documents or any(map(is_image_name, precache.listed)):
            self.note(precache.path, ReadingNote.PRECACHED())
        if precache.is_outdated:
            self.note(precache.path, ReadingNote.PRECACHE_OUTDATED())
