"""One model in a workbook: its two Kragten tables, its live checks, and the way from u to the result statement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kragten._errors import KragtenError
from kragten.model.equations import System
from kragten.model.model import Model
from kragten.propagation.coverage import DEFAULT_PROBABILITY, LARGEST_DOF
from kragten.propagation.rounding import FEWEST_DECIMALS, MOST_DECIMALS, MOST_LOWERED, SLACK
from kragten.sheets.data import DataCells
from kragten.sheets.draft import FIRST, NAME, TEXT, UNIT, Draft, Ref, Tab
from kragten.sheets.entries import NU
from kragten.sheets.formulas import when
from kragten.sheets.inputs import InputCells
from kragten.sheets.live_checks import place_checks, ready_formula, reserve_checks
from kragten.sheets.second_order import can_be_live, place_second_order
from kragten.sheets.table import PART, OutputRows, Table

MAX_CELLS = 2_500_000
MAX_OUTPUTS = 25
MAX_DATA_TABS = 50  # each takes one of the 64 levels to which Excel nests functions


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
    rounded: Ref  # U as the statement has it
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
    second_order: Mapping[str, Ref] = field(default_factory=dict)  # each output's u with those terms


def place_method(
    draft: Draft,
    tabs: tuple[Tab, Tab],
    model: Model,
    cells: InputCells,
    data: Sequence[DataCells],
    switches: Mapping[str, Ref] | None = None,
    quiet: bool = False,
    second_order: bool = False,
) -> Method:
    """The table with +u goes on the first tab; the checks and the table with −u on the second.

    An input in `switches` counts as exact while its cell is FALSE. With `quiet`, as a blank template needs,
    the tables stay empty until the inputs are complete; otherwise their formulas are the bare equations.
    With `second_order`, those terms get a tab, if the model allows it.
    """
    _require_size(model)
    main, second = tabs
    switches = switches or {}
    ready, valid, checks_row = reserve_checks(second, model.title)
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
    terms = place_second_order(draft, table, valid) if second_order and can_be_live(model) else {}
    lowered = ",".join(f"{r.rounded}<{1 - MOST_LOWERED}*{r.expanded}" for r in results.values())
    doubts = [(f"OR({lowered})", f"rounding takes more than {MOST_LOWERED:.0%} off U; round up, or state two digits")]
    ready.formula(ready_formula(model, cells, data))
    with second.back_at(checks_row):
        outputs = {name: result.rows for name, result in results.items()}
        checks = place_checks(second, model, cells, data, outputs, bent, ready, valid, solved, doubts, terms)
    return Method(model, cells, data, table, valid, checks, results, switches, terms)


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
    p, fixed_k = cells.coverage["p"], cells.coverage["k"]
    normal = f"IF({p}={DEFAULT_PROBABILITY},2,NORMSINV((1+{p})/2))"
    student = f"IF({inverse}*{LARGEST_DOF}<1,{normal},TINV(1-{p},MAX(1,INT({dof}+1e-6))))"
    k = figure("k", "Coverage factor", f"IF(ISNUMBER({fixed_k}),{fixed_k},{student})", "two")
    value = figure(name, "Result", str(rows.value), "value", unit)
    u = figure("u", "Standard uncertainty", str(rows.u), "u", unit)
    big = figure("U", "Expanded uncertainty", f"{k}*{u}", "u", unit)
    after_first = f"{cells.coverage['digits']}-1"
    place = f"{after_first}-INT(LOG10({big}))"
    either = f'IF({cells.coverage["rounding"]}="up",ROUNDUP({big}*(1-{SLACK}),{place}),ROUND({big},{place}))'
    rounded = figure("U, rounded", "To the digits chosen", f"IF({big}=0,0,{either})", "value", unit)
    shown = f"IF({big}=0,0,{after_first}-INT(LOG10({rounded}*(1+1e-12))))"
    decimals = figure("decimals", "For those digits", shown, "value")
    size = f"INT(LOG10(MAX(ABS(ROUND({value},{decimals})),{rounded})*(1+1e-14)))"
    plain = f"AND({decimals}>={FEWEST_DECIMALS},{decimals}<={MOST_DECIMALS})"
    power = figure("power", "Of ten, for very small or large results", f"IF({plain},0,{size})", "value")
    y, half = (f"FIXED({x}/10^{power},{decimals}+{power},TRUE)" for x in (value, rounded))
    numbers = f'IF({big}=0,{value}&" ± 0",{y}&" ± "&{half})&")"&IF({power}=0,""," × 10^"&{power})'
    with_unit = f'&" "&{value.at(UNIT)}' if unit else ""
    text = f'{value.at(NAME)}&" = ("&{numbers}{with_unit}&", k = "&FIXED({k},2,TRUE)'
    statement = figure("statement", "", text, "left bold")
    tab.spans[statement.row, FIRST] = FIRST + 4
    return Result(rows, share, value, u, dof, k, big, rounded, statement)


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
        dof = table.cells.inputs[name].at(NU)
        term = f"IF(AND(ISNUMBER({dof}),{rows.u}>0),({part}/{rows.variance})^2/{dof},0)"
        row.at(table.lanes[name]).formula(when(valid, term), "u")
    return row.formula(when(valid, f"SUM({table.across(row)})"), "u")


def _components(table: Table, rows: OutputRows) -> Iterator[tuple[str, str]]:
    """Each independent part of the variance, under the first of its inputs."""
    sets = [list(data.estimates) for data in table.model.datasets]
    together = {name for members in sets for name in members}
    for members in [*sets, *([name] for name in table.lanes if name not in together)]:
        parts = [rows.square.at(table.lanes[name]).relative for name in members]
        if terms := [rows.terms[row] for pair, row in table.cells.pairs.derived.items() if pair[0] in members]:
            parts.append(f"SUM({terms[0].to(terms[-1])})")
        yield members[0], f"({'+'.join(parts)})" if parts[1:] else parts[0]
