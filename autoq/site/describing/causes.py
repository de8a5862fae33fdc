"""Why visitors still load the bytes that they do, and what would make them fewer."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum, unique

from autoq.formats import UNREAD_SUFFIXES, is_image_name
from autoq.notes import PASSTHROUGH_KINDS
from autoq.site.editing.edit import Edit
from autoq.site.measuring.measure import Survey
from autoq.site.reading.document import Page
from autoq.site.records import PageReport, Remainder
from autoq.site.shrinking.outcome import Shrinking
from autoq.site.staging import Staging


@unique
class Cause(Enum):
    """What is said of some images, and the remedy. A member's name, in lower case, is its code."""

    FITTED = "Already fitted to their size on the page", "Only a lower --preset makes them lighter"
    SHRINKABLE = (
        "Wider than any screen needs, where no edit is possible",
        "Run again with --shrink, which would save about {saving:.0%} of this",
    )
    FRAMEWORK = (
        "Managed by a framework, so every screen gets one file in its own format",
        "Give them a srcset, and WebP or AVIF, in the project's source",
    )
    BLOCKED = "On pages that lacked a blocked stylesheet or script", "Run again with {flags}"
    HOST_FAILED = "On pages whose stylesheet or script did not load", "Run again when its host answers"
    SKIPPED_PAGE = "On pages that were left alone, or also used there", "See the notes on those pages"
    EXCLUDED = "Matched by --exclude or --skip", "Narrow that flag"
    HASHED = (
        "Listed by a service worker, or checked by their hash",
        "Run autoq before the step that does that",
    )
    SCRIPT_READS = (
        "A script reads their size, file or pixels",
        "Scale them down in the project's source, if the script allows it",
    )
    SCRIPT_SETS = (
        "Placed by a script or a framework, or by markup that autoq does not edit",
        "Give them a srcset, and WebP or AVIF, in the project's source",
    )
    SHOWN_LARGER = (
        "May be shown larger by a link, a meta tag, a viewer or an unmeasured view",
        "Give the small view a file of its own",
    )
    NATURAL_SIZE = "The layout depends on their natural width", "Give them a width in CSS"
    SELECTOR = "A selector depends on their markup", "Select them by a class"
    NO_PICTURE = (
        "No AVIF, since a style or script would notice <picture>",
        "Select them by a class, and not by their parent or neighbours",
    )
    FULL_SIZE = "Sprites, tiles and backgrounds at their natural size", "Draw them with background-size"
    NEVER_DRAWN = "Loaded, but not seen on the page", "Load them only when they show"
    OWN_SRCSET = (
        "In a srcset or <picture> that autoq cannot extend",
        "Their rows in the report name what stands in the way",
    )
    LAZY_LOADER = (
        "Their lazy loader was not seen to take a choice of files",
        'Use loading="lazy" in its place',
    )
    OTHER_OBSTACLE = "Something else kept them from being edited", "Their rows in the report name it"
    TAKEN_BACK = "The page changed when they were edited", "Scale them down in the project's source"
    SVG = "SVG, which autoq does not read", "Minify them with SVGO, and have the server compress them"
    UNREAD = "In formats that autoq does not read, such as ICO", "Convert them to PNG or JPEG"
    PASSED_THROUGH = "Of a kind that autoq leaves as it is, such as HDR", "The report of the images says why"
    FAILED = "Could not be optimized", "Repair them; the failures say how they are damaged"

    @property
    def code(self) -> str:
        return self.name.lower()


# The codes of why an edit was not made or an image not shrunk.
_BY_REASON = {
    code: cause
    for cause, codes in {
        Cause.EXCLUDED: "skipped",
        Cause.FRAMEWORK: "framework no_lighter",
        Cause.SCRIPT_READS: "size_read file_read drawn background_read fetched",
        Cause.SCRIPT_SETS: "scripted loaded_twice",
        Cause.SHOWN_LARGER: """viewer linked in_metadata named_elsewhere unmeasured_file unmeasured_page
            unmeasured_view unseen_state has_other_name""",
        Cause.BLOCKED: "script_blocked stylesheet_blocked",
        Cause.FULL_SIZE: "not_scaled",
        Cause.NEVER_DRAWN: "never_drawn",
        Cause.OWN_SRCSET: "foreign_candidate several_pictures preloaded media_unmeasured heavier",
        Cause.LAZY_LOADER: "loader_not_seen loader_takes_one_file loader_ignores_sources",
        Cause.TAKEN_BACK: """layout style structure missing other_picture softer pixels failed_request
            script_error not_verified""",
        Cause.NATURAL_SIZE: "width_matters",
        Cause.SELECTOR: "attribute_matters",
        Cause.NO_PICTURE: "wrapper_matters walked moved cloned",
    }.items()
    for code in codes.split()
}
# No change to the page helps these, so what matters is why they were not shrunk.
_LEFT_TO_SHRINKING = (Cause.FRAMEWORK, Cause.SCRIPT_SETS)


def _of_edits(edits: Sequence[Edit]) -> Cause:
    losses = [each for edit in edits for each in edit.taken_back()]
    if worst := min(losses, key=lambda each: each.edit == "picture", default=None):
        return _BY_REASON.get(worst.reason_code, Cause.OTHER_OBSTACLE)
    return Cause.FITTED if any(edit.is_resized for edit in edits) else Cause.FULL_SIZE


class Causes:
    """Gives each file that a page loads the one cause that its author would deal with first."""

    def __init__(self, staging: Staging, shrinking: Shrinking, hosts: Sequence[str]) -> None:
        self._staging, self._site, self._hosts = staging, staging.site, hosts
        self.not_shrunk = shrinking.kept
        self._shrinkable = {} if shrinking.files else {each.image: each for each in shrinking.shrunk}

    def of(self, image: str, page: Page, survey: Survey, edits: Sequence[Edit]) -> Cause:
        if cause := self._of_file(image):
            return cause
        if survey["unseen"]:
            return Cause.BLOCKED if any(each["host"] for each in survey["unseen"]) else Cause.HOST_FAILED
        if page.path in self._site.locked:
            return Cause.SKIPPED_PAGE
        if image not in self._staging.rows:
            return Cause.HASHED
        cause = _of_edits(edits) if edits else self._of_unplanned(image, page)
        if cause in _LEFT_TO_SHRINKING and image in self.not_shrunk:
            return _BY_REASON.get(self.not_shrunk[image].reason_code, Cause.OTHER_OBSTACLE)
        return cause

    def remaining(self, pages: Sequence[PageReport]) -> list[Remainder]:
        totals, by_image = Counter[tuple[str, str]](), defaultdict[str, Counter[str]](Counter)
        for image in (each for page in pages for each in page.images):
            for visitor, load in (("desktop", image.desktop), ("phone", image.phone)):
                if load:
                    totals[load.cause, visitor] += load.bytes
                    by_image[load.cause][image.image] += load.bytes
        return sorted(self._remainders(totals, by_image), key=lambda each: -each.desktop - each.phone)

    def _remainders(
        self, totals: Counter[tuple[str, str]], by_image: dict[str, Counter[str]]
    ) -> Iterator[Remainder]:
        shrinkable = by_image.get(Cause.SHRINKABLE.code, Counter())
        shares = {path: each.bytes_after / each.bytes_before for path, each in self._shrinkable.items()}
        saving = sum(size * (1 - shares[path]) for path, size in shrinkable.items()) / (
            shrinkable.total() or 1
        )
        flags = " ".join(f"--allow-host {host}" for host in self._hosts) or "--allow-host"
        for code, images in by_image.items():
            cause, remedy = Cause[code.upper()].value
            remedy = remedy.format(saving=saving, flags=flags)
            heaviest = tuple(image for image, _ in images.most_common())
            yield Remainder(code, cause, remedy, totals[code, "desktop"], totals[code, "phone"], heaviest)

    def _of_file(self, image: str) -> Cause | None:
        row = self._staging.rows.get(image)
        if self._site.is_excluded(image):
            return Cause.EXCLUDED
        if not is_image_name(image):
            is_svg = UNREAD_SUFFIXES.get(posixpath.splitext(image)[1].lower()) == "SVG"
            return Cause.SVG if is_svg else Cause.UNREAD
        if image in self._staging.failed:
            return Cause.FAILED
        if row and row.reason_code in PASSTHROUGH_KINDS:
            return Cause.PASSED_THROUGH
        return Cause.SHRINKABLE if image in self._shrinkable else None

    def _of_unplanned(self, image: str, page: Page) -> Cause:
        site = self._site
        for document in (page, *site.stylesheets_of(page)):
            for reference in (each for each in document.drawn if each.file == image):
                if document.path in site.locked:
                    return Cause.SKIPPED_PAGE
                if reference.has_siblings and site.image(image) and not site.editable_image(reference):
                    return Cause.HASHED
        is_offered = any(tag.has_srcset and image in tag.files for tag in page.images)
        return Cause.OWN_SRCSET if is_offered else Cause.SCRIPT_SETS
