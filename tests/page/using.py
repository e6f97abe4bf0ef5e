"""What a user does on the page."""

import pytest
from playwright.sync_api import expect


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def go_to(tab, screen):
    """The screen changes a moment after the click."""
    (link := tab.get_by_role("link", name=screen, exact=True)).click()
    expect(link).to_have_attribute("aria-current", "page")


def saved(tab, button, folder):
    with tab.expect_download() as started:
        press(tab, button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def choose(tab, button, files):
    with tab.expect_file_chooser() as opened:
        press(tab, button)
    opened.value.set_files(files)


def drop(tab, selector, paths):
    """As the system's file manager does it, so that a folder is one."""
    box, session = tab.locator(selector).bounding_box(), tab.context.new_cdp_session(tab)
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, "x": box["x"] + 9, "y": box["y"] + 9, "data": data})


def report(tab):
    return tab.frame_locator("#report iframe").locator("body")


def row(tab, name):
    return tab.get_by_role("group", name=name, exact=True)


def field(within, label):
    """Its own, and not that of a component in it."""
    return within.locator(f'label:has(> span:text-is("{label}")) > :is(input, select, textarea)').first


def state(within, way=None, **figures):
    if way:
        field(within, "Stated as").select_option(label=way)
    for label, text in figures.items():
        field(within, label).fill(text)


def expect_statement(tab, statement):
    expect(tab.locator("#bench[data-state=current] #figures")).to_contain_text(statement)


def nearly(found):
    """JSON whose numbers may differ in the last digits, as two processors' do."""
    if isinstance(found, dict):
        return {key: nearly(x) for key, x in found.items()}
    if isinstance(found, list):
        return list(map(nearly, found))
    return pytest.approx(found, rel=1e-8, abs=1e-14) if isinstance(found, float) else found
