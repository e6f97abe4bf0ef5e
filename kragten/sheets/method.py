"""One model in a workbook: its two Kragten tables, its live checks, and the way from u to the result statement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kragten._errors import KragtenError
from kragten.model.equations import System
from kragten.model.model import Model
from kragten.propagation.coverage import DEFAULT_PROBABILITY, LARGEST_DOF
from kragten.propagation.curvature import NOTABLE
from kragten.propagation.rounding import FEWEST_DECIMALS, MOST_DECIMALS
from kragten.sheets.data import DataCells
from kragten.sheets.draft import FIRST, NAME, TEXT, UNIT, Draft, Ref, Tab
from kragten.sheets.formulas import OK, count_of, first_problem, out_of_bounds, when
from kragten.sheets.inputs import CHECK, DOF, InputCells
from kragten.sheets.newton import FAILED
from kragten.sheets.table import PART, OutputRows, Table

MAX_CELLS = 2_500_000
MAX_OUTPUTS = 25
MAX_DATA_TABS = 50  # each takes one of the 64 levels to which Excel nests functions
CHECK_ROWS = 8
_WAITING = "waiting for the inputs"


@dataclass(frozen=True)
class Result:
    """One output. These cells are empty unless the method's checks allow a result."""

    rows: OutputRows
    share: Ref
    value: Ref
    u: Ref
    dof: Ref
    k: Ref
    expanded: Ref
    statement: Ref


@dataclass(frozen=True)
class Method:
    model: Model
    cells: InputCells
    data: Sequence[DataCells]
    table: Table
    valid: Ref
    checks: Mapping[str, Ref]
    results: Mapping[str, Result]
    switches: Mapping[str, Ref] = field(default_factory=dict)


def place_method(
    draft: Draft,
    tabs: tuple[Tab, Tab],
    model: Model,
    cells: InputCells,
    data: Sequence[DataCells],
    switches: Mapping[str, Ref] | None = None,
    quiet: bool = False,
) -> Method:
    """The table with +u goes on the first tab; the checks and the table with −u on the second.

    An input in `switches` counts as exact while its cell is FALSE. With `quiet`, as a blank template needs,
    the tables stay empty until the inputs are complete; otherwise their formulas are the bare equations.
    """
    _require_size(model)
    main, second = tabs
    switches = switches or {}
    ready, valid, checks_row = _check_rows(second, model.title)
    if len(data) > MAX_DATA_TABS:
        raise KragtenError(
            f"a workbook holds at most {MAX_DATA_TABS} sets of observations; give others as value, u and dof"
        )
    systems = any(isinstance(stage, System) for stage in model.stages)
    newton = _newton_tab(draft, main.name.replace("Kragten", "Newton")) if systems else None
    guard = ready if quiet else None
    main.heading("Kragten table: each column raises one input by its u")
    table = Table(main, model, cells, "+", guard, newton, switches)
    solved = Ref(newton, 1, TEXT).to(Ref(newton, newton.row, TEXT)) if newton else None
    results = {name: _result(table, name, table.output(name), valid) for name in model.outputs}
    second.heading("The same table with −u, as a test of linearity (Horsky et al. 2016)")
    mirror = Table(second, model, cells, "-", guard, newton, switches)
    bent = [_bend(mirror, mirror.output(name), result.rows) for name, result in results.items()]
    ready.formula(_ready(model, cells, data))
    with second.back_at(checks_row):
        checks = _checks(second, model, cells, data, results, bent, ready, valid, solved)
    return Method(model, cells, data, table, valid, checks, results, switches)


def _require_size(model: Model) -> None:
    if len(model.outputs) > MAX_OUTPUTS:
        raise KragtenError(f"a workbook holds at most {MAX_OUTPUTS} outputs")
    rows = len(model.inputs) + len(model.stages) + 5 * len(model.outputs)
    for s in model.stages:
        if isinstance(s, System):
            rows += s.newton_steps * (len(s.inner) + len(s.gives) + 1) * (len(s.gives) + 1)
    if 2 * rows * len(model.inputs) > MAX_CELLS:
        raise KragtenError(f"the workbook would have more than the limit of {MAX_CELLS:,} cells")


def _newton_tab(draft: Draft, name: str) -> Tab:
    tab = draft.tab(name, (16.0, 16.0, 2.0))
    tab.title(
        "Newton's method",
        "The implicit equations are solved for each column of the Kragten tables. Each step subtracts the "
        "correction, which is the inverse of the derivatives times the residuals. Only the start is printed.",
    )
    tab.frozen, tab.printed_rows = (0, 1), 120
    return tab


def _check_rows(tab: Tab, title: str) -> tuple[Ref, Ref, int]:
    tab.heading(f"Live checks: {title}")
    ready = tab.quantity("complete", "All inputs are present and allowed")
    valid = tab.quantity("result", "No check forbids a result")
    tab.row += CHECK_ROWS
    return ready, valid, valid.row + 1


def _typed_rows(model: Model, cells: InputCells) -> list[Ref]:
    rows = [cells.inputs[name] for name in model.inputs] + [cells.constants[name] for name in model.constants]
    return [row.at(CHECK) for row in (*rows, cells.probability, cells.fixed_k)]


def _inputs_good(model: Model, cells: InputCells) -> str:
    rows = _typed_rows(model, cells)
    return f"{count_of('ok', rows)}={len(rows)}"


def _pairs_good(cells: InputCells) -> str:
    rows = [row.at(CHECK) for row in cells.typed_pairs]
    return f"{count_of('ok', rows)}+{count_of('unused', rows)}={len(rows)}"


def _ready(model: Model, cells: InputCells, data: Sequence[DataCells]) -> str:
    return f"AND({','.join([_inputs_good(model, cells), _pairs_good(cells), *(f'{d.status}={OK}' for d in data)])})"


def _checks(
    tab: Tab,
    model: Model,
    cells: InputCells,
    data: Sequence[DataCells],
    results: Mapping[str, Result],
    bent: Sequence[Ref],
    ready: Ref,
    valid: Ref,
    solved: str | None,
) -> dict[str, Ref]:
    rows = [result.rows for result in results.values()]
    waiting = (f"NOT({ready})", _WAITING)
    undefined = f"COUNT({','.join(str(r.variance) for r in rows)})<{len(rows)}"
    unphysical = [
        (test, f"ERROR: no physical solution; {name} must be {label.bounds}")
        for name, label in model.outputs.items()
        for test in out_of_bounds(results[name].rows.value, label)
    ]
    negative = "OR(" + ",".join(f"{r.variance}<-1e-14*{r.square}" for r in rows) + ")"
    measured = [cells.inputs[name] for name, x in model.inputs.items() if not x.default and not x.is_derived]
    untouched = f"COUNTA({','.join(map(str, measured[:200]))})=0" if measured else "FALSE"
    blocking = {
        "Inputs": first_problem(
            [(_inputs_good(model, cells), "ok"), (untouched, "enter the inputs")],
            '"ERROR: an input is blank, text or not allowed; see the check beside it"',
        ),
        "Correlations": f'IF({_pairs_good(cells)},{OK},IF({untouched},"{_WAITING}","ERROR: '
        'see the check beside each pair"))',
    }
    if data:
        blocking["Data"] = OK
        for block in data:
            prefix = f'IF(OR(LEFT({block.status},5)="enter",LEFT({block.status},7)="waiting"),"","ERROR: ")'
            blocking["Data"] = f"IF({block.status}={OK},{blocking['Data']},{prefix}&{block.status})"
    if solved:
        failed = (
            f'COUNTIF({solved},"{FAILED}")>0',
            "ERROR: Newton's method did not converge; there may be no solution",
        )
        blocking["Convergence"] = first_problem([waiting, failed])
    blocking["Model"] = first_problem([waiting, (undefined, "ERROR: undefined at the values or at +u"), *unphysical])
    blocking["Variance"] = first_problem(
        [waiting, (undefined, "waiting for the model"), (negative, "ERROR: negative; the correlations cannot all hold")]
    )
    checks = {name: _check_row(tab, name, formula) for name, formula in blocking.items()}
    valid.formula(f"AND({ready},{count_of('ok', checks.values())}={len(checks)})")
    waiting = (f"NOT({valid})", "waiting for a result")
    worst = f"MAX({','.join(map(str, bent))})"
    linearity = [
        waiting,
        (f"ISERROR({worst})", "WARNING: the model is undefined at −u; use Monte Carlo"),
        (f"{worst}>{NOTABLE}", f"WARNING: +u and −u differ by more than {NOTABLE:.0%}; use Monte Carlo"),
    ]
    checks["Linearity"] = _check_row(tab, "Linearity", first_problem(linearity))
    doubt = (
        _correlated_finite_dof(cells),
        "WARNING: correlated inputs have finite degrees of freedom; k is only a guide",
    )
    checks["Coverage"] = _check_row(tab, "Coverage", first_problem([waiting, doubt]))
    return checks


def _check_row(tab: Tab, name: str, formula: str) -> Ref:
    cell = tab.line(name, style="name").at(TEXT).formula(formula, "status")
    tab.spans[cell.row, TEXT] = FIRST + 1
    return cell


def _correlated_finite_dof(cells: InputCells) -> str:
    rows, pairs = list(cells.inputs.values()), cells.typed_pairs
    names, dofs = (rows[0].at(column).to(rows[-1].at(column)) for column in (NAME, DOF))
    for pair in pairs:
        finite = "+".join(f"SUMIF({names},{pair.at(column).relative},{dofs})" for column in (NAME, TEXT))
        note = f'IF({pair.at(CHECK).relative}={OK},IF(AND({pair.relative}<>0,{finite}>0),"finite dof",""),"")'
        pair.at(DOF).formula(note, "right")
    return count_of("finite dof", [pair.at(DOF) for pair in pairs]) + ">0"


def _bend(mirror: Table, down: OutputRows, up: OutputRows) -> Ref:
    """Comparing the two u is not enough: x² at 0 gives the same u both ways, but differences that do not cancel."""
    row = mirror.tab.quantity("curvature", "Δ(+u) + Δ(−u); zero for a linear model")
    for column in mirror.lanes.values():
        mirror.work(row.at(column), f"{up.difference.at(column).relative}+{down.difference.at(column).relative}")
    gap = f"MAX(ABS({up.u}-{down.u}),SQRT(SUMSQ({mirror.across(row)})))"
    fraction = f"IF({gap}<=1e-13*ABS({up.value}),0,{gap}/MAX({up.u},{gap}))"
    return mirror.work(
        mirror.tab.quantity("non-linearity", "The curvature or the change in u, against u"), fraction, "share"
    )


def _result(table: Table, name: str, rows: OutputRows, valid: Ref) -> Result:
    tab, unit, cells = table.tab, table.model.outputs[name].unit, table.cells

    def figure(label: str, text: str, formula: str, style: str, in_unit: str = "") -> Ref:
        return tab.quantity(label, text, in_unit).formula(when(valid, formula), style)

    share = _shares(table, rows, valid)
    inverse = _dof_terms(table, rows, valid)
    dof = figure("ν eff", "Effective degrees of freedom", f'IF({inverse}>1e-12,1/{inverse},"infinite")', "dof")
    p = cells.probability
    normal = f"IF({p}={DEFAULT_PROBABILITY},2,NORMSINV((1+{p})/2))"
    student = f"IF({inverse}*{LARGEST_DOF}<1,{normal},TINV(1-{p},MAX(1,INT({dof}+1e-6))))"
    k = figure("k", "Coverage factor", f"IF(ISNUMBER({cells.fixed_k}),{cells.fixed_k},{student})", "two")
    value = figure(name, "Result", str(rows.value), "value", unit)
    u = figure("u", "Standard uncertainty", str(rows.u), "u", unit)
    big = figure("U", "Expanded uncertainty", f"{k}*{u}", "u", unit)
    two_digits = f"1-INT(LOG10(ROUND({big},1-INT(LOG10({big})))*(1+1e-12)))"
    decimals = figure("decimals", "For two digits of U", f"IF({big}=0,0,{two_digits})", "value")
    size = f"INT(LOG10(MAX(ABS(ROUND({value},{decimals})),ROUND({big},{decimals}))*(1+1e-14)))"
    plain = f"AND({decimals}>={FEWEST_DECIMALS},{decimals}<={MOST_DECIMALS})"
    power = figure("power", "Of ten, for very small or large results", f"IF({plain},0,{size})", "value")
    y, half = (f"FIXED({x}/10^{power},{decimals}+{power},TRUE)" for x in (value, big))
    numbers = f'IF({big}=0,{value}&" ± 0",{y}&" ± "&{half})&")"&IF({power}=0,""," × 10^"&{power})'
    with_unit = f'&" "&{value.at(UNIT)}' if unit else ""
    text = f'{value.at(NAME)}&" = ("&{numbers}{with_unit}&", k = "&FIXED({k},2,TRUE)'
    statement = figure("statement", "", text, "left bold")
    tab.spans[statement.row, FIRST] = FIRST + 4
    return Result(rows, share, value, u, dof, k, big, statement)


def _shares(table: Table, rows: OutputRows, valid: Ref) -> Ref:
    row = table.tab.quantity("share", "Of the variance; a pair shares its term as its Δ²")
    terms = list(rows.terms.values())
    first, second, part = (terms[0].at(column).to(terms[-1].at(column)) for column in (NAME, TEXT, PART))
    for column in table.lanes.values():
        name = table.header.at(column)
        weight = f"1+SUMIF({first},{name},{part})+SUMIF({second},{name},{part})"
        share = f"IF({rows.u}=0,0,{rows.square.at(column).relative}*({weight})/{rows.variance})"
        row.at(column).formula(when(valid, share), "share")
    return row.formula(when(valid, f"SUM({table.across(row)})"), "share")


def _dof_terms(table: Table, rows: OutputRows, valid: Ref) -> Ref:
    row = table.tab.quantity("1 / ν", "Welch–Satterthwaite; paired inputs count once")
    for name, part in _components(table, rows):
        dof = table.cells.inputs[name].at(DOF)
        term = f"IF(AND(ISNUMBER({dof}),{rows.u}>0),({part}/{rows.variance})^2/{dof},0)"
        row.at(table.lanes[name]).formula(when(valid, term), "u")
    return row.formula(when(valid, f"SUM({table.across(row)})"), "u")


def _components(table: Table, rows: OutputRows) -> Iterator[tuple[str, str]]:
    """Each independent part of the variance, under the first of its inputs."""
    sets = [list(data.estimates) for data in table.model.datasets]
    together = {name for members in sets for name in members}
    for members in [*sets, *([name] for name in table.lanes if name not in together)]:
        parts = [rows.square.at(table.lanes[name]).relative for name in members]
        if terms := [rows.terms[row] for pair, row in table.cells.derived_pairs.items() if pair[0] in members]:
            parts.append(f"SUM({terms[0].to(terms[-1])})")
        yield members[0], f"({'+'.join(parts)})" if parts[1:] else parts[0]
