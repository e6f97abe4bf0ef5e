"""templates/calibration.xlsx with a blank, an internal standard, weighed samples, a recovery and a tolerance."""

import math

import GTC
import pytest
from scipy import stats

import kragten
from kragten.model import units
from kragten.sheets.templates.calibration.preparation import UNITS
from tests.curves import X, Y
from tests.support import ROOT, cells_of, complaints, copies_of, mostly_long

RESULT_UNIT, FACTOR, VOLUME, U_MASS, RECOVERY, BLANK_DILUTION, UPPER, RULE, LOD = (
    f"Method!D{row}" for row in (6, 7, 8, 10, 11, 13, 15, 16, 19)
)
PLAIN = [
    ("type", "Standards!A6", *zip(X, Y, strict=True)),
    ("type", "Curve!D7", ["µg/L"], [0.005], [0.002]),
    ("type", "Samples!A6", ["a", 7.4, 7.55]),
]
SOIL = [
    *PLAIN,
    ("type", "Blanks!A6", ["one", 1.1, 1.2], ["two", 1.15]),
    ("type", "Samples!H6", [10, "", "", 0.5]),
    ("type", RESULT_UNIT, ["mg/kg"], [""], [50], [0.04], [0.0002], [0.9], [0.02], [2]),
]
INTERNAL = [
    *SOIL,
    ("type", "Standards!B6", *([y * (i + 2), *[""] * 5, i + 2] for i, y in enumerate(Y))),
    ("type", "Blanks!B6", [2.2, 2.4, *[""] * 4, 2], [4.6, *[""] * 5, 4]),
    ("type", "Samples!B6", [74, 75.5]),
    ("type", "Samples!J6", [10]),
]
DECIDED = [
    *SOIL,
    ("type", UPPER, [100], ["guarded"]),
    ("type", LOD, ["curve"], ["curve"]),
    (
        "type",
        "Samples!A7",
        *(
            [name, *entries, *[""] * 7, 0.5, "", "", upper]
            for name, entries, upper in (
                ("b", [2.4, 2.4], ""),
                ("c", ["n.d."] * 2, ""),
                ("d", [2.4, 2.4], 0.01),
                ("e", [30, 30], 1),
            )
        ),
    ),
]
STOPPED = {
    "no unit": ([*SOIL, ("clear", RESULT_UNIT)], "enter the result unit"),
    "an unknown unit": ([*SOIL, ("type", RESULT_UNIT, ["ppm"])], "enter the factor"),
    "a unit per volume": ([*SOIL, ("type", RESULT_UNIT, ["mg/L"])], "enter the factor"),
    "not weighed": ([*PLAIN, ("type", RESULT_UNIT, ["mg/kg"])], "enter each sample's mass"),
    "no u for the mass": ([*SOIL, ("clear", U_MASS)], "enter u(mass)"),
    "a recovery in per cent": (
        [*SOIL, ("type", RECOVERY, [90])],
        "ERROR: see the check beside each setting on the tab Method",
    ),
    "no u for the recovery": ([*PLAIN, ("type", RECOVERY, [0.9])], "enter both the recovery and its u"),
    "text in a blank": (
        [*SOIL, ("type", "Blanks!C7", ["lost"])],
        "ERROR: tab Blanks: row 7: a response is not a number",
    ),
    "a blank with no internal standard": (
        [*INTERNAL, ("clear", "Blanks!H7")],
        "row 7: the internal standard is missing",
    ),
}
FLAGGED = {
    "no mass": ([*SOIL, ("clear", "Samples!K6")], "enter the mass"),
    "no internal standard": ([*INTERNAL, ("clear", "Samples!J6")], "ERROR: the internal standard is missing"),
    "a stray internal standard": (
        [*PLAIN, ("type", "Samples!J6", [3])],
        "ERROR: the standards have no internal standard",
    ),
    "a limit with no rule": ([*PLAIN, ("type", "Samples!N6", [3])], "ERROR: a tolerance needs a decision rule"),
}
OTHERS = {
    "soil": SOIL,
    "internal": INTERNAL,
    "decided": DECIDED,
    "weighted": [*DECIDED, ("type", "Curve!D5", ["quadratic"], ["1/x²"])],
    "per cent": [*SOIL, ("type", RESULT_UNIT, ["%"])],
    "a factor": [*SOIL, ("type", RESULT_UNIT, ["ppb"], [1])],
    "converted": [*PLAIN, ("type", RESULT_UNIT, ["mg / l"])],
    "picked": [*DECIDED, ("type", "Budget!B4", ["#3 c"])],
}


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    jobs = OTHERS | {name: steps for name, (steps, _) in (STOPPED | FLAGGED).items()}
    return copies_of(ROOT / "templates/calibration.xlsx", jobs, tmp_path_factory.mktemp("soil"))


def by_gtc():
    """In µg/kg. GTC keeps the readings of one fit correlated."""
    line = GTC.type_a.line_fit(X, Y)
    net = line.x_from_y([7.4, 7.55]) * GTC.ureal(10, 0.02) - line.x_from_y([1.1, 1.2, 1.15]) * GTC.ureal(2, 0.004)
    return net * GTC.ureal(1, 0.005) * GTC.ureal(50, 0.04) / GTC.ureal(0.5, 0.0002) / GTC.ureal(0.9, 0.02)


@pytest.mark.parametrize(("name", "factor"), [("soil", 1e-3), ("internal", 1e-3), ("per cent", 1e-7), ("a factor", 1)])
def test_the_result_and_its_uncertainty(copies, name, factor):
    want = by_gtc() * factor
    assert cells_of(copies[name])("Samples!O6:Q6") == pytest.approx(
        [want.x, want.u, stats.t.ppf(0.97725, int(want.df))]
    )


@pytest.mark.parametrize("name", mostly_long(OTHERS, "soil"))
def test_check_proves_each_of_them(copies, name):
    report = kragten.check_workbook(copies[name])
    assert (report.ok, "with analytic GUM" in report.verdict) == (True, True), (name, report)
    assert not complaints(kragten.audit_workbook(copies[name])), name


def test_decisions_and_results_near_zero(copies):
    read = cells_of(copies["decided"])
    lod, loq = (read(name)[0] * 100 / 0.9 / 1000 for name in ("value_LOD", "value_LOQ"))
    shown = [float(text.split()[1]) for text in read("Samples!S7:S8")]
    assert [0 <= stated / exact - 1 < 0.1 for stated, exact in zip(shown, (lod, lod), strict=True)] == [True, True]
    assert read("Samples!O7")[0] < lod < loq
    assert read("Samples!T6:T10") == ["pass", "pass", "pass", "no decision", "fail"]
    assert read("Samples!V8") == ["ok"]
    assert cells_of(copies["picked"])("Budget!A7") == [
        "Pass against result ≤ 100 mg/kg, by guarded acceptance with a guard band of U."
    ]


@pytest.mark.long
def test_no_result_and_the_reason(copies):
    for name, (_, cause) in STOPPED.items():
        read = cells_of(copies[name])
        assert (cause in read("Samples!A3")[0], read("Samples!O6")) == (True, [""]), (name, read("Samples!A3"))
    for name, (_, flag) in FLAGGED.items():
        assert cells_of(copies[name])("Samples!O6:V6") == [*[""] * 7, flag], name


def test_the_sizes_of_the_units_are_pints():
    for unit, (kind, size) in UNITS.items():
        assert math.isclose(units.factor("cg/g" if unit == "%" else unit, kind), size), unit
