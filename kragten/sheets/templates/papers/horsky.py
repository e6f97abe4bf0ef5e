"""Horsky et al. 2016: 87Sr/86Sr by three corrections, from one set of inputs."""

import random
from collections.abc import Mapping

from kragten import registry
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.model.writing import label_entry, to_document
from kragten.sheets import summary
from kragten.sheets.budget import groups_of, place_budget
from kragten.sheets.drafting.draft import FIRST, NAME, Chart, Ref, Series, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.entries import choice
from kragten.sheets.method.method import Method
from kragten.sheets.templates.paper import Paper, Template
from kragten.sheets.workbook import place_datasets

_APPROACHES = {"internal": "sr-internal", "bracketing": "sr-ssb", "Zr": "sr-zr"}
_GROUPS = ("precision", "blank", "Rb", "fractionation")
_BLANKS = ("blk85", "blk86", "blk87", "blk88")
_CASE_B = {"R88_86_ref": 0.0024, "R87_86_cert": 0.00013}


def _simulated_cycles() -> list[list[float]]:
    """The Sr blanks share most of their variation, and Rb has its own."""
    inputs, generator = registry.registered("sr-internal").inputs, random.Random(2016)
    rows = []
    for _ in range(30):
        common, *own = (sum(generator.random() for _ in range(12)) - 6 for _ in range(5))
        deviates = [own[0], *(0.9 * common + 0.44 * x for x in own[1:])]
        rows.append([round(inputs[x].value + inputs[x].u * z, 7) for x, z in zip(_BLANKS, deviates, strict=True)])
    return rows


def _with_blank_cycles(name: str) -> Model:
    model = registry.registered(name)
    document = to_document(model)
    for key in model.inputs.keys() & _BLANKS:
        document["inputs"][key] = {"mean": key, "spread": "single", **label_entry(model.inputs[key].label)}
    for key in model.inputs.keys() & _CASE_B:
        document["inputs"][key]["u"] = _CASE_B[key]
    document["correlations"] = {a: pairs for a, pairs in document["correlations"].items() if a not in _BLANKS}
    columns = {key: {"unit": "V"} for key in _BLANKS}
    document["data"] = {"columns": columns, "rows": _simulated_cycles(), "max_rows": 120}
    return parse_model(document, name)


def _build(template: Template) -> None:
    models = {short: _with_blank_cycles(name) for short, name in {**_APPROACHES, "delta": "sr-delta"}.items()}
    tab = template.draft.tab("Inputs")
    tab.title("Inputs for all three corrections", "" if template.blank else "The example is simulated.")
    settings = [
        choice("case", "A: reference values exact. B: propagated", "A", "B"),
        choice("anchor", "In case B, also R87_86_cert in the internal correction (the paper does not)", "no", "yes"),
    ]
    cells = template.inputs(tab, list(models.values()), settings)
    case, switches = _case_switch(template.workings, *cells.settings)
    tab.frozen = (1, 1)
    data = place_datasets(template.draft, models["internal"], cells, "Blank cycles", template.blank)
    methods = {
        short: template.method(
            short, model, cells, data, {n: c for n, c in switches[short].items() if n in model.inputs}
        )
        for short, model in models.items()
    }
    results, budgets = template.draft.tab("Results"), template.draft.tab("Budgets")
    results.title("Results")
    which = f'"Case "&IF({case},"B: reference values propagated","A: reference values exact")'
    results.paragraph("").formula(which, "note")
    budgets.row = 0
    for method in methods.values():
        results.heading(method.model.title)
        results.row -= 1
        summary.place_results(results, method)
        budgets.page_breaks += [budgets.row + 1] if budgets.row else []
        place_budget(budgets, method, f"Budget: {method.model.title}")
    _side_by_side(results, {short: methods[short] for short in _APPROACHES})


def _case_switch(workings: Tab, case: Ref, anchor: Ref) -> tuple[Ref, dict[str, dict[str, Ref]]]:
    """The switch, and for each correction the cells that turn uncertainties on."""
    workings.row += 1
    case_b = workings.quantity("case B", "The reference values are propagated").formula(f'{case}="B"')
    both = workings.quantity("anchored", "So is R87_86_cert in the internal correction")
    both.formula(f'AND({case_b},{anchor}="yes")')
    switches = {short: dict.fromkeys(_CASE_B, case_b) for short in (*_APPROACHES, "delta")}
    switches["internal"]["R87_86_cert"] = both
    return case_b, switches


def _side_by_side(tab: Tab, methods: Mapping[str, Method]) -> None:
    tab.heading("The budgets in four groups, as parts of U² (as in the paper's Fig. 7)")
    header = tab.header("Group", "", "", *methods).at(FIRST)
    rows = [tab.quantity(group, "Its part of U², with its correlation terms") for group in _GROUPS]
    relative = tab.quantity("U / value", "Relative expanded uncertainty")
    for i, method in enumerate(methods.values()):
        [result], members = method.results.values(), groups_of(method)
        for row, group in zip(rows, _GROUPS, strict=True):
            shares = "+".join(str(result.share.at(method.table.lanes[name])) for name in members[group])
            row.moved(right=i).formula(when(method.valid, f"({shares})*{result.expanded}^2"), "u")
        relative.moved(right=i).formula(when(method.valid, f"{result.expanded}/{result.value}"), "percent")
    names = (header, header.moved(right=len(methods) - 1))
    series = [Series(row.at(NAME), names, (row, row.moved(right=len(methods) - 1))) for row in rows]
    tab.chart(Chart("stacked", "Contributions to U² of 87Sr/86Sr", series, y_title="U²", number_format="0.0E+00"))


PAPER = Paper(
    title="Sr isotope ratios by MC ICP-MS",
    source="Horsky, Irrgeher and Prohaska 2016, doi 10.1007/s00216-015-9003-9",
    entries={
        "Blank cycles": "The raw voltages at m/z 85 to 88 of the instrumental or procedural blank, one row a cycle.",
        "Inputs": "The sample's mean voltages; as u of each precision term P, the SD of that blank-corrected ratio; "
        "and the ratios of the bracketing NIST SRM 987 with their repeatability.",
        "A whole run": "run-sr-internal.xlsx and its kin work those figures out from pasted cycles, for every sample. "
        "Use this file to compare the three corrections for one sample.",
    },
    tabs={
        "Inputs": "One set of inputs, and the switch for case A or B. Leave empty what your correction does not use.",
        "Blank cycles": "The cycles of a blank, from which its means, SDs and correlations are worked out.",
        "Results": "87Sr/86Sr by internal correction, by bracketing and with Zr; δ88/86; the four groups side by side.",
        "Budgets": "Each of them input by input.",
    },
    departures=[
        "Eq. 1, 6 and 7 are implemented as f = ln(R_true / r_measured) / ln(M_heavy / M_light).",
        "P85_86 is added to the 87Rb/86Sr term unscaled, as eq. 11 prints it, which errs on the safe side.",
        "All six correlations among the four blank signals are used, not only the three between the Sr masses.",
        "The blank's degrees of freedom count towards k. Type a fixed k to use 2 throughout.",
        "The case B uncertainty of R88_86_ref is a starting value. Replace it with the natural range of your material.",
    ],
    build=_build,
)
