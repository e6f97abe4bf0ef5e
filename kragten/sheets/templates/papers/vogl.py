"""Vogl et al. 2022: isotope deltas and the conversion of their scales."""

from typing import Any

from kragten import registry
from kragten.model.equations import Step
from kragten.sheets.drafting.draft import Tab
from kragten.sheets.drafting.formulas import pattern, printed, when
from kragten.sheets.input_cells.entries import entry_in_row
from kragten.sheets.templates.paper import Beside, Paper, Template

_KAPPAS = " + ".join([*(f"(u_kappa{i} / kappa{i})^2" for i in range(1, 8)), "(u_delta_ref / (delta_ref + 1000))^2"])
_EQ_10 = (
    "(delta + 1000) * sqrt((u_r_smp / r_smp)^2 + (u_r_ref1 / (r_ref1 + r_ref2))^2"
    f" + (u_r_ref2 / (r_ref1 + r_ref2))^2 + {_KAPPAS})"
)
_EQ_13 = (
    "(delta + 1000) * sqrt((u_r_smp / r_smp)^2 + (u_r_ref / r_ref)^2"
    f" - 2 * r_r_smp_r_ref * u_r_smp * u_r_ref / (r_smp * r_ref) + {_KAPPAS})"
)
# Each conversion's linear shortcut, and the cases of Table 1.
_SHORTCUTS = (
    ("delta-invert", "Inversion: eq. 3 and its shortcut, eq. 6", "-d_yz", [[-80.0], [3.295], [100.0]]),
    (
        "delta-anchor",
        "Second anchor: eq. 4 and eq. 7",
        "d_xz + d_zy",
        [[3.4, -3.284], [-1.656, -3.284], [-100.0, -10.0]],
    ),
    ("delta-convert", "Conversion: eq. 5 and eq. 8", "d_xz - d_yz", [[-100.0, 3.295], [-1.656, 3.295], [100.0, 10.0]]),
)


def _compared(number: int, equation: str) -> list[Beside]:
    return [
        Beside(f"u_eq{number}", f"u by eq. {number}, without typed correlations", "‰", equation),
        Beside("ratio", f"Kragten's u over that of eq. {number}", "", f"u_delta / u_eq{number}"),
    ]


def _build(template: Template) -> None:
    template.method_tab("MU Single measurement", "single", "delta-single", _compared(10, _EQ_10))
    template.method_tab("MU Repeated measurements", "repeated", "delta-repeated", _compared(13, _EQ_13), "Sequence")
    template.method_tab("Inversion", "inversion", "delta-invert")
    template.method_tab("Second anchor", "anchor", "delta-anchor")
    template.method_tab("Conversion", "conversion", "delta-convert")
    template.method_tab("Example Special case", "special case", "delta-chain")
    tab = template.draft.tab("Bias of shortcuts", [14.0] * 6)
    note = "The filled rows are the cases of Table 1. Type your own deltas below them."
    tab.title("Bias of the linear shortcuts", note)
    for model, heading, shortcut, cases in _SHORTCUTS:
        tab.heading(heading)
        _bias(tab, model, shortcut, cases)


def _bias(tab: Tab, model_name: str, shortcut: str, cases: list[list[float]]) -> None:
    model = registry.registered(model_name)
    [step] = model.stages
    assert isinstance(step, Step)
    given = [f"{name} / ‰" for name in model.inputs]
    worked = f"{step.name} / ‰", "Shortcut / ‰", "Bias / ‰", "Relative bias"
    header = tab.header(*given, *[""] * (2 - len(given)), *worked, left=0)
    spare: list[Any] = [None] * len(given)
    for case in [*cases, spare, spare]:
        row = tab.line()
        scope = {}
        for i, (name, x) in enumerate(zip(model.inputs, case, strict=True), 1):
            row.at(i).put(x, "value input")
            read = entry_in_row(header.at(i), header.moved(len(cases) + 3).at(i))
            scope[name] = row.at(6 + i).formula(read, "hidden echo").relative
        filled = f"IF(COUNT({','.join(scope.values())})={len(scope)},MIN({','.join(scope.values())})>-1000,FALSE)"
        exact = row.at(3).formula(when(filled, pattern(step.expression).format_map(scope)), "u echo").relative
        linear = row.at(4).formula(when(filled, printed(shortcut, scope)), "u echo").relative
        bias = row.at(5).formula(when(filled, f"{linear}-{exact}"), "u echo").relative
        row.at(6).formula(when(f"N({exact})<>0", f"{bias}/{exact}"), "percent echo")


PAPER = Paper(
    title="Isotope delta values: uncertainty and scale conversion",
    source="Vogl, Rienitz, Pramann and Flierl 2022, doi 10.1111/ggr.12450",
    entries={
        "MU Single measurement": "The measured isotope ratios of the sample and of the preceding and succeeding "
        "standard, each with its SD of the mean, and u of each κ (0.001 for 1 ‰). For a result on the primary scale, "
        "give the standard's delta_ref.",
        "Sequence": "For repeated measurements, the blank-corrected ratios in the order of measurement, N of the "
        "sample between N + 1 of the standard. With several independent sequences, name the day in each row.",
        "MU Repeated measurements": "u of each κ that applies.",
        "The conversions": "The delta values in ‰ with their u, on the tab of the conversion that you need.",
    },
    tabs={
        "MU Single measurement": "One sample between two standards (eq. 9), with eq. 10 beside Kragten.",
        "MU Repeated measurements": "A sample measured many times, with eq. 13 beside Kragten.",
        "Sequence": "Its measured ratios, standards and samples in run order.",
        "Inversion": "Sample and standard interchanged (eq. 3).",
        "Second anchor": "A delta through a second scale anchor (eq. 4).",
        "Conversion": "A delta converted to another scale (eq. 5).",
        "Example Special case": "In-house standard, secondary standard and scale anchor (eq. 14 and 15).",
        "Bias of shortcuts": "What adding and subtracting deltas gets wrong (eq. 6 to 8, Table 1).",
    },
    departures=[
        "Deltas go in and come out in per mil. The uncertainty of each kappa is a plain fraction.",
        "Eq. 10 is followed. It gives 0.3227 ‰ where Table 2 prints 0.324 ‰, "
        "and 0.0209 ‰ where Table 3 prints 0.025 ‰.",
        "In eq. 13 the covariance term is taken under the root, and the kappa factors are included.",
        "k is Student's t for the effective degrees of freedom. Type a fixed k to use 2 throughout.",
    ],
    build=_build,
)
