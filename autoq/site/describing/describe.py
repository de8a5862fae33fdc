"""Makes the report of a run over a site."""

import posixpath
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from urllib.parse import urlsplit

from autoq.formats import is_image_name
from autoq.report.site_words import MISS_CODES
from autoq.report.words import counted
from autoq.site.browser.serving import Unseen
from autoq.site.describing.causes import Causes
from autoq.site.describing.page_images import PageImages
from autoq.site.measuring.measure import Survey, editable_images, has_backgrounds
from autoq.site.measuring.sightings import Sightings
from autoq.site.notes import SiteNote
from autoq.site.reading.document import Document, Page
from autoq.site.reading.notes import ReadingNote
from autoq.site.reading.site import Site
from autoq.site.records import FileNote, PageReport, SiteReport, Transfer
from autoq.site.shrinking.outcome import Shrinking
from autoq.site.staging import Staging
from autoq.site.steps import EditedSite


def describe(
    images: SiteReport,
    site: Site,
    staging: Staging,
    edited: EditedSite,
    shrinking: Shrinking,
    seen: Sightings,
) -> SiteReport:
    """`images` is the report of the images under their own names."""
    changed = edited.changed
    unseen = [
        each
        for page, survey in edited.surveys.items()
        if _has_edits_at_stake(site, page)
        for each in survey["unseen"]
    ]
    hosts = sorted({each["host"] for each in unseen if each["host"]})
    added = {path: content for path, content in sorted(changed.items()) if path not in site.files.sizes}
    causes = Causes(staging, shrinking, hosts)
    pages = tuple(_pages(site, edited, PageImages(staging, edited, seen, causes)))
    return replace(
        images,
        pages=pages,
        remaining=tuple(causes.remaining(pages)),
        edited_stylesheets=tuple(_edited_stylesheets(site.stylesheets.values(), edited)),
        taken_back=tuple(dict.fromkeys(each for edit in edited.edits for each in edit.taken_back())),
        broken_references=tuple(site.broken_references()),
        notes=(*_unseen_notes(unseen, hosts), *site.notes, *_notes(edited), *_misses(staging, edited)),
        hosts_to_allow=tuple(hosts),
        shrunk=tuple(shrinking.shrunk) if shrinking.files else (),
        shrinkable=() if shrinking.files else tuple(shrinking.shrunk),
        not_shrunk=tuple(shrinking.kept.values()),
        added_files=tuple(added),
        added_bytes=sum(
            len(each) if isinstance(each, bytes) else each.stat().st_size for each in added.values()
        ),
    )


def loaded_files(report: SiteReport) -> list[str]:
    """The heaviest first."""
    images = (image for page in report.pages for image in page.images)
    sizes = {load.file: load.bytes for image in images for load in (image.desktop, image.phone) if load}
    return sorted(sizes, key=lambda path: -sizes[path])


def _pages(site: Site, edited: EditedSite, images: PageImages) -> Iterator[PageReport]:
    changed, read = edited.changed, {page.path: page for page in site.pages}
    left = {note.file: note.text for note in site.notes if note.code != ReadingNote.SHARED_RULES.code}
    for path in site.page_paths:
        report = PageReport(path, "edited" if path in changed else "unchanged", skipped=left.get(path))
        if page := read.get(path):
            survey, listed = edited.surveys.get(page), tuple(images.of(page))
            transfers = {
                visitor: Transfer(
                    sum(site.files.sizes.get(each, 0) for each in before),
                    sum(load.bytes for each in listed if (load := getattr(each, visitor))),
                )
                for visitor, before in (survey["loaded"].items() if survey else ())
            }
            report = replace(
                report,
                desktop=transfers.get("desktop"),
                phone=transfers.get("phone"),
                measured=bool(survey) and page in edited.freshly_measured,
                skipped=report.skipped or _unnoted_skip(site, page, survey),
                stylesheets=tuple(_edited_stylesheets(site.stylesheets_of(page), edited)),
                images=listed,
            )
        yield report


def _unnoted_skip(site: Site, page: Page, survey: Survey | None) -> str | None:
    """The reasons that the notes give for the whole site, or not at all."""
    if page.path in site.locked and any(each.file and is_image_name(each.file) for each in page.drawn):
        cause = "--exclude matches it" if site.is_excluded(page.path) else "a service worker holds its hash"
        return f"left as it is, because {cause}"
    if survey and survey["unseen"] and _has_edits_at_stake(site, page):
        return f"not measured, because {survey['unseen'][0]['url']} was not loaded"
    return None


def _edited_stylesheets(sheets: Iterable[Document], edited: EditedSite) -> list[str]:
    return sorted(each.path for each in sheets if edited.copies.get(each.path, each.path) in edited.texts)


def _has_edits_at_stake(site: Site, page: Page) -> bool:
    return bool(editable_images(site, page)) or has_backgrounds(site, page)


def _unseen_notes(unseen: Sequence[Unseen], hosts: Sequence[str]) -> Iterator[FileNote]:
    """`unseen` holds a URL once for each page that lacks it."""
    counts = Counter(each["url"] for each in unseen)
    flags = " ".join(f"--allow-host {host}" for host in hosts)
    for url, each in sorted({each["url"]: each for each in unseen}.items()):
        pages, host = counted(counts[url], "page"), each["host"]
        if host:
            note = SiteNote.BLOCKED_SCRIPT if each["kind"] == "script" else SiteNote.BLOCKED_STYLESHEET
            problem = "was blocked" if host == urlsplit(url).hostname else f"redirects to {host}"
            yield FileNote.of(None, note(pages=pages, url=url, problem=problem, flags=flags))
        else:
            yield FileNote.of(
                None, SiteNote.HOST_FAILED(pages=pages, url=url, kind=each["kind"], cause=each["cause"])
            )


def _notes(edited: EditedSite) -> Iterator[FileNote]:
    for path, copy in edited.copies.items():
        yield FileNote.of(path, SiteNote.STYLESHEET_COPIED(name=posixpath.basename(copy)))


def _misses(staging: Staging, edited: EditedSite) -> Iterator[FileNote]:
    """The added files that look worse than was asked for. They have no rows that would say so."""
    for path in sorted(edited.images.keys() & staging.variants.keys() & staging.rows.keys()):
        row = staging.rows[path]
        for code, text in zip(row.note_codes, row.notes, strict=True):
            if code in MISS_CODES:
                yield FileNote(path, text, code)
