"""Makes the report of a run over a site."""

import posixpath
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from autoq.site.editing.edit import Edit
from autoq.site.editing.rewrite import Rewrite
from autoq.site.encode import Encoder
from autoq.site.measure import Measurement
from autoq.site.notes import SiteNote
from autoq.site.reading.document import Page
from autoq.site.reading.site import Site
from autoq.site.records import FileNote, PageReport, SiteReport, Transfer


def describe(
    images: SiteReport,
    site: Site,
    encoder: Encoder,
    edits: Sequence[Edit],
    rewrite: Rewrite,
    changed: Mapping[str, bytes | Path],
    measurements: Mapping[Page, Measurement],
    loaded: Mapping[Page, Mapping[str, list[str]]],
    fresh: Collection[Page],
) -> SiteReport:
    """`images` is the report so far, and `loaded` what each visitor loads of each edited page."""
    pages = {path: PageReport(path, "edited" if path in changed else "unchanged") for path in site.page_paths}
    for page, measurement in measurements.items():
        transfers = {
            visitor: Transfer(
                sum(site.files.sizes.get(path, 0) for path in before),
                sum(map(encoder.size, loaded[page][visitor])),
            )
            for visitor, before in measurement["loaded"].items()
        }
        pages[page.path] = PageReport(page.path, pages[page.path].status, **transfers, measured=page in fresh)
    added = {path: content for path, content in sorted(changed.items()) if path not in site.files.sizes}
    return replace(
        images,
        pages=tuple(pages.values()),
        taken_back=tuple(dict.fromkeys(each for edit in edits for each in edit.taken_back())),
        broken_references=tuple(site.broken_references()),
        notes=(*site.notes, *_notes(rewrite, measurements)),
        added_files=tuple(added),
        added_bytes=sum(
            len(each) if isinstance(each, bytes) else each.stat().st_size for each in added.values()
        ),
    )


def _notes(rewrite: Rewrite, measurements: Mapping[Page, Measurement]) -> Iterator[FileNote]:
    for url in sorted({url for each in measurements.values() for url in each["blocked_stylesheets"]}):
        yield FileNote.of(None, SiteNote.BLOCKED_STYLESHEET(url=url, host=urlsplit(url).hostname))
    for path, copy in rewrite.copies.items():
        yield FileNote.of(path, SiteNote.STYLESHEET_COPIED(name=posixpath.basename(copy)))
