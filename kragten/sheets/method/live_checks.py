"""The formulas that decide whether a workbook may show a result, and say why not."""

from collections.abc import Mapping, Sequence

from kragten.model.equations import Step
from kragten.model.model import Model
from kragten.propagation.curvature import NOTABLE
from kragten.sheets.drafting.draft import FIRST, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import (
    OK,
    count_of,
    first_of_many,
    first_problem,
    out_of_bounds,
    prompt_or_error,
    quoting,
)
from kragten.sheets.input_cells.data import DataCells
from kragten.sheets.input_cells.entries import CHECK, DOF, MISSING, first_missing
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.pairs import FINITE_DOF
from kragten.sheets.input_cells.statements import FOR_DATA, UNFILLED
from kragten.sheets.method.differences import OutputRows
from kragten.sheets.method.newton import FAILED

CHECK_ROWS = 11
_WAITING = "waiting for the inputs"


def reserve_checks(tab: Tab, title: str) -> tuple[Ref, Ref, int]:
    tab.heading(f"Live checks: {title}")
    ready = tab.quantity("complete", "All inputs are present and allowed")
    valid = tab.quantity("result", "No check forbids a result")
    tab.row += CHECK_ROWS
    return ready, valid, valid.row + 1


def _typed_rows(model: Model, cells: InputCells) -> list[Ref]:
    rows = [cells.inputs[name] for name in model.inputs] + [cells.constants[name] for name in model.constants]
    rows += [row for x in model.inputs.values() for row in cells.parts_of(x)]
    rows += [row for own in cells.specified.values() for row in own.values()]
    return [row.at(CHECK) for row in (*rows, *cells.coverage.values(), *cells.settings)]


def _inputs_good(model: Model, cells: InputCells) -> str:
    rows = _typed_rows(model, cells)
    return f"{count_of('ok', rows)}={len(rows)}"


def _pairs_good(cells: InputCells) -> str:
    rows = [row.at(CHECK) for row in cells.pairs.typed]
    return f"{count_of('ok', rows)}+{count_of('unused', rows)}={len(rows)}"


def _only_prompts(checks: Sequence[Ref]) -> str:
    words = ("ok", "unused", "enter*", "waiting*")
    return f"{'+'.join(count_of(word, checks) for word in words)}={len(checks)}"


def ready_formula(model: Model, cells: InputCells, data: Sequence[DataCells]) -> str:
    states = [f"{status}={OK}" for status in (cells.layout, *(block.status for block in data))]
    return f"AND({','.join([_inputs_good(model, cells), _pairs_good(cells), *states])})"


def _entry_checks(model: Model, cells: InputCells, data: Sequence[DataCells], quiet: bool) -> dict[str, str]:
    """The checks of the entries. In a `quiet` workbook, cells still to be filled are asked for, and no error."""
    measured = [cells.inputs[n].at(CHECK) for n, x in model.inputs.items() if not x.has_default and not x.is_derived]
    untouched = f"{count_of(UNFILLED, measured)}={len(measured)}" if measured else "FALSE"
    rows = _typed_rows(model, cells)
    missing = f'"ERROR: the row of "&{first_missing(rows)}&" was deleted or renamed; undo that"'
    faulty = '"ERROR: an input is blank, text or not allowed; see the check beside it"'
    inputs = [(_inputs_good(model, cells), "ok"), (untouched, "enter the inputs")]
    pairs = [(_pairs_good(cells), "ok"), (untouched, _WAITING)]
    if quiet:
        inputs.append((_only_prompts(rows), "enter the rest of the inputs"))
        pairs.append((_only_prompts([row.at(CHECK) for row in cells.pairs.typed]), "enter each r (0 if uncorrelated)"))
    checks = {
        "Layout": f'IF({cells.layout}={OK},{OK},"ERROR: "&{cells.layout})',
        "Inputs": first_problem(inputs, f"IF({count_of(MISSING, rows)}>0,{missing},{faulty})"),
        "Correlations": first_problem(pairs, '"ERROR: see the check beside each pair"'),
    }
    if data:
        faults = [(f"{block.status}<>{OK}", quoting(prompt_or_error(block.status)) + block.where) for block in data]
        checks["Data"] = first_of_many(cells.layout.tab, faults)
        # An input that waits for its data is not at fault.
        waiting = count_of(FOR_DATA, rows)
        checks["Inputs"] = f"IF({count_of('ok', rows)}+{waiting}={len(rows)},{OK},{checks['Inputs']})"
    return checks


def place_checks(
    tab: Tab,
    model: Model,
    cells: InputCells,
    data: Sequence[DataCells],
    outputs: Mapping[str, OutputRows],
    bent: Sequence[Ref],
    ready: Ref,
    valid: Ref,
    solved: str | None,
    doubts: Sequence[tuple[str, str]],
    second_order: Mapping[str, Ref],
    quiet: bool,
) -> dict[str, Ref]:
    """Lay out the live checks, and give their cells. `doubts` are about how the result is stated."""
    rows, workings = list(outputs.values()), cells.layout.tab
    waiting = (f"NOT({ready})", _WAITING)
    undefined = f"COUNT({','.join(str(r.variance) for r in rows)})<{len(rows)}"
    unphysical = [
        (test, f"ERROR: no physical solution; {name} must be {label.bounds}")
        for name, label in model.outputs.items()
        for test in out_of_bounds(outputs[name].value, label)
    ]
    negative = "OR(" + ",".join(f"{r.variance}<-1e-14*{r.square}" for r in rows) + ")"
    blocking = _entry_checks(model, cells, data, quiet)
    if solved:
        unsolved = "ERROR: Newton's method did not converge; there may be no solution"
        failed = f'COUNTIF({solved},"{FAILED}")>0', unsolved
        blocking["Convergence"] = first_problem([waiting, failed])
    no_value = undefined, "ERROR: undefined at the values or at +u"
    blocking["Model"] = first_of_many(workings, [waiting, no_value, *unphysical])
    blocking["Variance"] = first_problem(
        [waiting, (undefined, "waiting for the model"), (negative, "ERROR: negative; the correlations cannot all hold")]
    )
    checks = {name: _check_row(tab, name, formula) for name, formula in blocking.items()}
    valid.formula(f"AND({ready},{count_of('ok', checks.values())}={len(checks)})")
    waiting = (f"NOT({valid})", "waiting for a result")
    worst = f"MAX({','.join(map(str, bent))})"
    advice = "unless atan2 is near its jump at ±π, use Monte Carlo" if _has_atan2(model) else "use Monte Carlo"
    linearity = [
        waiting,
        (f"ISERROR({worst})", "WARNING: the model is undefined at −u; use Monte Carlo"),
        (f"{worst}>{NOTABLE}", f"WARNING: +u and −u differ by more than {NOTABLE:.0%}; {advice}"),
    ]
    if second_order:
        off = (f"ABS({u}-{outputs[name].u})>{NOTABLE}*{outputs[name].u}" for name, u in second_order.items())
        gaps = ",".join(f"IFERROR({test},FALSE)" for test in off)
        linearity.append((f"OR({gaps})", f"WARNING: second-order terms change u by more than {NOTABLE:.0%}; {advice}"))
    checks["Linearity"] = _check_row(tab, "Linearity", first_problem(linearity))
    finite = count_of(FINITE_DOF, [pair.at(DOF) for pair in cells.pairs.typed])
    doubt = f"{finite}>0", "WARNING: correlated inputs have finite degrees of freedom; k is only a guide"
    checks["Coverage"] = _check_row(tab, "Coverage", first_problem([waiting, doubt]))
    stated = [(test, f"WARNING: {text}") for test, text in (*doubts, *cells.doubts)]
    checks["Statements"] = _check_row(tab, "Statements", first_of_many(workings, [waiting, *stated]))
    if data:
        readings = [(f'{block.doubt}<>""', quoting(block.doubt)) for block in data]
        checks["Readings"] = _check_row(tab, "Readings", first_of_many(workings, [waiting, *readings]))
    return checks


def _has_atan2(model: Model) -> bool:
    return any(isinstance(stage, Step) and "atan2" in stage.text for stage in model.stages)


def _check_row(tab: Tab, name: str, formula: str) -> Ref:
    cell = tab.line(name, style="name").at(TEXT).formula(formula, "status")
    tab.spans[cell.row, TEXT] = FIRST + 1
    return cell
