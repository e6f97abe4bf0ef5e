"""The page as a whole: its templates, its policy, its size and its layout."""

import ast
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

import kragten
from kragten.sheets.templates.catalogue import TEMPLATES
from tests.page.using import drop, expect_statement, go_to, press, report, saved
from tests.support import ROOT, cli_json

pytestmark = pytest.mark.long  # the page has to be built first


@pytest.fixture
def server(built):
    """Its address, and the paths that it was asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=built.parent)) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/", asked
        server.shutdown()


def test_templates_pass_their_check(tab, tmp_path):
    go_to(tab, "Take a template")
    assert {own.get_attribute("name") for own in tab.locator("button[value=blank]").all()} == {*TEMPLATES, "run-ratio"}
    blank = saved(tab, "A formula of your own, blank", tmp_path)
    filled = saved(tab, "Standard addition against calibration, filled", tmp_path)
    assert (blank.name, filled.name) == ("kragten.xlsx", "ellison-thompson-2008-example.xlsx")
    assert cli_json("check", blank)["ok"]
    assert (
        cli_json("check", filled)["models"]
        == cli_json("check", ROOT / "workbooks/ellison-thompson-2008.xlsx")["models"]
    )
    press(tab, "An isotope ratio, blank")
    expect(tab.locator("#run-ratio-message .error")).to_contain_text("ratio")


def test_a_folder_is_read_where_a_browser_has_no_handles(browser, built, server, tmp_path):
    (tmp_path / "inner").mkdir()
    for number in range(120):
        (tmp_path / f"inner/{number}.xlsx").touch()
    with browser.new_page() as tab:
        tab.add_init_script("delete DataTransferItem.prototype.getAsFileSystemHandle")
        tab.goto(server[0] + built.name)
        drop(tab, "#drop", [tmp_path])
        expect(tab.locator("#verdicts")).to_contain_text("Could not be read: 120.")


def test_from_a_web_server_it_works_and_its_policy_refuses_every_request(browser, built, server):
    address, asked = server
    with browser.new_page() as tab:
        tab.goto(address + built.name)
        press(tab, "Try an example")
        expect(report(tab)).to_contain_text("Needs correcting")
        request = """address => new Promise(done => {
            const request = new XMLHttpRequest();
            Object.assign(request, {onload: () => done("sent"), onerror: () => done("refused")});
            request.open("GET", address);
            request.send();
        })"""
        assert [own.evaluate(request, address) for own in (*tab.frames, *tab.workers)] == ["refused"] * 3
        picture = "src => new Promise(done => Object.assign(new Image(), {src, onload: done, onerror: done}))"
        tab.evaluate(picture, address)
    assert asked == [f"/{built.name}"]


def test_it_answers_before_python_has_started(context, built):
    (tab := context.new_page()).add_init_script("Worker = class { postMessage() {} }")
    tab.goto(f"{built.as_uri()}#budget")
    tab.get_by_label("Title").last.fill("Typed early")
    expect(tab.locator("#foot")).to_contain_text("Starting Python")
    expect(tab.locator("#progress")).to_be_visible()


def test_a_browser_that_cannot_run_it_is_told(context, built):
    (tab := context.new_page()).add_init_script("Worker = undefined")
    tab.goto(built.as_uri())
    expect(tab.locator("#foot")).to_contain_text("Python could not start here")
    press(tab, "Try an example")
    expect(tab.locator("#audit-message")).to_contain_text("Python could not start here")


@pytest.mark.parametrize("width", [1366, 683])
def test_no_screen_is_wider_than_the_window_and_every_control_has_a_name(tab, width):
    tab.set_viewport_size({"width": width, "height": 768})
    press(tab, "Try an example")
    expect(report(tab)).to_contain_text("Needs correcting")
    for link in tab.locator("#screens a").all():
        go_to(tab, link.inner_text())
        if link.inner_text() == "Build a budget":
            tab.get_by_label("Start from").select_option("quam-a5")
            press(tab, "With its example")
            expect_statement(tab, "r = ")
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert not re.findall(
            r"(?m)- (?:button|textbox|combobox|checkbox)(?::.*)?$", tab.locator("main").aria_snapshot()
        )


def test_it_has_the_licence_of_all_that_it_embeds(built):
    text = built.read_text(encoding="utf-8")
    pins = re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "page/requirements.txt").read_text(encoding="utf-8"))
    assert [pin for pin in pins if f"<summary>{pin[0].replace('-', '_')} {pin[1]}</summary>" not in text] == []
    assert all(words in text for words in ("Mozilla Public License Version 2.0", "PYTHON SOFTWARE FOUNDATION LICENSE"))
    assert (len(pins) > 10, built.stat().st_size <= 25_000_000) == (True, True)


def test_it_uses_the_public_api_alone():
    nodes = list(ast.walk(ast.parse((ROOT / "page/jobs.py").read_text(encoding="utf-8"))))
    modules = {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
    modules |= {alias.name for x in nodes if isinstance(x, ast.Import) for alias in x.names}
    assert {name for name in modules if name.startswith("kragten")} == {"kragten"}
    used = {(ast.unparse(x.value), x.attr) for x in nodes if isinstance(x, ast.Attribute)}
    assert {name for owner, name in used if owner == "kragten"} <= set(kragten.__all__)
    assert {owner for owner, name in used if name.startswith("_")} == {"self"}
