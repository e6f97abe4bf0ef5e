"""A tab of data, and the workings that lead from it to inputs' values, uncertainties and correlations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from kragten._errors import KragtenError
from kragten.model.equations import Step
from kragten.model.quantities import READINGS, Estimate, Input
from kragten.model.type_a import POOLED_LEVEL, DataSet
from kragten.sheets.data_rows import Rows
from kragten.sheets.draft import Chart, Draft, Ref, Series, Tab
from kragten.sheets.entries import AMOUNT, DOF, NU, STATED, K
from kragten.sheets.formulas import OK, first_problem, when
from kragten.sheets.inputs import InputCells

_CHART_ROWS = 15


@dataclass(frozen=True)
class DataCells:
    header: Ref  # the first of the headings over the yellow cells
    capacity: int
    status: Ref
    doubt: Ref  # a warning, or ""
    figures: Mapping[str, Ref]  # n, and for a fit x_mean, Sxx, and S_, intercept_ and slope_ of each column


def place_data(
    draft: Draft, name: str, data: DataSet, cells: InputCells, inputs: Sequence[Input], blank: bool = False
) -> DataCells:
    """`inputs` are those that the data estimate."""
    if not all(isinstance(step, Step) for step in data.steps):
        raise KragtenError("the equations of [data] must be explicit")
    capacity = data.max_rows if len(data.rows) <= data.max_rows else len(data.rows) + 25
    shown, header = _yellow_tab(draft.tab(name, [15.0] * len(data.columns)), data, capacity, blank)
    tab = draft.workings(header.tab.name, [15.0] * (1 + len(data.columns)) + [30.0])
    status, doubt = (tab.line(label, style="name").at(2) for label in ("Check", "Doubt"))
    tab.spans |= {(status.row, 2): 6, (doubt.row, 2): 6}
    estimated = list(dict.fromkeys(how.column for how in data.estimates.values()))
    top = tab.row + 1
    tab.row += 6 + (2 + 5 * len(estimated) if data.against else 0)
    rows = Rows(tab, header, data, capacity, estimated)
    rows.fill(cells)
    good = f"{status}={OK}"
    is_pooled = inputs[0].is_pooled
    with tab.back_at(top):
        figures = {"n": _figure(tab, "n", "Rows in use", f"COUNTIF({rows.span('check')},{OK})")}
        status.formula(_status(rows, figures["n"], is_pooled), "status")
        if data.against:
            figures |= _fits(rows, figures["n"], good, header.moved(right=len(data.columns) + 1))
        _link(rows, cells, figures, good, is_pooled)
        doubt.formula(when(good, _doubt(rows, cells, inputs)), "status")
    shown.formula(f'IF({doubt}="",{status},{doubt})', "status")
    shown.moved(1).formula(str(figures["n"]), "value left")
    tab.printed_rows = rows.first.row + _printed(data, capacity) - 1
    return DataCells(header, capacity, status, doubt, figures)


def _printed(data: DataSet, capacity: int) -> int:
    return min(capacity, max(len(data.rows), 25))


def _yellow_tab(tab: Tab, data: DataSet, capacity: int, blank: bool) -> tuple[Ref, Ref]:
    """Its rows hold no formulas, so any edit of them is safe. Gives the cell of its check, and its first heading."""
    tab.title(
        tab.name,
        f"Type or paste into the yellow cells. The first {capacity} rows under the headings are read. "
        "Rows may be inserted, deleted, moved or left empty.",
    )
    check = tab.line("Check", style="name").at(2)
    tab.spans[check.row, 2] = 8
    tab.line("Rows in use", style="name")
    if descriptions := [f"{n}: {label.description}" for n, label in data.columns.items() if label.description]:
        equations = [step.text for step in data.steps if isinstance(step, Step)]
        tab.paragraph(". ".join([*descriptions, *equations]) + ".", "note")
    tab.row += 1
    header = tab.header(*(f"{n} / {label.unit}" if label.unit else n for n, label in data.columns.items()), left=0)
    for i in range(capacity):
        for j, entry in enumerate(data.rows[i] if i < len(data.rows) and not blank else [None] * len(data.columns)):
            header.moved(i + 1, j).put(entry, "value input")
    tab.row += capacity
    tab.printed_rows = header.row + _printed(data, capacity)
    if data.bracket:
        role = header.moved(1, list(data.columns).index(data.bracket.role))
        tab.choices.append((role, role.moved(capacity - 1), ("standard", "sample")))
    return check, header


def _figure(tab: Tab, name: str, description: str, formula: str, style: str = "value") -> Ref:
    row = tab.line(name, style="name")
    row.at(3).put(f"  {description}")
    return row.at(2).formula(formula, style)


def _status(rows: Rows, count: Ref, is_pooled: bool) -> str:
    data = rows.data
    mirrors = [(rows.source(name), rows.cell(f"typed {name}", -1), rows.span(f"typed {name}")) for name in data.columns]
    headed = ",".join(f"EXACT(INDEX({source},1),{heading})" for source, heading, _ in mirrors)
    beyond = "+".join(f"COUNT({source})-COUNT({read})" for source, _, read in mirrors)
    faulty = rows.span("fault")
    opening = [
        (f"NOT(IFERROR(AND({headed}),FALSE))", "a heading over the data was changed or deleted; undo that"),
        (f"{beyond}>0", f"there is data below the first {rows.capacity} rows, which are all that is read"),
        (f'COUNTIF({rows.span("check")},"standard")+{count}+COUNT({faulty})=0', "enter the data"),
    ]
    problems = [
        (f"{count}<3", "a fit needs at least three points")
        if data.against
        else (f"{count}<{2 - is_pooled}", f"a mean needs at least {'one value' if is_pooled else 'two values'}"),
        *((f'COUNTIF({rows.column(s.name)},"undefined")>0', f"{s.name} is undefined in a row") for s in rows.steps),
        *((f"COUNT({rows.column(s.name)})<{count}", "waiting for the inputs that enter the rows") for s in rows.steps),
    ]
    if data.against:
        x = rows.column(data.against)
        equal = f"MAX({x})-MIN({x})<=1e-14*MAX(ABS(MAX({x})),ABS(MIN({x})))"
        problems.append((equal, f"all values of {data.against} are equal, so no line can be fitted"))
    fault = f'"row "&{rows.row_number(f"MIN({faulty})")}&": "&INDEX({rows.span("check")},MIN({faulty}))'
    return first_problem(opening, f"IF(COUNT({faulty})>0,{fault},{first_problem(problems)})")


def _doubt(rows: Rows, cells: InputCells, inputs: Sequence[Input]) -> str:
    """Readings that do not scatter or scatter too much, and a mean or an SD that was left under them."""
    flat = ",".join(f"{cells.inputs[x.name].at(STATED)}<=1e-14*ABS({cells.inputs[x.name]})" for x in inputs[:200])
    doubts = [(f"OR({flat})", "WARNING: the readings do not scatter, so u is 0; allow for the resolution")]
    if inputs[0].is_composite:
        doubts = [_beyond_pooled(rows, cells, inputs[0])] if inputs[0].is_pooled else []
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
        doubts.append(
            (
                f"OR(IFERROR({both},FALSE),IFERROR({mean},FALSE))",
                "WARNING: a mean or SD seems to stand under the data; clear it",
            )
        )
    return first_problem(doubts, '""')


def _beyond_pooled(rows: Rows, cells: InputCells, x: Input) -> tuple[str, str]:
    pooled, readings = cells.parts[f"{x.name}.{READINGS}"], rows.column(rows.data.estimates[x.name].column)
    ratio, dof = f"VAR({readings})/{pooled.at(AMOUNT)}^2", pooled.at(NU)
    today = f"COUNT({readings})-1"
    chance = f"IF(ISNUMBER({dof}),FDIST({ratio},{today},MIN({dof},1e6)),CHIDIST(({today})*{ratio},{today}))"
    return f"IFERROR({chance}<{POOLED_LEVEL},FALSE)", "WARNING: the readings scatter more than the pooled SD allows"


def _fits(rows: Rows, count: Ref, good: str, shown: Ref) -> dict[str, Ref]:
    tab, against = rows.tab, rows.data.against
    x = rows.column(against)
    figures = {
        "x_mean": _figure(tab, "mean of x", f"The mean of the column {against}", when(good, f"AVERAGE({x})")),
        "Sxx": _figure(tab, "Sxx", "Sum of squares of x about its mean", when(good, f"DEVSQ({x})")),
    }
    for number, name in enumerate(rows.estimated):
        y = rows.column(name)
        a = _figure(tab, "intercept", f"Least-squares line of {name}", when(good, f"INTERCEPT({y},{x})"))
        b = _figure(tab, "slope", "Of that line", when(good, f"SLOPE({y},{x})"))
        scatter = f"SQRT(SUMSQ({rows.span(f'residual {name}')})/({count}-2))"
        s = _figure(tab, "S", "Standard deviation of the residuals", when(good, scatter), "u")
        figures |= {f"intercept_{name}": a, f"slope_{name}": b, f"S_{name}": s}
        for i in range(rows.capacity):
            used = f"AND({good},{rows.cell('check', i).relative}={OK})"
            residual = f"{rows.value(name, i)}-({a}+{b}*{rows.value(against, i)})"
            rows.cell(f"residual {name}", i).formula(when(used, residual), "u")
        shown.tab.charts.append((shown.moved(number * _CHART_ROWS), _chart(rows, name, a, b, good)))
    for name in (against, *rows.estimated):
        # Text among a chart's x values makes Excel plot 1, 2, 3 instead, so unused rows repeat the first point.
        first = f"INDEX({rows.column(name)},MATCH({OK},{rows.span('check')},0))"
        for i in range(rows.capacity):
            own = f"IF({rows.cell('check', i).relative}={OK},{rows.value(name, i)},{first})"
            rows.cell(f"plot {name}", i).formula(when(good, own), "u faint")
    return figures


def _chart(rows: Rows, name: str, intercept: Ref, slope: Ref, good: str) -> Chart:
    tab, against = rows.tab, rows.data.against
    x = rows.column(against)
    # Where both parameters are wanted, the method is a standard addition, whose answer is where the line meets y = 0.
    kinds = {how.kind for how in rows.data.estimates.values() if how.column == name}
    start = f"IF({slope}=0,0,-{intercept}/{slope})" if len(kinds) == 2 else "0"
    ends = []
    for label, at in (("line from x, y", f"MIN({start},{x})"), ("line to x, y", f"MAX({start},{x})")):
        ends.append(_figure(tab, label, "", when(good, at)))
        ends[-1].at(3).formula(when(good, f"ROUND({intercept}+{slope}*{ends[-1]},12)"))
    last = rows.capacity - 1
    points = [(rows.cell(f"plot {n}", 0), rows.cell(f"plot {n}", last)) for n in (against, name)]
    series = [
        Series("Data", points[0], points[1]),
        Series("Fit", (ends[0], ends[1]), (ends[0].at(3), ends[1].at(3)), line=True),
    ]
    return Chart("scatter", f"{name} against {against}", series, against, name, rows=_CHART_ROWS - 1, pixels=480)


def _link(rows: Rows, cells: InputCells, figures: Mapping[str, Ref], good: str, is_pooled: bool) -> None:
    estimates, count = rows.data.estimates, figures["n"]
    for name, how in estimates.items():
        if how.kind == "mean":
            y = rows.column(how.column)
            value, u = f"AVERAGE({y})", f"STDEV({y})" + ("" if how.single else f"/SQRT({count})")
        else:
            value, s, sxx = str(figures[f"{how.kind}_{how.column}"]), figures[f"S_{how.column}"], figures["Sxx"]
            u = f"{s}/SQRT({sxx})" if how.kind == "slope" else f"{s}*SQRT(1/{count}+{figures['x_mean']}^2/{sxx})"
        row = cells.inputs[name].formula(when(good, value))
        row.at(K).formula(when(good, str(count)))
        if not is_pooled:
            row.at(STATED).formula(when(good, u), "u")
            row.at(DOF).formula(when(good, f"{count}-{2 if how.against else 1}"))
    for a, b in combinations(estimates, 2):
        cells.pairs.derived[a, b].formula(when(good, _correlation(rows, estimates[a], estimates[b], figures)), "u")


def _correlation(rows: Rows, a: Estimate, b: Estimate, figures: Mapping[str, Ref]) -> str:
    factors = []
    if a.column != b.column:
        spans = [rows.span(f"residual {x.column}") if x.against else rows.column(x.column) for x in (a, b)]
        factors.append(f"IFERROR(CORREL({spans[0]},{spans[1]}),0)")
    if a.kind != b.kind:
        factors.append(f"(-{figures['x_mean']})/SQRT({figures['x_mean']}^2+{figures['Sxx']}/{figures['n']})")
    return "*".join(factors) or "1"
