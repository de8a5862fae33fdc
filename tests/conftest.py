import os
from pathlib import Path

import pytest

from tests.tools import need

QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--force-color-profile=srgb",
    "--no-first-run",
]

# Test processes already fill the cores, and a library's idle threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("AUTOQ_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("AUTOQ_TEST_DATA")
    if not folder:
        pytest.skip("AUTOQ_TEST_DATA does not name a folder of test files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def browser():
    chromium = need("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        yield launched
        launched.close()
