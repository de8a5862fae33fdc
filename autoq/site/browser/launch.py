"""Finds a browser and runs it on a thread of its own, so that callers need no event loop and may have one."""

import asyncio
import errno
import math
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from typing import TYPE_CHECKING, Any, TypeVar

from autoq.errors import AutoqError, UsageError
from autoq.site.browser.hosts import AllowedHosts
from autoq.site.browser.tab import ANSWER_SECONDS, BrowserLostError, Tab

if TYPE_CHECKING:
    from playwright import async_api

T = TypeVar("T")
R = TypeVar("R")

BROWSER_VARIABLE = "AUTOQ_BROWSER"
# The headless shell loads a page in about two thirds of the time.
_PROGRAMS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
)
_CHANNELS = ("chrome", "msedge")  # Playwright knows where these live on each system
# The first eight spare a second of CPU in each tab, for parts of the window that nobody sees, and some at
# each load. The list replaces Playwright's own, so the rest repeats what matters of that.
_DISABLED_FEATURES = """
    WebUIOmniboxPopup WebUIOmniboxAimPopup InitialWebUI WebUIReloadButton PreloadTopChromeWebUI
    RenderDocument SpareRendererForSitePerProcess BackForwardCache
    AvoidUnnecessaryBeforeUnloadCheckSync HttpsUpgrades HttpsFirstBalancedModeAutoEnable PaintHolding
    DestroyProfileOnBrowserClose LensOverlay MediaRouter Translate OptimizationHints AimEnabled
    PreconnectToSearch NetworkTimeServiceQuerying msForceBrowserSignIn
"""
_FLAGS = (
    "--disable-gpu",
    "--disable-checker-imaging",  # or a screenshot may lack the images that have `decoding="async"`
    f"--disable-features={','.join(_DISABLED_FEATURES.split())}",
    # Tabs answer every request themselves. These stop what they never see: sockets, prefetches, updates.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-quic",
    "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
)
# Opening a tab costs about as much as measuring a small page.
_ITEMS_PER_TAB = 3
# The first with `type()` in `image-set()` and with AVIF in Edge too.
_OLDEST_VERSION = 121
_CLOSING_SECONDS = 10
_STARTS = 2  # a program that was killed as it started must not pass for one that cannot run here
_STARTING_SECONDS = 240  # longer than Playwright itself waits for a browser


class NoBrowserError(AutoqError):
    """There is no browser to measure with."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


class Browser:
    """A running Chromium with a few tabs."""

    def __init__(self, loop: asyncio.AbstractEventLoop, tabs: Sequence[Tab], version: str) -> None:
        self._loop, self._tabs, self.version = loop, tabs, version

    def map(
        self,
        visit: Callable[[Tab, T], Awaitable[R]],
        items: Sequence[T],
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> list[R]:
        """Each item is visited in whichever tab is free."""
        results: dict[int, R] = {}
        waiting = enumerate(items)

        async def work(tab: Tab) -> None:
            for index, item in waiting:
                results[index] = await visit(tab, item)
                progress(len(results), len(items))
            await tab.rest()

        async def work_in_all_tabs() -> None:
            await asyncio.gather(*map(work, self._tabs[: math.ceil(len(items) / _ITEMS_PER_TAB)]))

        _wait_for(self._loop, work_in_all_tabs())
        return [results[index] for index in range(len(items))]


@contextmanager
def open_browser(tab_count: int, allowed_hosts: Sequence[str]) -> Iterator[Browser]:
    """Raises NoBrowserError if none starts."""
    chosen = os.environ.get(BROWSER_VARIABLE, "")
    if chosen.lower() == "none":
        raise NoBrowserError(f"{BROWSER_VARIABLE} is none", f"Unset {BROWSER_VARIABLE}.")
    try:
        from playwright.async_api import async_playwright
    except ImportError:
        raise NoBrowserError("Playwright is not installed", "Run: pip install playwright brotli") from None
    with _event_loop() as loop:
        playwright = _wait_for(loop, _start(lambda: async_playwright().start()))
        try:
            chromium = _wait_for(loop, _launch(playwright, chosen))
            hosts = AllowedHosts(allowed_hosts)
            yield Browser(loop, [Tab(chromium, hosts) for _ in range(tab_count)], chromium.version)
        finally:
            with suppress(Exception):  # Ctrl-C has already ended the driver, and the browser with it
                _wait_for(loop, _stop(playwright), _CLOSING_SECONDS)


async def _start(
    start: Callable[[], Awaitable["async_api.Playwright"]],
) -> "async_api.Playwright":
    for _ in range(_STARTS):
        try:
            return await asyncio.wait_for(start(), _STARTING_SECONDS)
        except TimeoutError:
            raise BrowserLostError("the browser's driver does not answer") from None
        except Exception as error:  # its driver is a program that some systems cannot run
            cause = f"Playwright does not start: {error}"
    raise NoBrowserError(cause, "Install it again.")


async def _launch(playwright: "async_api.Playwright", chosen: str) -> "async_api.Browser":
    installed = filter(None, map(shutil.which, _PROGRAMS))
    ways: list[dict[str, Any]] = [{"executable_path": path} for path in installed]
    ways += [*({"channel": channel} for channel in _CHANNELS), {}]
    if chosen:
        ways = [{"executable_path": shutil.which(chosen) or chosen}]
    for way, is_sandboxed in product(ways * (1 if chosen else _STARTS), _sandbox_choices()):
        try:
            launching = playwright.chromium.launch(args=_FLAGS, chromium_sandbox=is_sandboxed, **way)
            chromium = await asyncio.wait_for(launching, _STARTING_SECONDS)
            if int(chromium.version.partition(".")[0]) >= _OLDEST_VERSION:
                return chromium
            await chromium.close()
        except Exception as error:
            await _require_driver(playwright)
            if re.search("ENOSPC|No space left", str(error)):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), tempfile.gettempdir()) from None
    wanted = f"Chrome, Edge or Chromium {_OLDEST_VERSION} or later"
    if chosen:
        raise UsageError(f"{BROWSER_VARIABLE}: {chosen} does not start as {wanted}")
    raise NoBrowserError(f"no {wanted} would start", "Install one, or run `playwright install chromium`.")


def _sandbox_choices() -> tuple[bool, ...]:
    """Chromium refuses its sandbox to root, and finds out for itself whether a container forbids it."""
    return (False,) if sys.platform == "linux" and os.geteuid() == 0 else (True, False)


async def _require_driver(playwright: "async_api.Playwright") -> None:
    """A driver that has died must not pass for a machine without a browser."""
    try:
        async with asyncio.timeout(ANSWER_SECONDS):
            await (await playwright.request.new_context()).dispose()
    except Exception:
        raise BrowserLostError from None


async def _stop(playwright: "async_api.Playwright") -> None:
    await playwright.stop()
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    loop = asyncio.new_event_loop()
    # A request that is answered after its page has gone is nothing to print a traceback for.
    loop.set_exception_handler(lambda loop, context: None)
    thread = threading.Thread(target=loop.run_forever, name="autoq-browser", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _wait_for(
    loop: asyncio.AbstractEventLoop, work: Coroutine[Any, Any, R], seconds: float | None = None
) -> R:
    future = asyncio.run_coroutine_threadsafe(work, loop)
    try:
        return future.result(seconds)
    finally:
        future.cancel()
