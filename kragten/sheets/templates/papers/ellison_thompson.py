"""Ellison and Thompson 2008: single-point standard addition against two-point calibration."""

from kragten.sheets.drafting.draft import FIRST, WIDTHS, Chart, Series
from kragten.sheets.drafting.formulas import OK, printed, when
from kragten.sheets.input_cells.entries import CHECK, Entries, Problems, Setting, closed_up, entry_in_row
from kragten.sheets.templates.paper import Paper, Template

RSD = {
    "Standard addition": "Q / (Q - 1) * sqrt(2 * A^2 + (1 + 1 / Q^2) / (4 * kappa^2))",
    "Calibration": "sqrt(2 * A^2 + (1 - 1 / Q + 1 / Q^2) / (2 * kappa^2))",
}
_Q = (1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0)


def _kappa_problems(cell: str) -> Problems:
    return [(f"NOT(ISNUMBER({cell}))", "enter κ"), (f"{cell}<=0", "κ must be positive")]


def _a_problems(cell: str) -> Problems:
    return [(f"NOT(ISNUMBER({cell}))", "enter A"), (f"{cell}<0", "A must not be negative")]


def _build(template: Template) -> None:
    template.method_tab("Single-point addition", "addition", "addition-single-point")
    template.method_tab("Two-point calibration", "calibration", "calibration-two-point")
    tab = template.draft.tab("RSD against Q", closed_up(*WIDTHS, 13.5, 13.5, 13.5, 0.1, 4.0))
    origin = "" if template.blank else " κ and A are invented."
    tab.title("How large a spike?", f"Q is (C + T)/T for standard addition, and C/T for calibration.{origin}")
    tab.row += 1
    entries = Entries(tab, template.workings)
    named = [
        Setting(
            "κ", "Concentration over the detection limit, T / c_L", None if template.blank else 20.0, _kappa_problems
        ),
        Setting("A", "RSD at high concentration, as a fraction", None if template.blank else 0.02, _a_problems),
    ]
    kappa, a = entries.values("Quantity", named)[2]
    entries.close()
    ready = ",".join(f"{cell}={OK}" for cell in (entries.layout, kappa.at(CHECK), a.at(CHECK)))
    tab.heading("Relative standard deviation of T")
    header = tab.header("Q", "", "", *RSD, "Their ratio")
    rows = [tab.quantity("").at(1).put(q, "value input left") for q in _Q]
    for q in rows:
        read = q.at(FIRST + 4).formula(entry_in_row(header, rows[-1].moved(1)), "hidden echo").relative
        usable = f"AND({ready},N({read})>1)"
        scope = {"Q": read, "A": a, "kappa": kappa}
        forms = (when(usable, printed(form, scope)) for form in RSD.values())
        both = [q.at(FIRST + i).formula(form, "rsd echo") for i, form in enumerate(forms)]
        q.at(FIRST + 2).formula(when(usable, f"{both[0].relative}/{both[1].relative}"), "2dp echo")
    ends = rows[0], rows[-1]
    series = [Series(x, ends, (ends[0].at(i), ends[1].at(i)), line=True) for i, x in enumerate(RSD, FIRST)]
    tab.chart(Chart("scatter", "RSD of T against Q", series, "Q", "RSD", "0%"))


PAPER = Paper(
    title="Standard addition against calibration",
    source="Ellison and Thompson 2008, doi 10.1039/B717660K, appendix",
    entries={
        "Single-point addition": "The responses of the test solution before and after the addition, and the added "
        "concentration, each with its u.",
        "Two-point calibration": "The concentrations and responses of the two calibrants, and the test response.",
        "RSD against Q": "Your method's precision parameters κ and A.",
    },
    tabs={
        "Single-point addition": "T from the response before and after one addition.",
        "Two-point calibration": "T from two calibrants.",
        "RSD against Q": "The two closed forms for your κ and A: how large a spike, and what standard addition costs.",
    },
    departures=[
        "The uncertainties of the concentrations are propagated too. The closed forms take them as exact.",
        "∂T/∂r0 is taken with r1 − rT on top, as the appendix's variance has it.",
    ],
    build=_build,
)
