import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process of its own


def pytest_collection_finish():
    """A workbook is millions of small objects, and the collector would look at all the tests' modules with them."""
    gc.freeze()
    gc.set_threshold(500_000)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    from tests.support import lacking
    from tools.page.browser import chromium

    if not (program := chromium()):
        lacking("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
