"""Building a budget on the page, against the command line."""

import html
import re

import pytest
from playwright.sync_api import expect

import kragten
from tests.page.using import choose, drop, expect_statement, field, go_to, press, row, saved, state
from tests.support import DATA, cli, cli_json, model_file

pytestmark = pytest.mark.long  # the page has to be built first

DENSITY = """
m = { value = 44.12, U = 0.02, k = 2 }
d = { values = [2.001, 2.003, 1.998, 2.002] }
h = { value = 5.20, half_width = 0.005, distribution = "rectangular" }
"""


@pytest.fixture
def tab(tab):
    go_to(tab, "Build a budget")
    return tab


def equations(tab):
    return field(tab, "Equations, one on each line")


def statement_of(model, *flags):
    return next(iter(cli_json("budget", model, *flags)["outputs"].values()))["statement"]


def type_density(tab):
    equations(tab).click()
    equations(tab).press_sequentially("V = pi * d^2 / 4 * h\nrho = m / V", delay=30)
    expect(tab.locator("#why")).to_have_text("Still to be filled in: d, h, m.")
    expect(equations(tab)).to_be_focused()
    state(row(tab, "m"), "Expanded, U with k", Value="44,12", U="0,02", k="2")
    state(row(tab, "d"), "Repeated readings", Readings="2,001\r\n2,003\r\n1,998\r\n2,002\r\n")
    state(row(tab, "h"), "Tolerance ±", Value="5.20", **{"±": "0.005"})
    state(row(tab, "Result rho"), Unit="g/cm³")
    expect_statement(tab, "rho = (2.6980 ± 0.0088) g/cm³")


def words_of(page):
    text = html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page.read_text(encoding="utf-8")))
    return re.sub(r" on [-0-9]+ at [:0-9]+ UTC", "", text).split()


def test_from_nothing_to_a_workbook_a_report_and_a_model_file(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = model_file(tmp_path, "V = pi * d^2 / 4 * h\nrho = m / V", DENSITY, outputs='rho = { unit = "g/cm³" }')
    type_density(tab)
    tab.get_by_text("Tolerance, decision rule").click()
    field(tab, "Upper limit").fill("2.7")
    field(tab, "Decision rule").select_option(label="guarded acceptance")
    field(tab, "Coverage").select_option(label="by a fixed k")
    field(row(tab, "Statement"), "k").fill("3")
    expected = cli_json("budget", written, "--upper", 2.7, "--rule", "guarded", "--k", 3)["outputs"]["rho"]
    expect_statement(tab, expected["statement"])
    expect_statement(tab, expected["conformity"]["statement"])
    assert tab.locator("#figures .bar").count() == 3

    model = saved(tab, "Save the model file", tmp_path)
    found = cli_json("budget", model, "--k", 3)["outputs"]["rho"]
    assert [found[key] for key in ("value", "U")] == pytest.approx([expected[key] for key in ("value", "U")], rel=1e-12)
    checked = cli_json("check", saved(tab, "Save the workbook", tmp_path))
    assert (checked["ok"], checked["models"][0]["outputs"]["rho"]["statement"]) == (True, expected["statement"])
    cli("budget", model.name, "--k", 3, "--report", "ours.html")
    assert words_of(saved(tab, "Save the report", tmp_path)) == words_of(tmp_path / "ours.html")

    press(tab, "Start from nothing")
    expect(tab.locator("#figures")).to_be_empty()
    choose(tab, "Open a model file", model)
    expect_statement(tab, statement_of(model))
    assert saved(tab, "Save the model file", tmp_path).read_text(encoding="utf-8") == model.read_text(encoding="utf-8")


def test_every_model_of_the_registry_gives_the_budget_of_the_package(tab):
    for name in kragten.model_names():
        tab.get_by_label("Start from").select_option(name)
        press(tab, "With its example")
        budget = kragten.budget(name)
        expect(field(tab, "Title")).to_have_value(budget.title)
        expect(tab.locator("#bench[data-state=current] #figures strong")).to_have_text(
            [output.statement for output in budget.outputs.values()]
        )
        assert tab.locator("#figures .finding").all_inner_texts() == list(budget.warnings)


def test_monte_carlo_is_a_button_and_goes_with_the_next_change(tab):
    """GUM H.2 draws correlated t distributions, whose quantiles come from the fallback."""
    for name in ("gum-h2", "quam-a1"):
        tab.get_by_label("Start from").select_option(name)
        press(tab, "With its example")
        expect_statement(tab, statement_of(name))
        press(tab, "Monte Carlo")
        for output in cli_json("budget", name, "--mc")["outputs"].values():
            mc = output["monte_carlo"]
            expect_statement(tab, f"With {mc['trials']:,} trials and the seed 1, u = {mc['u']:.4g},")
    state(row(tab, "m"), Value="50")
    expect_statement(tab, statement_of("quam-a1", "--set", "m=50"))
    expect(tab.locator("#figures")).not_to_contain_text("trials")


def test_a_mistake_is_shown_at_its_field_and_the_rest_stays(tab):
    type_density(tab)
    state(row(tab, "m"), U="-1")
    state(row(tab, "h"), Value="five")
    expect(field(row(tab, "m"), "U")).to_have_accessible_description("U is negative (-1).")
    expect(field(row(tab, "h"), "Value")).to_have_accessible_description("'five' is not a number.")
    expect(tab.get_by_text("from before your last change")).to_be_visible()
    expect(tab.get_by_role("button", name="Save the workbook")).to_be_disabled()
    state(row(tab, "m"), U="0.02")
    state(row(tab, "h"), Value="5.2")
    equations(tab).fill("V = pi * d^2 / 4 * h\nrho = m / (V")
    expect(equations(tab)).to_have_accessible_description(re.compile("rho = m / .V.*bracket"))
    equations(tab).fill("rho = 4")
    expect(tab.locator("#figures")).to_contain_text("No equation uses the input d, h, m")
    equations(tab).fill("V = pi * d^2 / 4 * h\nrho = m / V")
    for way in ("Several components", "Lower and upper limit", "Repeated readings"):
        state(row(tab, "d"), way)
    press(tab, "Remove h")
    expect(tab.locator("#why")).to_have_text("Still to be filled in: h.")
    press(tab, "Undo")
    expect_statement(tab, "rho = (2.6980 ± 0.0088) g/cm³")
    expect(tab.locator("#form .said")).to_have_count(0)


def test_a_reload_loses_nothing(tab, context, built):
    type_density(tab)
    state(row(tab, "m"), k="two")
    tab.reload()
    expect(field(row(tab, "m"), "k")).to_have_value("two")
    (later := context.new_page()).goto(f"{built.as_uri()}#budget")
    state(row(later, "m"), k="2")
    expect_statement(later, "rho = (2.6980 ± 0.0088) g/cm³")
    tab.reload()
    expect(field(row(tab, "m"), "k")).to_have_value("two")


def test_pasting_inputs_and_standards_and_adding_components_and_a_correlation(tab, tmp_path):
    equations(tab).fill("w = c * V / m / constructor")
    tab.get_by_text("Paste the inputs from Excel").click()
    field(tab, "A table with headings").fill("Name\tValue\tU (k=2)\nm\t0,512\t0,002\nconstructor\t1\t0,04\n")
    equations(tab).fill("w = (")
    press(tab, "Enter these")
    expect(equations(tab)).to_have_attribute("aria-invalid", "true")
    equations(tab).fill("w = c * V / m / constructor")
    press(tab, "Enter these")
    expect(field(row(tab, "m"), "Value")).to_have_value("0.512")
    state(row(tab, "V"), "Several components", Value="50")
    for name, u in (("flask", "0.03"), ("warmth", "0.05 %")):
        tab.get_by_label("The component's name").fill(name)
        press(tab, "Add a component")
        state(row(tab, name), u=u)
    state(row(tab, "c"), "Read off a curve", **{"The sample's responses": "0.31 0.32"})
    field(tab, "The standards").fill("0\t0,01\n1\t0,21\n2\t0,39\n3\t0,61\n")
    tab.get_by_label("First input").select_option("m")
    tab.get_by_label("Second input").select_option("constructor")
    press(tab, "Add this pair")
    field(tab, "r(m, constructor)").fill("-0.5")
    inputs = """
    c = { read = "y", against = "x", responses = [0.31, 0.32] }
    V = { value = 50, components = { flask = { u = 0.03 }, warmth = { u = 0.025 } } }
    m = { value = 0.512, u = 0.001 }
    constructor = { value = 1, u = 0.02 }
    [correlations]
    m.constructor = -0.5
    [data]
    columns = { x = {}, y = {} }
    rows = [[0, 0.01], [1, 0.21], [2, 0.39], [3, 0.61]]
    """
    expected = kragten.budget(model_file(tmp_path, "w = c * V / m / constructor", inputs, outputs="w = {}"))["w"]
    expect_statement(tab, f"{expected.u:.4g}; by Kragten's method {expected.u_kragten:.4g}")
    assert cli_json("check", saved(tab, "Save the workbook", tmp_path))["ok"]


def test_a_blank_model_and_choosing_the_results(tab):
    tab.get_by_label("Start from").select_option("gum-h2")
    press(tab, "Blank")
    expect(tab.locator("#why")).to_have_text("Still to be filled in: V, I, phi.")
    press(tab, "With its example")
    tab.get_by_role("checkbox", name="X", exact=True).uncheck()
    press(tab, "The figures are now my own")
    budget = kragten.budget("gum-h2")
    expect(tab.locator("#statements")).to_have_text(f"{budget['R'].statement}; {budget['Z'].statement}")
    expect(tab.locator("#figures")).not_to_contain_text("example")
    tab.get_by_role("checkbox", name="X", exact=True).check()
    expect_statement(tab, budget["X"].statement)


def test_model_files_open_whole_and_a_broken_one_changes_nothing(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for model in (DATA / "format-1.toml", DATA / "statements.toml"):
        drop(tab, "#starting", [model])
        expect_statement(tab, statement_of(model))
        assert (
            cli_json("budget", saved(tab, "Save the model file", tmp_path))["outputs"]
            == cli_json("budget", model)["outputs"]
        )
    (tmp_path / "broken.toml").write_text("equations = ")
    choose(tab, "Open a model file", "broken.toml")
    expect(tab.locator("#budget-message")).to_have_text(
        cli("budget", "broken.toml", status=2).stderr.partition(": ")[2]
    )
    expect_statement(tab, statement_of(model))
    press(tab, "Close this message")
    tab.get_by_text("The model file, as text").click()
    tab.locator("#model-text").fill('equations = "y = 2 * x"\noutputs.y = {}\ninputs.x = { value = 3, u = 0.25 }')
    press(tab, "Use this text")
    expect_statement(tab, "y = (6.0 ± 1.0), k = 2.00")


def test_what_is_typed_stays_text(tab):
    press(tab, "Try an example")
    text = "<img src=x onerror=alert(1)>"
    state(row(tab, "Result c"), Unit=text)
    expect_statement(tab, text)
    state(row(tab, "m"), Value=text)
    expect(row(tab, "m")).to_contain_text(text)
    assert tab.locator("img").count() == 0


def test_with_the_keyboard_alone(tab):
    equations(tab).click()
    tab.keyboard.type("y = 2 * x")
    expect(row(tab, "x")).to_be_visible()
    for keys in ["Tab"] * 4 + ["3", "Tab", "Tab", "ArrowDown", "ArrowDown", "Tab", "1", "Tab", "4"]:
        tab.keyboard.press(keys)
    expect_statement(tab, "y = (6.0 ± 1.0), k = 2.00")
    expect(field(row(tab, "x"), "k")).to_be_focused()
