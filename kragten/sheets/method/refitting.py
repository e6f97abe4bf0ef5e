"""How a mean or a line moves with an input that enters every row: it is estimated again on either side of the value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.model.equations import reached_from
from kragten.model.quantities import Estimate
from kragten.sheets.drafting.draft import Draft, Ref
from kragten.sheets.drafting.formulas import pattern, when
from kragten.sheets.input_cells.data_rows import DataRows
from kragten.sheets.input_cells.entries import U
from kragten.sheets.input_cells.inputs import InputCells

REFIT = "Refit"
_PARTS = 1000  # of u, for the step


@dataclass(frozen=True)
class Slopes:
    """An estimate moves by the sum of each derivative times its input, less what that sum is at the values."""

    by: Mapping[str, Ref]
    at_values: Ref


def place_slopes(draft: Draft, rows: DataRows, cells: InputCells, names: Sequence[str], good: str) -> dict[str, Slopes]:
    """Place the derivatives of each estimate by the inputs `names`."""
    data, source = rows.data, rows.typed.tab.name
    tab = draft.tab(REFIT if source == "Data" else f"{REFIT} ({source})", [16.0, 21.0, *[16.0] * 40], is_filed=False)
    tab.title(
        f"{REFIT}: {source}",
        f"These inputs enter every row. The rows are worked out again with each raised and lowered by u/{_PARTS}, and "
        "the Kragten table moves the estimates by the derivatives that this gives.",
    )
    tab.header("Estimate", "By", "Step", "Raised", "Lowered", "Derivative", left=2)
    lines = {(estimate, name): tab.line(estimate, name, style="name") for estimate in data.estimates for name in names}
    sums = {estimate: tab.line(estimate, "Derivatives × values", style="name").at(6) for estimate in data.estimates}
    tab.row += 1
    corner, slopes = tab.line(), dict[str, dict[str, Ref]]()
    tab.printed_rows = corner.row + rows.printed
    for name in names:
        step = f"N({cells.inputs[name].at(U)})/{_PARTS}"
        size = lines[next(iter(data.estimates)), name].at(3)
        for column, sign in ((4, "+"), (5, "-")):
            spans, corner = _place_columns(corner, rows, cells, name, f"({cells.inputs[name]}{sign}{size})", sign, good)
            for estimate, how in data.estimates.items():
                formula = f'IFERROR({_estimate(how, spans, rows)},"undefined")'
                lines[estimate, name].at(column).formula(when(good, formula))
        for estimate in data.estimates:
            row = lines[estimate, name]
            own, up, down = row.at(3).formula(step, "u").relative, row.at(4).relative, row.at(5).relative
            derivative = f'IF(SIGN({own})=0,0,IFERROR(({up}-{down})/(2*{own}),"undefined"))'
            slopes.setdefault(estimate, {})[name] = row.at(6).formula(when(good, derivative), "u")
    for estimate, by in slopes.items():
        total = "+".join(f"{slope}*{cells.inputs[name]}" for name, slope in by.items())
        sums[estimate].formula(when(good, f'IFERROR({total},"undefined")'))
    return {estimate: Slopes(by, sums[estimate]) for estimate, by in slopes.items()}


def _place_columns(
    corner: Ref, rows: DataRows, cells: InputCells, name: str, moved: str, sign: str, good: str
) -> tuple[dict[str, str], Ref]:
    """The steps that the input reaches, and with groups their means. Gives their ranges, and the next free heading."""
    steps = [step for step in rows.steps if step.name in reached_from([name], rows.steps)]
    headings = {step.name: corner.moved(right=i) for i, step in enumerate(steps)}
    means = [column for column in rows.data.estimated if column in headings] if rows.data.by else []
    headings |= {f"mean {column}": corner.moved(right=len(steps) + i) for i, column in enumerate(means)}
    spans = {key: cell.moved(1).to(cell.moved(rows.capacity)) for key, cell in headings.items()}
    for key, cell in headings.items():
        cell.put(f"{key}, {name} {'raised' if sign == '+' else 'lowered'}", "header right")
    given = {**rows.parameters(cells), name: moved}
    for i in range(rows.capacity):
        scope = given | rows.scope(i) | {step.name: headings[step.name].moved(i + 1).relative for step in steps}
        for step in steps:
            used = f"AND({good},ISNUMBER({rows.value(step.name, i)}))"
            headings[step.name].moved(i + 1).formula(when(used, pattern(step.expression).format_map(scope)))
        for column in means:
            mean = f"AVERAGEIF({rows.span('first')},{rows.cell('first', i).relative},{spans[column]})"
            is_first = f"AND({good},ISNUMBER({rows.cell(f'mean {column}', i).relative}))"
            headings[f"mean {column}"].moved(i + 1).formula(when(is_first, mean))
    return spans, corner.moved(right=len(headings))


def _estimate(how: Estimate, spans: Mapping[str, str], rows: DataRows) -> str:
    if how.kind == "mean":
        return f"AVERAGE({spans.get(f'mean {how.column}' if how.by else how.column) or rows.observations(how.column)})"
    y, x = (spans.get(column) or rows.column(column) for column in (how.column, how.against))
    return f"{how.kind.upper()}({y},{x})"
