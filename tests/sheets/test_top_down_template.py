"""templates/top-down.xlsx, filled in through LibreOffice as a new user would."""

import pytest

import kragten
from kragten.sheets.templates.top_down import budget
from tests.support import ROOT, cells_of, complaints, copies_of, edited, in_ironcalc, mostly_long
from tests.validation_data import TABLES, u_of

BLANK, EXAMPLE = ROOT / "templates/top-down.xlsx", ROOT / "workbooks/top-down.xlsx"
TABS = {
    "control": "Control",
    "duplicates": "Duplicates",
    "pt": "Proficiency tests",
    "reference": "Reference",
    "recovery": "Recovery",
}
TERMS, UNIT, CERTIFIED, SPIKE, UPPER, LOQ = (f"Settings!D{row}" for row in (6, 7, 8, 11, 13, 18))
SETTINGS = {"reference": [("type", CERTIFIED, [11.5], [0.5])], "recovery": [("type", SPIKE, [0.01])]}
STATE = "Uncertainty!A4"


def filled(*tables):
    steps = [("type", f"{TABS[name]}!A8", *TABLES[name][1:]) for name in tables]
    samples = ("type", "Samples!A6", ["a", 50], ["b", 7])
    return [*steps, *(step for name in tables for step in SETTINGS.get(name, ())), samples]


CHOICES = [("control", "pt"), ("duplicates", "reference"), ("control", "recovery"), tuple(TABLES)]
USUAL = filled("control", "pt")
STOPPED = {
    "nothing": ([], "enter data for the precision"),
    "no bias": (filled("control"), "enter data for the bias"),
    "no certificate": ([*filled("control", "reference"), ("clear", CERTIFIED)], "enter the certified value"),
    "no spike": ([*filled("control", "recovery"), ("clear", SPIKE)], "enter u(spike)"),
    "text": ([*USUAL, ("type", "Control!A9", ["lost"])], "ERROR: tab Control: row 9: result is not a number"),
    "a fraction": (
        [*filled("control", "recovery"), ("type", "Recovery!A8", [0.95])],
        "row 8: recovery must be above 2",
    ),
    "one result": ([*USUAL, ("clear", "Control!A9:A30")], "s_control needs 2 rows"),
    "no rule": ([*USUAL, ("type", UPPER, [10])], "ERROR: see the check beside each setting"),
}
DOUBTED = {
    "few": ([*USUAL, ("delete", "Control!A9:A12")], "too few control results"),
    "bias": ([*filled("control", "reference"), ("type", CERTIFIED, [10.5])], "reference material is significant"),
    "unused": ([*USUAL, ("type", SPIKE, [0.01])], "u(spike) is not used"),
}
DECIDED = [
    *USUAL,
    ("type", UNIT, ["µg/L"]),
    ("type", UPPER, [52], ["non-binary"]),
    ("type", LOQ, [10]),
    ("type", "Samples!A8", ["c", "n.d."], ["d", "'<60"], ["e", "'< 2,5"], ["f", 50, "", 40], ["g", "lost"]),
]


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    jobs = {
        (tables, terms): [*filled(*tables), ("type", TERMS, [terms])]
        for tables in CHOICES
        for terms in ("relative", "absolute")
    }
    jobs |= {name: steps for name, (steps, _) in (STOPPED | DOUBTED).items()} | {"decided": DECIDED}
    return copies_of(BLANK, jobs, tmp_path_factory.mktemp("top-down"))


@pytest.mark.parametrize("terms", ["relative", "absolute"])
@pytest.mark.parametrize("tables", mostly_long(CHOICES, CHOICES[-1]))
def test_any_choice_of_tables(copies, terms, tables):
    read = cells_of(copies[tables, terms])
    assert read("Samples!F6:F7") == pytest.approx([u_of(tables, x, terms == "absolute") for x in (50, 7)]), tables
    assert (read(STATE) == ["ok"]) == ("control" in tables), read(STATE)
    assert "the 2 results agree" in kragten.check_workbook(copies[tables, terms]).verdict


def test_the_example_has_the_handbooks_figures_in_ironcalc_too(tmp_path):
    read, value = cells_of(EXAMPLE), in_ironcalc(edited(EXAMPLE, tmp_path / "a.xlsx"))
    assert [read(f"{name}_relative")[0] for name in ("u_Rw", "u_bias", "u")] == pytest.approx(
        [0.0167, 0.0273, 0.0320], abs=5e-5
    )
    assert read("Uncertainty!A3") == [value("Uncertainty", 3, 1)] == ["U = 6.4 % of the result, k = 2.00"]
    assert [value("Samples", row, column) for row in range(6, 10) for column in range(5, 13)] == pytest.approx(
        read("Samples!E6:L9")
    )


@pytest.mark.long
def test_no_result_and_the_reason(copies):
    for name, (_, cause) in STOPPED.items():
        read = cells_of(copies[name])
        assert cause in read(STATE)[0], (name, read(STATE))
        assert (read("Uncertainty!A3"), set(read("Samples!E6:K7"))) == (["No result"], {""}), name
        assert kragten.check_workbook(copies[name]).ok == cause.startswith("enter"), name


def test_warnings(copies):
    for name, (_, cause) in DOUBTED.items():
        assert cause in cells_of(copies[name])(STATE)[0], name
        assert kragten.check_workbook(copies[name]).ok, name


def test_decisions_and_results_near_zero(copies):
    read = cells_of(copies["decided"])
    assert read("Samples!I7:I10") == ["< 10 µg/L", "< 10 µg/L", "< 60 µg/L", "< 2.5 µg/L"]
    assert read("Samples!J6:J12") == ["conditional pass", "pass", "pass", "no decision", "pass", "fail", ""]
    assert read("Samples!L12") == ["ERROR: the result is not a number"]
    assert "the 6 results agree" in kragten.check_workbook(copies["decided"]).verdict
    assert not complaints(kragten.audit_workbook(copies["decided"]))


def test_check_notices_a_formula_that_was_written_wrongly(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "pattern", lambda expression: "0.01")
    kragten.write_template("top-down", tmp_path / "a.xlsx", example=True)
    assert "mismatch" in {finding.rule for finding in kragten.check_workbook(tmp_path / "a.xlsx").findings}
