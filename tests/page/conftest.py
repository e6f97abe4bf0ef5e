"""The built page, opened from file:// with the network off."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import lacking
from tools.page.browser import until_ready
from tools.page.building import build

PATIENCE = 120_000  # milliseconds; speed is for the benchmark
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """KRAGTEN_PAGE names one that was built from this checkout."""
    if given := os.environ.get("KRAGTEN_PAGE"):
        return Path(given).resolve()
    if not shutil.which("npm"):
        lacking("npm")
    build(path := tmp_path_factory.mktemp("page") / "kragten.html")
    return path


@pytest.fixture
def context(browser):
    with browser.new_context(offline=True, viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE)
        yield context


@pytest.fixture
def tab(context, built):
    """Every test also shows that the page asks for nothing, and that no script fails or is refused."""
    tab, mishaps = context.new_page(), []
    context.on(
        "request", lambda asked: asked.url.startswith(("blob:", "data:", built.as_uri())) or mishaps.append(asked)
    )
    tab.on("console", lambda message: message.type == "error" and mishaps.append(message.text))
    tab.on("pageerror", lambda error: mishaps.append(error))
    tab.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
    tab.goto(built.as_uri())
    until_ready(tab)
    yield tab
    assert mishaps == []
