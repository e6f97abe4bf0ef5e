"""Opening the page in Chromium, for the tests and the benchmark."""

import shutil


def chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def until_ready(tab):
    tab.wait_for_selector("body[data-state=ready]")
