"""A tab of data, and the workings that lead from it to inputs' values, uncertainties and correlations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, zip_longest

from kragten.common.errors import KragtenError
from kragten.model.data_set import DataSet
from kragten.model.equations import Step
from kragten.model.quantities import READINGS, Input, Label
from kragten.model.type_a import POOLED_LEVEL
from kragten.sheets.curves.fit_tab import FitTab, ReportedCurve
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, warning_of, when
from kragten.sheets.input_cells.anova import place_anova
from kragten.sheets.input_cells.data_rows import DataRows, printed_rows
from kragten.sheets.input_cells.entries import AMOUNT, DOF, NU, STATED, K, Problems
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.table_statistics import place_statistics, too_few
from kragten.sheets.method.refitting import Slopes, place_slopes

MAX_READINGS = 30  # each takes one of the 64 levels to which Excel nests functions
_RESPONSE_ROWS = 25
_FIGURE_ROWS = 7  # left free above the rows of the workings


@dataclass(frozen=True)
class Responses:
    """The input columns that hold them, one for each input that is read off a curve."""

    headings: Mapping[str, Ref]
    capacity: int
    status: Ref
    read: Mapping[str, str]  # the range on the workings


@dataclass(frozen=True)
class DataCells:
    header: Ref  # the first of the headings over the input cells
    capacity: int
    status: Ref
    doubt: Ref  # a warning, or ""
    figures: Mapping[str, object]  # n, and for a fit x_mean, Sxx, and S_ of each column
    curves: Sequence[ReportedCurve] = field(default_factory=list)
    responses: Responses | None = None
    slopes: Mapping[str, Slopes] = field(default_factory=dict)  # by the inputs that enter the rows
    lowest_sds: Mapping[str, Ref] = field(default_factory=dict)
    where: str = ""  # for the end of a message, in a model with several tables


def place_data(
    draft: Draft, name: str, data: DataSet, cells: InputCells, inputs: Sequence[Input], blank: bool = False
) -> DataCells:
    """Lay out a table's tab and workings. `inputs` are those that the data estimate."""
    if not all(isinstance(step, Step) for step in data.steps):
        raise KragtenError("the equations of [data] must be explicit")
    shown, rows, status, doubt = place_rows(draft, name, data, blank)
    rows.fill(rows.parameters(cells))
    tab, good, is_pooled = rows.tab, f"{status}={OK}", any(x.is_pooled for x in inputs)
    responses = _place_responses(draft, data, [x for x in inputs if x.is_read], blank)
    with tab.back_at(doubt.row + 1):
        count = _figure(tab, "n", "Rows in use", rows.count)
        figures, curves, doubts = dict[str, object](n=count), [], all_of(_doubts(rows, cells, inputs))
        lowest_sds: dict[str, Ref] = {}
        if data.against:
            readable = _text(tab, "Rows", rows.status(too_few(rows, count, count)))
            fit = FitTab(draft, rows, cells, readable, count, responses.read if responses else {})
            unread = [(f"{responses.status}<>{OK}", f'Responses: "&{responses.status}&"')] if responses else []
            status.formula(first_problem(unread, str(fit.cells.status)), "status")
            fit.link(good)
            lowest_sds = fit.cells.lowest_sds
            doubts += "&" + all_of(place_statistics(rows, cells.statistics, good)) if data.statistics else ""
            figures, curves, doubts = figures | fit.cells.figures, fit.cells.curves, f"{doubts}&{fit.cells.doubts}"
        else:
            doubts += "&" + all_of(_place_means(draft, rows, cells, count, status, is_pooled))
        doubt.formula(warning_of(_text(tab, "All doubts", when(good, doubts))), "status")
    shown.formula(f'IF({doubt}="",{status},{doubt})', "status wrapped")
    carried = [name for name in data.parameters if name in cells.inputs and data.can_be_refitted and inputs]
    slopes = place_slopes(draft, rows, cells, carried, good) if carried else {}
    where = f", on the tab {rows.typed.tab.name}" if data.key else ""
    return DataCells(rows.typed, rows.capacity, status, doubt, figures, curves, responses, slopes, lowest_sds, where)


def place_rows(draft: Draft, name: str, data: DataSet, blank: bool) -> tuple[Ref, DataRows, Ref, Ref]:
    """The input tab and its workings. Gives the check that is shown, the rows to fill, and their Check and Doubt."""
    capacity = data.max_rows if len(data.rows) <= data.max_rows else len(data.rows) + 25
    shown, header = _input_tab(draft.tab(name, [15.0] * len(data.columns)), data, capacity, blank)
    tab = draft.workings(header.tab.name, [15.0] * (1 + len(data.columns)) + [30.0])
    status, doubt = (tab.line(label, style="name").at(2) for label in ("Check", "Doubt"))
    tab.spans |= {(status.row, 2): 6, (doubt.row, 2): 6}
    tab.row += _FIGURE_ROWS + bool(data.optional)
    rows = DataRows(tab, header, data, capacity)
    if data.optional:
        with tab.back_at(doubt.row + _FIGURE_ROWS):
            rows.is_grouped = _figure(tab, "grouped", f"There is more than one {data.by}", rows.grouping)
    shown.moved(1).formula(rows.count, "value left")
    tab.printed_rows = rows.first.row + rows.printed - 1
    return shown, rows, status, doubt


def _place_responses(draft: Draft, data: DataSet, inputs: Sequence[Input], blank: bool) -> Responses | None:
    if not inputs:
        return None
    if len(inputs) > MAX_READINGS:
        raise KragtenError(f"a workbook holds at most {MAX_READINGS} inputs that are read off a curve; use batch")
    columns, lists = {}, []
    for x in inputs:
        assert x.estimate
        column = x.estimate.column
        columns[x.name] = Label(data.columns.get(column, Label()).unit, f"its responses, as {column} of the standards")
        lists.append(x.estimate.responses)
    table = DataSet("", columns, {}, tuple(zip_longest(*lists, fillvalue="")), max_rows=_RESPONSE_ROWS)
    shown, rows, status, doubt = place_rows(draft, "Responses", table, blank)
    rows.fill({})
    del rows.tab.cells[doubt.row, 1], rows.tab.spans[doubt.row, 2]
    shown.formula(str(status.formula(rows.status([]), "status")), "status")
    headings = {name: rows.typed.moved(right=i) for i, name in enumerate(columns)}
    return Responses(headings, rows.capacity, status, {name: rows.column(name) for name in columns})


def _input_tab(tab: Tab, data: DataSet, capacity: int, blank: bool) -> tuple[Ref, Ref]:
    """Lay out rows with no formulas, so that any edit is safe. Gives the cell of the check, and the first heading."""
    tab.title(
        tab.name,
        f"Type or paste into the yellow cells. The first {capacity} rows under the headings are read. "
        "Rows may be inserted, deleted, moved or left empty.",
    )
    check = tab.line("Check", style="name").at(2)
    tab.spans[check.row, 2] = 8
    tab.line("Rows in use", style="name")
    descriptions = [data.description.rstrip(".")] if data.description else []
    of_columns = [f"{name}: {label.description}" for name, label in data.columns.items() if label.description]
    if descriptions := descriptions + of_columns:
        equations = [step.text for step in data.steps if isinstance(step, Step) and step.text]
        tab.paragraph(". ".join([*descriptions, *equations]) + ".", "note")
    tab.row += 1
    header = tab.header(*(f"{n} / {label.unit}" if label.unit else n for n, label in data.columns.items()), left=0)
    for i in range(capacity):
        for j, entry in enumerate(data.rows[i] if i < len(data.rows) and not blank else [""] * len(data.columns)):
            header.moved(i + 1, j).put(_as_typed(entry), "value input")
    tab.row += capacity
    tab.printed_rows = header.row + printed_rows(data, capacity)
    if data.bracket:
        role = header.moved(1, list(data.columns).index(data.bracket.role))
        tab.choices.append((role, role.moved(capacity - 1), ("standard", "sample")))
    return check, header


def _as_typed(entry: float | str) -> float | str | None:
    """A label such as 1 becomes a number, as it would if it were typed."""
    if isinstance(entry, str) and entry.isascii() and entry.isdigit() and f"{float(entry):.15g}" == entry:
        return float(entry)
    return None if entry == "" else entry


def _figure(tab: Tab, name: str, description: str, formula: str, style: str = "value") -> Ref:
    row = tab.line(name, style="name")
    row.at(3).put(f"  {description}")
    return row.at(2).formula(formula, style)


def _text(tab: Tab, name: str, formula: str) -> Ref:
    cell = tab.line(name, style="name").at(2).formula(formula, "part")
    tab.spans[cell.row, 2] = 6
    return cell


def _doubts(rows: DataRows, cells: InputCells, inputs: Sequence[Input]) -> Problems:
    """Readings that do not scatter or scatter too much, and a mean or an SD that was left under them."""
    flat = ",".join(f"{cells.inputs[x.name].at(STATED)}<=1e-14*ABS({cells.inputs[x.name]})" for x in inputs[:200])
    doubts = [(f"OR({flat})", "the readings do not scatter, so u is 0; allow for the resolution")] if inputs else []
    if inputs and inputs[0].is_composite:
        doubts = [_beyond_pooled(rows, cells, inputs[0])] if inputs[0].is_pooled else []
    return doubts + statistic_under(rows)


def statistic_under(rows: DataRows) -> Problems:
    doubts = []
    if not rows.data.bracket:
        x, tab = rows.span(f"typed {rows.numeric[-1]}"), rows.tab
        # An approximate match for a huge number finds the last number.
        last = _figure(tab, "last", "The last reading", f"IFERROR(INDEX({x},MATCH(1e+307,{x},1)),0)")
        before = _figure(tab, "before it", "In the row above", f"IFERROR(N(INDEX({x},MAX(1,MATCH(1e+307,{x},1)-1))),0)")
        n = f"(COUNT({x})-2)"
        # If those two are the mean and SD of the others, this is that SD.
        rest = f"SQRT((DEVSQ({x})-({last}-{before})^2*({n}+1)/({n}+2))/({n}-1))"
        both = f"AND(ABS({rest}/{last}-1)<0.1,ABS({before}-{last})>5*{last})"
        long = f"ROUND({last},9-INT(LOG10(ABS({last}))))<>{last}"
        mean = f"AND(ABS({last}/AVERAGE({x})-1)<1e-13,{long})"
        is_statistic = f"OR(IFERROR({both},FALSE),IFERROR({mean},FALSE))"
        doubts.append((is_statistic, "a mean or SD seems to stand under the data; clear it"))
    return doubts


def _beyond_pooled(rows: DataRows, cells: InputCells, x: Input) -> tuple[str, str]:
    pooled, readings = cells.parts[f"{x.name}.{READINGS}"], rows.column(rows.data.estimates[x.name].column)
    ratio, dof = f"VAR({readings})/{pooled.at(AMOUNT)}^2", pooled.at(NU)
    today = f"COUNT({readings})-1"
    chance = f"IF(ISNUMBER({dof}),FDIST({ratio},{today},MIN({dof},1e6)),CHIDIST(({today})*{ratio},{today}))"
    return f"IFERROR({chance}<{POOLED_LEVEL},FALSE)", "the readings scatter more than the pooled SD allows"


def _place_means(
    draft: Draft, rows: DataRows, cells: InputCells, in_use: Ref, status: Ref, is_pooled: bool
) -> Problems:
    """Fills `status`, and the rows of the inputs and their correlations. Gives its doubts."""
    data, good, count, doubts = rows.data, f"{status}={OK}", in_use, []
    no_mean = f"a mean needs at least {'one value' if is_pooled else 'two values'}"
    if data.by:
        count = _figure(rows.tab, "groups", f"By {data.by}", f"COUNT({rows.observations(data.estimated[0])})")
        is_grouped = rows.is_grouped or "TRUE"
        no_mean = f'"&IF({is_grouped},"a mean by {data.by} needs at least two groups","{no_mean}")&"'
        doubts = [(f"AND({is_grouped},{count}={in_use})", f"no two rows have the same {data.by}")]
        if data.bracket:
            is_across = f"AND({count}<{in_use},{rows.bracketed_across_groups})"
            doubts.append((is_across, f"a sample is bracketed by a standard of another {data.by}"))
    lacking = [(f"{count}<{1 if is_pooled else 2}", no_mean)] if data.estimates else []
    status.formula(rows.status([*rows.unlabelled, *lacking, *too_few(rows, in_use, count)]), "status")
    anova = place_anova(draft, rows, in_use, count, good) if data.has_single_by_group else None
    for name, how in data.estimates.items():
        y = rows.observations(how.column)
        row = cells.inputs[name].formula(when(good, f"AVERAGE({y})"))
        row.at(K).formula(when(good, str(count)))
        if not is_pooled:
            u = f"STDEV({y})" + ("" if how.single else f"/SQRT({count})")
            row.at(STATED).formula(when(good, str(anova.u.get(name, u)) if anova else u), "u")
            row.at(DOF).formula(when(good, str(anova.dof) if anova else f"{count}-1"))
    for a, b in combinations(data.estimates, 2):
        first, second = (rows.observations(data.estimates[name].column) for name in (a, b))
        r = "1" if first == second else f"IFERROR(CORREL({first},{second}),0)"
        cells.pairs.derived[a, b].formula(when(good, anova.correlation(a, b) if anova else r), "u")
    return doubts + place_statistics(rows, cells.statistics, good, anova)
