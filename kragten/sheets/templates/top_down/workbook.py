"""The tabs of the top-down workbook, put together."""

from collections.abc import Mapping

from kragten import registry
from kragten.model.model import Model
from kragten.model.specification import Specification
from kragten.propagation.coverage import Coverage
from kragten.sheets.curves.fit_tab import status_on
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, holds, quoting, when
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.front_page import place_front_page
from kragten.sheets.input_cells.data_rows import EMPTY
from kragten.sheets.input_cells.entries import Entries, Problems, Setting, choice, closed_up
from kragten.sheets.input_cells.inputs import coverage_rows
from kragten.sheets.input_cells.specification import specification_rows
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.method.decision import EnteredCells, entered_kind, entered_limit
from kragten.sheets.method.result import expand
from kragten.sheets.record import place_record
from kragten.sheets.templates import sample_rows, settings
from kragten.sheets.templates.sample_rows import LIMITS, OWN_LIMITS, SAMPLE, Cells, SampleCells, SampleRow
from kragten.sheets.templates.settings import of_amount, of_fraction, of_positive, of_text
from kragten.sheets.templates.top_down import budget
from kragten.sheets.templates.top_down.tables import Pasted, place_control_chart, place_table

KIND, FORMAT = "top-down", 8
MODELS = {"relative": "top-down", "absolute": "top-down-absolute"}
_TITLE = "Uncertainty from validation and quality control data"
_TABS = {
    "control": "Control",
    "duplicates": "Duplicates",
    "pt": "Proficiency tests",
    "reference": "Reference",
    "recovery": "Recovery",
}
_SAMPLE_ROWS, _MEASURED = 200, "Measured"
_STEPS = (
    (
        "Precision",
        "Paste control results on the tab Control, duplicates of real samples on the tab Duplicates, or both.",
    ),
    ("Bias", "Paste proficiency tests, the results of a reference material, or recoveries, each on its own tab."),
    (
        "Settings",
        "Enter the unit, and what goes with a reference material or a spike. For the low range, pick absolute terms.",
    ),
    ("Uncertainty", "Read u(Rw), u(bias) and U. The control chart is on the tab Control."),
    (
        "Samples",
        f"If you wish, paste up to {_SAMPLE_ROWS} routine results. Each gets its U, and a decision if there is a "
        "tolerance.",
    ),
)
_NOTES = (
    "It follows Nordtest TR 537 and ISO 11352. Type or paste (as values) into the yellow cells, all in one unit. "
    "Rows may be sorted, moved or deleted.",
    "In relative terms u is proportional to the result. Near the limit of quantification it is constant instead: "
    "use a copy with absolute terms there, and only data from that range.",
    "The first 60 rows of each table are printed.",
)


def top_down_workbook(example: bool) -> bytes:
    draft, (relative, absolute) = Draft(_TITLE, FORMAT), map(registry.registered, MODELS.values())
    origin = f"This copy holds {relative.example} The samples and their limit are invented." if example else ""
    place_front_page(draft, _STEPS, [*_NOTES, *relative.assumptions[1:], origin])
    shown, typed = draft.tab("Uncertainty", budget.WIDTHS), draft.tab("Settings", closed_up(14.0, 62.0, 8.0, 18.0))
    of_settings = settings.start(typed)
    entries = Entries(typed, workings := draft.workings("Settings"))
    own = settings.place_settings(entries, _settings(example))
    chosen, scope = own.cells, _scope(workings, relative, own.cells)
    is_absolute = workings.quantity("absolute").formula(f'{chosen["terms"]}="absolute"')
    pasted = {
        key: place_table(draft, name, (relative.tables[key], absolute.tables[key]), is_absolute, scope, not example)
        for key, name in _TABS.items()
    }
    place_control_chart(pasted["control"], scope["mean_control"], scope["s_control"])
    status = own.status(last=_problems(relative, pasted, scope, is_absolute))
    valid, doubts = f"{status}={OK}", status_on(workings, "Doubts")
    doubts.formula(when(valid, _doubts(relative, pasted, chosen, scope)), "cell")
    shown.line().formula(f'IF({chosen["method"]}="","{_TITLE}",{chosen["method"]}&"")', "title")
    shown.paragraph(relative.source, "note", len(budget.WIDTHS))
    statement, line = (shown.paragraph("", last=len(budget.WIDTHS)) for _ in range(2))
    shown.heights[line.row], shown.row = 4, shown.row + 1
    context = budget.TopDownCells((relative, absolute), pasted, scope, chosen, is_absolute, valid)
    found = budget.place_budget(shown, workings, context, statement)
    for role in ("Prepared by", "Approved by"):
        shown.heights[shown.quantity(role).put(None, "value").row] = 2
    shown.row += 1
    _show_statistics(shown, relative, scope, pasted, valid)
    for cell in (of_settings, line):
        cell.formula(settings.state_of(status, doubts), "status wrapped")
    samples, of_samples = _place_samples(draft, example, chosen, found["u"], status, doubts)
    for name, cells in found.items():
        for kind, cell in zip(MODELS, cells, strict=True):
            draft.define(f"{name.replace('(', '_').rstrip(')')}_{kind}" if name != "U" else f"expanded_{kind}", cell)
    draft.tabs.sort(key=lambda tab: not tab.is_filed)
    tables = {key: one.rows.recorded for key, one in pasted.items()}
    described = {"kind": KIND, **own.recorded, **samples.recorded}
    described |= {"tables": tables, "terms": found, "state": of_samples}
    place_record(draft, [], template=True, general=described)
    return to_xlsx(draft)


def _settings(example: bool) -> list[Setting]:
    against = Specification(upper=500.0, rule="non-binary", loq=20.0) if example else Specification()
    return [
        Setting("method", "Its name, for the title", "Ammonium in water" if example else None, of_text),
        choice("terms", "Relative, or absolute for the low range", *MODELS),
        Setting("unit", "Of all results", "µg/L" if example else None, of_text),
        Setting("certified", "The certified value of the reference material", None, of_positive),
        Setting("U(certified)", "Its expanded uncertainty, in the same unit", None, of_amount),
        Setting("k(certified)", "The coverage factor of that", 2.0, of_positive),
        Setting(
            "u(spike)",
            "Relative standard uncertainty of the amount that was added: 0.01 is 1 %",
            None,
            of_fraction,
            "fraction",
        ),
        *specification_rows(against, "", has_curve=False).values(),
        *coverage_rows(Coverage()),
    ]


def _scope(workings: Tab, model: Model, chosen: Mapping[str, Ref]) -> dict[str, Ref]:
    """The workings of the tables put the formulas of the statistics here."""
    workings.row += 1
    scope = {name: workings.quantity(name) for name in model.statistics}
    formulas = {"u_certified": f'IFERROR({chosen["U(certified)"]}/{chosen["k(certified)"]},"")', "spike": "1"}
    scope |= {name: workings.quantity(name).formula(formula) for name, formula in formulas.items()}
    return scope | {"certified": chosen["certified"], "u_spike": chosen["u(spike)"]}


def _problems(model: Model, pasted: Mapping[str, Pasted], scope: Mapping[str, Ref], is_absolute: Ref) -> Problems:
    faulty = {key: f'AND({x.status}<>{OK},{x.status}<>"{EMPTY}")' for key, x in pasted.items()}
    problems = [(test, f"tab {_TABS[key]}: {quoting(pasted[key].status)}") for key, test in faulty.items()]
    for need in dict.fromkeys(data.one_of for data in model.tables.values()):
        keys = [key for key, data in model.tables.items() if data.one_of == need]
        tabs = " or ".join(_TABS[key] for key in keys)
        is_met = f"OR({','.join(pasted[key].is_given for key in keys)})"
        problems.append((f"NOT({is_met})", f"enter data for the {need}, on the tab {tabs}"))
    means = (f"AND({pasted[key].is_given},SIGN(N({scope[f'mean_{key}']}))=0)" for key in ("control", "reference"))
    return [
        *problems,
        (
            f"AND({pasted['reference'].is_given},COUNT({scope['certified']},{scope['u_certified']})<2)",
            "enter the certified value, its U and k on the tab Settings",
        ),
        (
            f'AND({pasted["recovery"].is_given},{scope["u_spike"]}="")',
            "enter u(spike) on the tab Settings (0 if exact)",
        ),
        (f"AND(NOT({is_absolute}),OR({','.join(means)}))", "a mean of 0 has no relative SD; pick absolute terms"),
    ]


def _doubts(model: Model, pasted: Mapping[str, Pasted], chosen: Mapping[str, Ref], scope: Mapping[str, Ref]) -> str:
    doubts = [holds(caution, scope) for caution in model.cautions]
    for key, name in (("reference", "certified"), ("recovery", "u(spike)")):
        is_idle = f'AND(NOT({pasted[key].is_given}),{chosen[name]}<>"")'
        doubts.append((is_idle, f"{name} is not used, since the tab {_TABS[key]} is empty"))
    return "&".join([all_of(doubts), *(str(one.doubts) for one in pasted.values())])


def _show_statistics(
    tab: Tab, model: Model, scope: Mapping[str, Ref], pasted: Mapping[str, Pasted], valid: str
) -> None:
    tab.header("Statistic", "Description", "", "Value")
    for key, data in model.tables.items():
        for name, how in data.statistics.items():
            shown = when(f"AND({valid},{pasted[key].is_given})", str(scope[name]))
            style = "general" if how.kind == "count" else "u"
            tab.quantity(name, how.description.replace("RSD", "SD")).formula(shown, style)


def _place_samples(
    draft: Draft, example: bool, chosen: Mapping[str, Ref], u: tuple[Ref, Ref], common: Ref, doubts: Ref
) -> tuple[SampleCells, Ref]:
    """Lay out the samples. Gives them, and the line with the state of all checks."""
    filled: Cells = [["River", 152.0], ["Outlet", 487.0], ["Well", 12.0], ["Spring", "n.d."]] if example else []
    tab = draft.tab("Samples", (22.0, 12.0, 10.0, 10.0, *sample_rows.SHOWN_WIDTHS))
    headings = (SAMPLE, _MEASURED, *LIMITS.values())
    note = "A result may be n.d. or <0.05. A sample's own limit takes the place of that on the tab Settings."
    line = settings.start(tab, note)
    header = sample_rows.input_table(tab, headings, _SAMPLE_ROWS, filled)
    workings = draft.workings("Samples", [13.0] * 5 + [30.0])
    status, all_doubts = status_on(workings, "Check"), status_on(workings, "Doubts")
    worked = {"kind": "Entered below", "limit": "Entered limit", **OWN_LIMITS}
    rows = InputTable(workings, header, headings, _SAMPLE_ROWS, worked)
    status.formula(first_problem(rows.unreadable, str(common)), "status")
    placed = [_place_row(rows, i, chosen, u, status) for i in range(_SAMPLE_ROWS)]
    samples = SampleCells(rows, placed[0])
    all_doubts.formula(f"{doubts}&{all_of(sample_rows.show_results(samples, chosen, chosen['unit']))}", "cell")
    return samples, line.formula(settings.state_of(status, all_doubts), "status wrapped")


def _place_row(
    rows: InputTable, i: int, chosen: Mapping[str, Ref], parts: tuple[Ref, Ref], status: Ref
) -> dict[str, Ref]:
    row = SampleRow(rows, i)
    x = row[f"typed {_MEASURED}"]
    kind, limit = (
        rows.cell(key, i).formula(f'IF(ISTEXT({x}),{formula(x)},"")', "general").relative
        for key, formula in (("kind", entered_kind), ("limit", entered_limit))
    )
    unread = [(f'{x}=""', "enter the result"), (f'AND(ISTEXT({x}),{kind}="")', "the result is not a number")]
    check = rows.read(i, [*unread, *sample_rows.read_limits(rows, i, chosen)], "unused")
    readable = row.put("Readable", "", f"AND({check}={OK},{status}={OK})").relative
    row.condition = f"AND({readable},ISNUMBER({x}))"
    value = row.put("Result", "", x).relative
    u = row.put("u", "", f"SQRT(SUMSQ({x}*N({parts[0]}),N({parts[1]})))").relative
    found = expand(row.put, chosen, value, u, row.put("1 / ν", "", "0").relative)
    row.condition = readable
    doubts = row.state(found, chosen, chosen["unit"], EnteredCells(x, kind, limit))
    is_lost = f'AND(ISNUMBER({x}),{row.cells["below"].relative}="",N({parts[1]})=0,SIGN(N({x}))<1)'
    row.flag(readable, [*doubts, (is_lost, "relative terms do not hold at 0 or below")], [])
    return row.cells
