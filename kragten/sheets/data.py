"""A tab of data, and the live formulas that lead from it to inputs' values, uncertainties and correlations."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

from kragten._errors import KragtenError
from kragten.cells.address import MAX_ROW
from kragten.model.equations import Step
from kragten.model.quantities import Estimate
from kragten.model.type_a import SAMPLE_WORDS, STANDARD_WORDS, DataSet
from kragten.sheets.draft import Chart, Draft, Ref, Series, Tab
from kragten.sheets.formulas import OK, first_problem, out_of_bounds, pattern, when
from kragten.sheets.inputs import DOF, STATED, InputCells

_CHART_ROWS = 15


@dataclass(frozen=True)
class DataCells:
    first: Ref  # the top left cell of the rows that are typed
    capacity: int
    status: Ref
    figures: Mapping[str, Ref]  # n, and for a fit x_mean, Sxx, and S_, intercept_ and slope_ of each column


def place_data(draft: Draft, name: str, data: DataSet, cells: InputCells, blank: bool = False) -> DataCells:
    if not all(isinstance(step, Step) for step in data.steps):
        raise KragtenError("the equations of [data] must be explicit")
    tab = draft.tab(name, [15.0] * len(data.columns) + [30.0])
    capacity = data.max_rows if len(data.rows) <= data.max_rows else len(data.rows) + 25
    tab.title(name, f"Paste up to {capacity} rows as values into the yellow cells. Clear rows that are not needed.")
    status = tab.line("Check", style="name").at(2)
    tab.spans[status.row, 2] = 6
    estimated = list(dict.fromkeys(how.column for how in data.estimates.values()))
    top = tab.row + 1
    tab.row += 2 + (3 + 5 * len(estimated) + _CHART_ROWS * len(estimated) if data.against else 1)
    layout = _Rows(tab, data, capacity, estimated)
    layout.fill(cells, blank)
    good = f"{status}={OK}"
    with tab.back_at(top):
        figures = {"n": _figure(tab, "n", "Rows in use", f"COUNTIF({layout.span('check')},{OK})")}
        status.formula(_status(layout, figures["n"]), "status")
        if data.against:
            figures |= _fits(layout, figures["n"], good)
    _link(layout, cells, figures, good)
    tab.printed_rows = layout.first.row + min(capacity, max(len(data.rows), 25)) - 1
    return DataCells(layout.first, capacity, status, figures)


class _Rows:
    """The typed columns, then the check of each row, the worked columns, and for fits what the charts need."""

    def __init__(self, tab: Tab, data: DataSet, capacity: int, estimated: list[str]) -> None:
        self.tab, self.data, self.capacity, self.estimated = tab, data, capacity, estimated
        self.steps = [step for step in data.steps if isinstance(step, Step)]
        self.numeric = [name for name in data.columns if not data.is_text(name)]
        bracket = data.bracket
        # With bracketing only the samples' rows count, so a typed column that is estimated needs a filtered copy.
        self.copied = [n for n in self.numeric if bracket and n in (*estimated, data.against)]
        self.worked = [*((bracket.sample, bracket.standard) if bracket else ()), *self.copied]
        self.worked += [step.name for step in self.steps]
        headings = {f"typed {n}": f"{n} / {label.unit}" if label.unit else n for n, label in data.columns.items()}
        headings |= {"check": "Check", **{f"worked {name}": name for name in self.worked}}
        if data.against:
            headings |= {f"residual {name}": f"{name} − fit" for name in estimated}
            headings |= {f"plot {name}": f"{name}, for the chart" for name in (data.against, *estimated)}
        if descriptions := [f"{n}: {label.description}" for n, label in data.columns.items() if label.description]:
            tab.paragraph(". ".join([*descriptions, *(step.text for step in self.steps)]) + ".", "note")
        self.columns = {key: i for i, key in enumerate(headings, 1)}
        self.first = tab.header(*headings.values(), left=0).moved(down=1)
        self.first.moved(-1, len(data.columns)).put("Check", "header indented")
        tab.row += capacity

    def cell(self, key: str, index: int) -> Ref:
        key = next(k for k in (key, f"worked {key}", f"typed {key}") if k in self.columns)
        return self.first.moved(index, self.columns[key] - 1)

    def column(self, name: str) -> str:
        return self.span(f"worked {name}" if name in self.worked else f"typed {name}")

    def span(self, key: str) -> str:
        return self.cell(key, 0).to(self.cell(key, self.capacity - 1))

    def value(self, name: str, index: int) -> str:
        return self.cell(f"worked {name}" if name in self.worked else f"typed {name}", index).relative

    def fill(self, cells: InputCells, blank: bool) -> None:
        parameters = {n: str({**cells.inputs, **cells.constants}[n]) for n in self.data.parameters if n != "pi"}
        patterns = {step.name: pattern(step.expression) for step in self.steps}
        for i in range(self.capacity):
            row = self.data.rows[i] if i < len(self.data.rows) and not blank else [None] * len(self.data.columns)
            for j, entry in enumerate(row):
                self.first.moved(i, j).put(entry, "value input")
            check = self.cell("check", i).formula(first_problem(self._problems(i)), "status")
            used = f"{check.relative}={OK}"
            if bracket := self.data.bracket:
                before, own, after = (self.cell(f"typed {bracket.of}", i + step).relative for step in (-1, 0, 1))
                self.cell(f"worked {bracket.sample}", i).formula(when(used, own))
                self.cell(f"worked {bracket.standard}", i).formula(when(used, f"({before}+{after})/2"))
            for name in self.copied:
                self.cell(f"worked {name}", i).formula(when(used, self.cell(f"typed {name}", i).relative))
            scope = {**parameters, **{name: self.value(name, i) for name in (*self.numeric, *self.worked)}}
            if parameters:
                used = f"AND({used},COUNT({','.join(parameters.values())})={len(parameters)})"
            for name, formula in patterns.items():
                self.cell(f"worked {name}", i).formula(when(used, f'IFERROR({formula.format_map(scope)},"undefined")'))
        self.cell("check", self.capacity).put("No data below this line", "name")
        if bracket:
            role = f"typed {bracket.role}"
            self.tab.choices.append((self.cell(role, 0), self.cell(role, self.capacity - 1), ("standard", "sample")))

    def _problems(self, i: int) -> list[tuple[str, str]]:
        typed = self.first.moved(i).to(self.first.moved(i, len(self.data.columns) - 1))
        problems = [(f"COUNTA({typed})=0", "")]
        for name in self.numeric:
            cell, label = self.cell(f"typed {name}", i).relative, self.data.columns[name]
            problems.append((f"NOT(ISNUMBER({cell}))", f"{name} is not a number"))
            problems += [(test, f"{name} must be {label.bounds}") for test in out_of_bounds(cell, label)]
        if len(problems) > 40:
            problems[1:] = [(f"COUNT({typed})<{len(self.numeric)}", "a number is missing")]
        if not (bracket := self.data.bracket):
            return problems

        def holds(step: int, words: tuple[str, ...]) -> str:
            role = self.cell(f"typed {bracket.role}", i + step).relative
            return "OR(" + ",".join(f'LOWER(TRIM({role}))="{word}"' for word in words) + ")"

        before, after = (self.cell(f"typed {bracket.of}", i + step).relative for step in (-1, 1))
        bracketed = f"AND({holds(-1, STANDARD_WORDS)},{holds(1, STANDARD_WORDS)},COUNT({before},{after})=2)"
        return [
            *problems,
            (holds(0, STANDARD_WORDS), "standard"),
            (f"NOT({holds(0, SAMPLE_WORDS)})", "write standard or sample"),
            (f"NOT({bracketed})", "a bracketing standard is missing"),
        ]


def _figure(tab: Tab, name: str, description: str, formula: str, style: str = "value") -> Ref:
    row = tab.line(name, style="name")
    row.at(3).put(f"  {description}")
    return row.at(2).formula(formula, style)


def _status(rows: _Rows, count: Ref) -> str:
    data, checks = rows.data, rows.span("check")
    width = len(data.columns) - 1
    typed = rows.first.to(rows.first.moved(rows.capacity - 1, width))
    beyond = rows.first.moved(rows.capacity).to(Ref(rows.tab, MAX_ROW, width + 1))
    problems = [
        (f"COUNTA({beyond})>0", f"there is data below the last yellow row; the limit is {rows.capacity} rows"),
        (f"COUNTA({typed})=0", "enter the data below"),
        (
            f'{count}+COUNTIF({checks},"standard")+COUNTBLANK({checks})<{rows.capacity}',
            "a row has a problem: see its check",
        ),
        (f"{count}<3", "a fit needs at least three points")
        if data.against
        else (f"{count}<2", "a mean needs at least two values"),
        *((f'COUNTIF({rows.column(s.name)},"undefined")>0', f"{s.name} is undefined in a row") for s in rows.steps),
        *((f"COUNT({rows.column(s.name)})<{count}", "waiting for the inputs that enter the rows") for s in rows.steps),
    ]
    if data.against:
        x = rows.column(data.against)
        equal = f"MAX({x})-MIN({x})<=1e-14*MAX(ABS(MAX({x})),ABS(MIN({x})))"
        problems.append((equal, f"all values of {data.against} are equal, so no line can be fitted"))
    return first_problem(problems)


def _fits(rows: _Rows, count: Ref, good: str) -> dict[str, Ref]:
    tab, against = rows.tab, rows.data.against
    x = rows.column(against)
    figures = {
        "x_mean": _figure(tab, "mean of x", f"The mean of the column {against}", when(good, f"AVERAGE({x})")),
        "Sxx": _figure(tab, "Sxx", "Sum of squares of x about its mean", when(good, f"DEVSQ({x})")),
    }
    for name in rows.estimated:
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
        _chart(rows, name, a, b, good)
    for name in (against, *rows.estimated):
        # Text among a chart's x values makes Excel plot 1, 2, 3 instead, so unused rows repeat the first point.
        first = f"INDEX({rows.column(name)},MATCH({OK},{rows.span('check')},0))"
        for i in range(rows.capacity):
            own = f"IF({rows.cell('check', i).relative}={OK},{rows.value(name, i)},{first})"
            rows.cell(f"plot {name}", i).formula(when(good, own), "u faint")
    return figures


def _chart(rows: _Rows, name: str, intercept: Ref, slope: Ref, good: str) -> None:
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
    tab.chart(Chart("scatter", f"{name} against {against}", series, against, name, rows=_CHART_ROWS - 2, pixels=640))


def _link(rows: _Rows, cells: InputCells, figures: Mapping[str, Ref], good: str) -> None:
    estimates, count = rows.data.estimates, figures["n"]
    for name, how in estimates.items():
        if how.kind == "mean":
            y = rows.column(how.column)
            value, u = f"AVERAGE({y})", f"STDEV({y})" + ("" if how.single else f"/SQRT({count})")
        else:
            value, s, sxx = str(figures[f"{how.kind}_{how.column}"]), figures[f"S_{how.column}"], figures["Sxx"]
            u = f"{s}/SQRT({sxx})" if how.kind == "slope" else f"{s}*SQRT(1/{count}+{figures['x_mean']}^2/{sxx})"
        row = cells.inputs[name].formula(when(good, value))
        row.at(STATED).formula(when(good, u), "u")
        row.at(DOF).formula(when(good, f"{count}-{2 if how.against else 1}"))
    for a, b in combinations(estimates, 2):
        cells.derived_pairs[a, b].formula(when(good, _correlation(rows, estimates[a], estimates[b], figures)), "u")


def _correlation(rows: _Rows, a: Estimate, b: Estimate, figures: Mapping[str, Ref]) -> str:
    factors = []
    if a.column != b.column:
        spans = [rows.span(f"residual {x.column}") if x.against else rows.column(x.column) for x in (a, b)]
        factors.append(f"IFERROR(CORREL({spans[0]},{spans[1]}),0)")
    if a.kind != b.kind:
        factors.append(f"(-{figures['x_mean']})/SQRT({figures['x_mean']}^2+{figures['Sxx']}/{figures['n']})")
    return "*".join(factors) or "1"
