"""The steps of `--shrink`, after the edits: read, measure, encode, and verify until all holds."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from autoq.notes import Message
from autoq.site.browser.tab import PageLoadError, Tab
from autoq.site.measuring.measure import Measurer
from autoq.site.measuring.sightings import Sightings
from autoq.site.reading.document import Page
from autoq.site.records import NotShrunk, Shrunk
from autoq.site.shrinking.estimate import estimate, needed_widths
from autoq.site.shrinking.history import outgrown, remember
from autoq.site.shrinking.mentions import Mentions
from autoq.site.shrinking.outcome import Shrinking, loaded_images, shrinkable_images
from autoq.site.shrinking.reasons import ShrinkReason
from autoq.site.shrinking.survey import FileSurvey, Surveyor
from autoq.site.shrinking.verify import ShrinkCheck
from autoq.site.shrinking.widths import is_worth_it, needed_width, shrunk_width
from autoq.site.staging import Staging
from autoq.site.steps import EditedSite, Progress
from autoq.site.verifying.compare import Fault


def shrink_or_estimate(
    staging: Staging,
    measurer: Measurer,
    edited: EditedSite,
    seen: Sightings,
    progress: Progress,
    *,
    shrinks: bool,
) -> tuple[EditedSite, Shrinking]:
    """Puts the shrunk files in the place of their sources, in `staging` too."""
    outcome = _shrink(staging, measurer, edited, progress) if shrinks else estimate(staging, edited, seen)
    needed = outcome.needed | needed_widths(seen)
    staging.site.notes += outgrown(staging.cache, staging.site, needed)
    outcome.forget_fitting(staging, needed)
    remember(staging.cache, outcome, needed)
    staging.staged |= outcome.files
    staging.rows |= {path: result.rows[0] for path, result in outcome.results.items()}
    return replace(edited, images={**edited.images, **outcome.files}), outcome


def _shrink(staging: Staging, measurer: Measurer, edited: EditedSite, progress: Progress) -> Shrinking:
    outcome = Shrinking(loaded=loaded_images(edited))
    images = {image.path: image for image in shrinkable_images(staging, edited)}
    mentions = Mentions(staging.site, images)
    outcome.keep(mentions.kept)
    surveyor = Surveyor(
        measurer, edited.changed, [images[path] for path in images if path not in outcome.kept]
    )
    if not surveyor.images:
        return outcome
    surveys = _survey_pages(surveyor, mentions, partial(progress, "Measuring for --shrink"))
    _gather(outcome, mentions, surveys)
    widths = {
        path: width
        for path, needed in outcome.needed.items()
        if path not in outcome.kept and (width := shrunk_width(images[path], staging.size(path), needed))
    }
    _encode(outcome, staging, widths, partial(progress, "Shrinking"))
    whole = {page: survey for page, survey in surveys.items() if survey}
    while blamed := _verify(
        ShrinkCheck(surveyor, outcome.files, widths), whole, partial(progress, "Verifying")
    ):
        outcome.keep(blamed)
        outcome.files = {path: file for path, file in outcome.files.items() if path not in blamed}
    outcome.results = {path: outcome.results[path] for path in outcome.files}
    outcome.shrunk = [
        Shrunk(path, images[path].width, widths[path], staging.size(path), file.stat().st_size)
        for path, file in outcome.files.items()
    ]
    return outcome


def has_scripts(page: Page) -> bool:
    return bool(page.scripts) or page.has_foreign_scripts or any(page.inline_scripts)


def _survey_pages(
    surveyor: Surveyor, mentions: Mentions, progress: Callable[[int, int], None]
) -> dict[Page, FileSurvey | None]:
    """Any script may put a name together, so the text cannot rule its page out. None if it did not load."""
    paths = {image.path for image in surveyor.images}
    showing = {path for path, markup in mentions.pages.items() if markup.shown & paths}
    pages = (page for page in surveyor.measurer.site.pages if has_scripts(page) or page.path in showing)
    found = {page: surveyor.look_up(page) for page in pages}

    async def attempt(tab: Tab, page: Page) -> None:
        with suppress(PageLoadError):
            found[page] = await surveyor.survey(tab, page)

    surveyor.measurer.browser.map(attempt, [page for page, survey in found.items() if not survey], progress)
    return found


def _gather(outcome: Shrinking, mentions: Mentions, surveys: Mapping[Page, FileSurvey | None]) -> None:
    samples = defaultdict[str, list[list[float]]](list)
    for page, survey in surveys.items():
        markup = mentions.pages.get(page.path)
        code = survey["loaded"] if survey else [script.file or "" for script in page.scripts]
        outcome.loaded.update(code)
        if survey:
            for path, (reason_code, reason) in survey["kept"].items():
                outcome.kept.setdefault(path, NotShrunk(path, reason, reason_code))
            for path, listed in survey["samples"].items():
                samples[path] += listed
        if survey and survey["is_whole"] and markup:
            unseen = markup.shown - survey["samples"].keys()
            outcome.keep(dict.fromkeys(unseen, ShrinkReason.UNSEEN_STATE(file=page.path)))
        else:
            named = set[str]().union(*(mentions.in_code.get(file, ()) for file in code), code)
            named |= markup.shown | markup.scripted if markup else set()
            outcome.keep(dict.fromkeys(named, ShrinkReason.UNMEASURED_PAGE(file=page.path)))
    mentions.keep_for_unloaded_code(outcome.loaded)
    outcome.keep(mentions.kept)
    outcome.needed = {path: needed_width(listed) for path, listed in samples.items() if listed}


def _encode(
    outcome: Shrinking,
    staging: Staging,
    widths: Mapping[str, int],
    progress: Callable[[int, int], None],
) -> None:
    """Scaling blurs the flat colours of a screenshot, which can then take more bytes than before."""
    apart = replace(staging, scratch=staging.scratch.child("shrunk"))
    outcome.results = dict(apart.optimize(progress, in_place=False, shrunk=widths)) if widths else {}
    for path in widths:
        if path in apart.staged and is_worth_it(staging.size(path), apart.size(path)):
            outcome.files[path] = apart.staged[path]
        else:
            outcome.keep({path: ShrinkReason.NO_LIGHTER()})


def _verify(
    check: ShrinkCheck, surveys: Mapping[Page, FileSurvey], progress: Callable[[int, int], None]
) -> dict[str, Message]:
    measurer = check.surveyor.measurer
    keys = {page: check.key(each) for page, each in surveys.items() if each["samples"].keys() & check.files}
    faults: dict[Page, list[Fault] | None] = {page: measurer.store.get(key) for page, key in keys.items()}

    async def attempt(tab: Tab, page: Page) -> None:
        faults[page] = await check.faults(tab, page, surveys[page])
        if not faults[page]:
            measurer.store.put(keys[page], [])

    measurer.browser.map(attempt, [page for page, found in faults.items() if found is None], progress)
    blamed = (check.blamed(surveys[page], found) for page, found in faults.items() if found)
    return {path: reason for each in blamed for path, reason in each.items()}
