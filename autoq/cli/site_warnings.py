"""What `autoq optimize` must say when its input is a site, whose pages it neither copies nor edits."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

from autoq.batch.records import ImageReport
from autoq.batch.run import Run
from autoq.errors import AutoqError
from autoq.report import words

_NAMED_EXAMPLES = 3


class SiteWarnings:
    """Follows the rows of a run, for the sources whose outputs have other names."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._renamed: set[str] = set()
        self._same_name: set[str] = set()

    def add(self, row: ImageReport) -> None:
        if self._run.page_counts and row.output and row.status != "failed":
            is_same = os.path.basename(row.output) == os.path.basename(row.source)
            (self._same_name if is_same else self._renamed).add(row.source)

    def lines(self) -> Iterator[str]:
        run = self._run
        if run.request.dry_run or not run.page_counts:
            return
        needed = list(self._needed(self._renamed - self._same_name))
        if needed and run.output:
            yield (
                f"pages refer to {_listed(needed)} by names that {run.output.shown} does not have, so those "
                "links break. `autoq site` converts images and edits the pages to match."
            )
        elif needed:
            yield (
                f"pages still load {_listed(needed)}, and not the files written beside them, so visitors "
                "save nothing on these. `autoq site --in-place` edits the pages too."
            )
        if run.output and not run.options.get("copy_all"):
            pages = words.counted(run.page_counts.total(), "page")
            yield (
                f"{run.output.shown} holds only images, without the input's {pages} and the other files "
                "that a site needs. Add --copy-all to copy those, or use `autoq site`."
            )

    def _needed(self, sources: set[str]) -> Iterator[str]:
        """Those that a page or a stylesheet refers to."""
        if not sources:
            return
        from autoq.site.files import list_site
        from autoq.site.reading.site import Site

        for folder in self._run.page_counts:
            with suppress(AutoqError, OSError):  # a bucket, whose pages are not worth downloading for this
                site = Site(list_site(folder.path))
                paths = {each.path for document in site.documents for each in document.references}
                yield from sorted(sources.intersection(folder.child(path).shown for path in paths))


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMED_EXAMPLES
    examples = ", ".join(names[:_NAMED_EXAMPLES]) + (f" and {more:,} more" if more > 0 else "")
    return f"{words.counted(len(names), 'image')} ({examples})"
