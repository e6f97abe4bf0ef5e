"""A run as one table."""

import math
import statistics
from datetime import datetime

import periodictable
import pytest
from openpyxl import Workbook

import kragten
from kragten import KragtenError
from kragten.readers.run_columns import run_columns
from kragten.sheets.run.example import MASSES, TRUE_RATIOS, simulated_run
from tests.runs.copper import (
    DELTAS,
    PAIR,
    RATIO,
    budget_of,
    cycle_rows,
    deltas,
    folder_of,
    mean_rows,
    net_ratios,
    simulated,
    table_of,
    warned,
)

RUN = simulated(("blank", "std", "std", "ore", "ore", "std", "brass", "std", "blank", "leaf", "std"), wander=0.002)


def figures(batch):
    return [x for _, outputs in batch for x in (outputs["delta"].value, outputs["delta"].u)]


def reduced(rows, tmp_path, delimiter=",", **options):
    return kragten.batch_budgets("delta-single", table_of(rows, tmp_path / "run.csv", delimiter), **RATIO | options)


def headed(*headings):
    return lambda rows: [headings, *rows[1:]]


def changed(column, change):
    return lambda rows: [rows[0], *([*row[:column], change(row[column]), *row[column + 1 :]] for row in rows[1:])]


def timed(form):
    return changed(2, lambda time: datetime.fromisoformat(time).strftime(form))


def counted(rows):
    return [["Cycle", *rows[0][:2], *rows[0][3:]], *([i % 20 + 1, *r[:2], *r[3:]] for i, r in enumerate(rows[1:]))]


def in_millivolts(rows):
    return headed("ID", "Type", "Time", "60Ni (V)", "62Ni (V)", "63 mV", "65Cu / V")(
        changed(5, lambda v: v * 1000)(rows)
    )


def named_once(rows):
    rows = counted(rows)
    return [row if row[0] in ("Cycle", 1) else [row[0], "", "", *row[3:]] for row in rows]


def with_means(rows):
    return [*rows[:41], ["Mean", "", "", 1, 1, 1, 1], [], rows[0], *rows[41:]]


FORMS = {
    "as it is": lambda rows: rows,
    "element first": headed("Sample Name", "Sample Type", "Acq. Date-Time", "Ni60", "Ni-62", "Cu63(LR)", "Cu 65"),
    "raised": headed("Label", "Role", "Timestamp", "⁶⁰Ni", "⁶²Ni", "⁶³Cu", "⁶⁵Cu"),
    "capitals": headed("ID", "TYPE", "TIME", "60NI", "62NI", "63CU", "65CU"),
    "an ID in another case": lambda rows: [*rows[:30], [rows[30][0].upper(), *rows[30][1:]], *rows[31:]],
    "bare masses": headed("ID", "Type", "Time", "60", "62", "63", "65"),
    "with a title": lambda rows: [["Run 17"], [], *rows],
    "by name": lambda rows: [rows[0], *sorted(rows[1:], key=lambda row: row[0])],
    "by name, with clock times": lambda rows: timed("%H:%M:%S")([rows[0], *sorted(rows[1:], key=lambda row: row[0])]),
    "newest first": lambda rows: [rows[0], *rows[:0:-1]],
    "American times": timed("%m/%d/%Y %I:%M:%S %p"),
    "clock times": timed("%H:%M:%S:000"),
    "seconds from each start": lambda rows: [rows[0], *([*r[:2], i % 20 * 8, *r[3:]] for i, r in enumerate(rows[1:]))],
    "one time a measurement": lambda rows: [
        rows[0],
        *([*r[:2], rows[i // 20 * 20 + 1][2], *r[3:]] for i, r in enumerate(rows[1:])),
    ],
    "counted, with no times": counted,
    "numbered through": lambda rows: [["Cycle", *rows[0]], *([i, *row] for i, row in enumerate(rows[1:], 1))],
    "named once": named_once,
    "no types": lambda rows: [[row[0], *row[2:]] for row in rows],
    "mixed units": in_millivolts,
    "with means and repeated headings": with_means,
}


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    return figures(kragten.batch_budgets("delta-single", folder_of(RUN, tmp_path_factory.mktemp("run")), **PAIR))


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_cycles_gives_what_the_files_do(tmp_path, from_files, form):
    assert figures(reduced(FORMS[form](cycle_rows(RUN)), tmp_path, **PAIR)) == pytest.approx(from_files, rel=1e-7)


def test_so_does_one_with_decimal_commas_or_in_a_workbook(tmp_path, from_files):
    rows = [[str(x).replace(".", ",") for x in row] for row in cycle_rows(RUN)]
    assert figures(reduced(rows, tmp_path, ";", **PAIR)) == pytest.approx(from_files, rel=1e-7)
    book = Workbook()
    for row in changed(2, datetime.fromisoformat)(FORMS["by name"](cycle_rows(RUN))):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    found = kragten.batch_budgets("delta-single", tmp_path / "run.xlsx", **PAIR)
    assert figures(found) == pytest.approx(from_files, rel=1e-7)
    assert found.to_dict()["run"][0]["time"].endswith("23:10:00")


def test_a_strontium_table_needs_no_flag(tmp_path):
    rows = [["ID", *MASSES], *([name, *volts] for name, cycles in simulated_run() for volts in cycles)]
    found = kragten.batch_budgets("sr-zr", table_of(rows, tmp_path / "run.csv"))
    assert {name: o["R87_86"].value for name, o in found} == pytest.approx(TRUE_RATIOS, abs=3e-5)
    assert warned(found, "no column of times")


def test_two_measurements_that_cannot_be_told_apart_are_named(tmp_path):
    found = reduced([[*row[:2], *row[3:]] for row in cycle_rows(RUN)], tmp_path)
    assert warned(found, "long enough for two: rows 22 to 61, rows 62 to 101")


@pytest.mark.parametrize(
    "headings", [("78Se", "82Se"), ("Se78", "Se82"), ("78 Se", "82 Se"), ("Se-78 (V)", "Se-82 (V)")]
)
def test_selenium_is_no_standard_error(tmp_path, headings):
    rows = [
        ["ID", *headings],
        *([name, 2.0, top] for name, top in (("std", 1), ("a", 1.001), ("std", 1), ("std", 1.0001))),
    ]
    assert deltas(reduced(rows, tmp_path, ratio="82Se/78Se")) == pytest.approx([1])


def test_sorting_by_clock_times_alone_is_said(tmp_path):
    for form, is_sorted in (("clock times", False), ("by name, with clock times", True)):
        assert warned(reduced(FORMS[form](cycle_rows(RUN)), tmp_path), "add the dates") == is_sorted


def test_a_bad_cell_costs_only_its_measurement(tmp_path):
    rows = cycle_rows(RUN)
    rows[125][6] = "overflow"
    found = reduced(rows, tmp_path)
    assert len(found) == 3
    assert found.problems == [
        {"sample": "brass", "place": "rows 122 to 141", "reason": "row 126, column 65Cu: 'overflow' is not a number"}
    ]


def test_a_row_for_each_measurement_with_its_sd(tmp_path):
    sd = net_ratios(RUN)[6].std(ddof=1)
    for of_mean, u in ((False, sd), (True, sd / math.sqrt(20))):
        found = reduced(mean_rows(RUN, ("sd", "n")), tmp_path, sd_of_mean=of_mean)
        assert budget_of(found, "brass")[1]["r_smp"] == pytest.approx(u)
        assert deltas(found) == pytest.approx([DELTAS[name] for name in ("ore", "ore", "brass", "leaf")], abs=0.2)
    with pytest.raises(KragtenError, match="needs the number of cycles"):
        reduced(mean_rows(RUN, ("sd",)), tmp_path, sd_of_mean=True)


@pytest.mark.parametrize(
    ("heading", "entry"),
    [
        *((heading, 4e-5) for heading in ("2SE", "2s", "2σ", "Int2SE", "± 2 sigma", "Error (2 S.E.)", "2SE (95%)")),
        *((heading, 2e-5) for heading in ("u(65Cu/63Cu)", "1s", "σ", "Std Error")),
        ("StdErr (%)", 0.004),
        ("RSE / ppm", 40),
    ],
)
def test_ratios_alone_with_their_standard_errors(tmp_path, heading, entry):
    ratios = [("std", 0.5), ("ore", 0.5), ("std", 0.4998)]
    found = reduced([["ID", "65Cu/63Cu", heading], *([*row, entry] for row in ratios)], tmp_path)
    got, u = budget_of(found, "ore")
    assert got.value == pytest.approx(1000 * (0.5 / 0.4999 - 1))
    assert (u["r_smp"], u["kappa5"]) == pytest.approx((2e-5, 0.0002 / 0.4999 / math.sqrt(12)))
    assert warned(found, "no blank is subtracted")


def test_with_no_sd_the_standards_show_the_precision(tmp_path):
    found = reduced(mean_rows(RUN), tmp_path)
    scatter = found.to_dict()["standards_as_unknowns"]["scatter"]
    assert 1000 * scatter < budget_of(found, "brass")[0].u < 1500 * scatter
    with pytest.raises(KragtenError, match="nothing shows its precision"):
        reduced(mean_rows([RUN[i] for i in (0, 2, 3, 5)]), tmp_path)
    rows = [["ID", *MASSES], *([name, *map(statistics.fmean, zip(*c, strict=True))] for name, c in simulated_run())]
    _, u = budget_of(kragten.batch_budgets("sr-ssb", table_of(rows, tmp_path / "sr.csv")), "basalt")
    assert u["P87_86"] == u["P_rep"] > 0


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (("ID", "Type", "Time", "60Ni", "62Ni", "63Cu", "64Zn"), "no column for mass 65, nor for the ratio 65/63"),
        (("ID", "Type", "Time", "60Ni", "Cu63", "63Cu", "65Cu"), "Cu63 and 63Cu hold the same signal"),
        (("ID", "Type", "Time", "60Ni", "62Ni", "63Cu (V)", "65Cu (cps)"), "give them all in one unit"),
        (("ID", "Type", "Time", "60Ni", "62Ni", "63Cu", "65Cu SD"), "no column for mass 65"),
        (("What", "Type", "Time", "60Ni", "62Ni", "63Cu", "65Cu"), "no row of headings with a column of sample IDs"),
    ],
)
def test_headings_that_will_not_do_are_refused(tmp_path, headings, words):
    with pytest.raises(KragtenError, match=f"run.csv: .*{words}"):
        reduced(headed(*headings)(cycle_rows(RUN)), tmp_path)


def test_a_table_of_samples_is_not_taken_for_a_run(tmp_path):
    rows = [["sample", "87Sr/86Sr", "r_smp", "u(r_smp)"], ["a", 1, 0.505, 0.001]]
    path, standards = table_of(rows, tmp_path / "t.csv"), {"r_ref1": (0.5, 0), "r_ref2": (0.5, 0)}
    assert deltas(kragten.batch_budgets("delta-single", path, standards)) == pytest.approx([10])
    with pytest.raises(KragtenError, match="are for an instrument's run"):
        kragten.batch_budgets("delta-single", path, standards, sd_of_mean=True)


SPELLINGS = ("{m}{s}", "{s}{m}", "{s}-{m}", "{m} {s}", "{m}{S}", "{S}{m}")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_headings_of_every_element_that_has_two_isotopes(spelling):
    natural = {x.symbol: [own.isotope for own in x if own.abundance] for x in periodictable.elements} | {
        "U": [238, 235]
    }
    for symbol, (bottom, *_, top) in ((symbol, masses) for symbol, masses in natural.items() if masses[1:]):
        a, b = (spelling.format(m=mass, s=symbol, S=symbol.upper()) for mass in (top, bottom))
        for scatter in ("2SE", f"{a}/{b} 2s", f"SD {a}/{b}", f"u({a}/{b})"):
            columns = run_columns(["ID", f"{a} (V)", f"{b} / mV", f"{a}/{b}", scatter])
            assert columns.signals == {(top,): [1], (bottom,): [2], (top, bottom): [3]}, (a, scatter)
            assert (list(columns.scatter), columns.unclear) == ([(top, bottom)], {}), (a, scatter)


@pytest.mark.parametrize("ratio", ["26Mg/24Mg", "202Hg/198Hg", "109Ag/107Ag", "101Ru/99Ru"])
def test_such_a_ratio_alone_is_a_run_and_a_concentration_is_no_signal(tmp_path, ratio):
    headings = ["ID", ratio, "2SE", f"{ratio.partition('/')[0]} ng/g", f"{ratio.partition('/')[2]} mg/L"]
    rows = [headings, *([name, r, 1e-5, 5, 6] for name, r in (("std", 0.5), ("ore", 0.501), ("std", 0.5)))]
    assert deltas(reduced(rows, tmp_path, ratio=ratio)) == pytest.approx([2])


@pytest.mark.parametrize("heading", ["Error", "±", "+/-", "U", "Unc. (%)", "65Cu/63Cu err", "95% CI", "u (95 %)"])
def test_a_scatter_that_may_be_one_sd_or_two_standard_errors_is_refused(tmp_path, heading):
    rows = [["ID", "65Cu/63Cu", heading], *([name, 0.5, 1e-5] for name in ("std", "ore", "std", "std"))]
    with pytest.raises(KragtenError, match=r"run\.csv: the column .* head it SD, 2SD, SE or 2SE"):
        reduced(rows, tmp_path)
    assert warned(reduced([[*row, 1e-5 if i else "2SE"] for i, row in enumerate(rows)], tmp_path), "not used")
