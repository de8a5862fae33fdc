"""Visits a changed page, and its original as often as it takes to tell a fault from chance."""

from collections.abc import Mapping
from functools import partial
from typing import TypedDict

from autoq.site.browser.serving import Served
from autoq.site.browser.tab import PageLoadError, Tab
from autoq.site.browser.visit import Visit, visit
from autoq.site.notes import EditReason
from autoq.site.verifying.compare import Fault, PageCheck, fault
from autoq.site.viewports import VERIFIED


class Verification(TypedDict):
    """What the browser found on one changed page."""

    faults: list[Fault]
    loaded: dict[str, list[str]]  # by visitor; empty if the page did not load


async def revisit(
    tab: Tab,
    original: Served,
    changed: Served,
    check: PageCheck,
    stored: Mapping[str, Visit],
    has_backgrounds: bool,
) -> Verification:
    """`stored` holds the visits that measured the original."""
    result = Verification(faults=[], loaded={})
    try:
        for visitor in VERIFIED:
            load = partial(visit, tab, visitor=visitor, has_backgrounds=has_backgrounds)
            after = await load(changed)
            earlier = stored.get(visitor) or await load(original)
            if check.faults(earlier, earlier, after):
                after = await load(changed)  # a fault that does not come again was chance
            if check.faults(earlier, earlier, after):
                # The page may differ from load to load, or the cache come from a machine with other fonts.
                before = await load(original)
                again = await load(original) if check.faults(earlier, earlier, before) else earlier
                result["faults"] += check.faults(before, again, after)
            result["loaded"][visitor] = after["loaded"]
    except PageLoadError as error:
        return Verification(faults=[fault(EditReason.NOT_VERIFIED, cause=str(error))], loaded={})
    return result
