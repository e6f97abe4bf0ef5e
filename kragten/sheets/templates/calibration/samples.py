"""Each sample's result: worked out in its row of the workings, and shown beside its responses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from kragten.sheets.curves.reading import Reading, place_reading
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, quoting, warning_of, when
from kragten.sheets.method.result import UNDERSTATED, expand, with_unit
from kragten.sheets.templates.calibration.curve import CurveCells
from kragten.sheets.templates.calibration.entry import ends_in_means, responses_of
from kragten.sheets.yellow.entries import Problems
from kragten.sheets.yellow.mirror import Mirror

SOURCES = {
    "Responses": "Their scatter, which the standards show",
    "Curve": "Its coefficients",
    "Stock": "Shared by all standards",
    "Dilution": "Of this sample",
}
SHOWN = {"Result": "general", "u": "brief", "k": "2dp", "U": "brief", "Statement": "part", "Flag": "status"}
_STYLES = {"u": "general", "value": "general"}  # a format that suits one sample may hide another's digits


@dataclass(frozen=True)
class SampleCells:
    rows: Mirror
    columns: Mapping[str, Ref]  # the first cell of each figure, by its heading
    status: Ref  # "ok", or why the table cannot be read

    def span(self, name: str) -> str:
        return self.columns[name].to(self.columns[name].moved(self.rows.capacity - 1))


class _Row:
    """Gives the figures of one sample their cells, from left to right."""

    def __init__(self, rows: Mirror, index: int) -> None:
        self._next = rows.first.moved(index, len(rows.columns))
        self._heading = rows.first.row - 1
        self.cells: dict[str, Ref] = {}
        self.condition: str | None = None

    def put(self, name: str, text: str, formula: str, style: str = "general") -> Ref:
        self.cells[name] = cell = self._next.formula(when(self.condition, formula), _STYLES.get(style, style))
        Ref(cell.tab, self._heading, cell.column).put(name, "header right")
        self._next = cell.moved(right=1)
        return cell


def place_results(rows: Mirror, curve: CurveCells, chosen: Mapping[str, Ref], status: Ref) -> SampleCells:
    status.formula(first_problem(rows.unreadable), "status")
    placed = [_place_row(rows, i, curve, chosen, status) for i in range(rows.capacity)]
    return SampleCells(rows, placed[0], status)


def _place_row(rows: Mirror, i: int, curve: CurveCells, chosen: Mapping[str, Ref], table: Ref) -> dict[str, Ref]:
    row, check, scatter = _Row(rows, i), rows.cell("check", i).relative, curve.fitted.scatter
    readable = row.put("Readable", "", f"AND({check}={OK},{curve.status}={OK},{table}={OK})").relative
    row.condition = readable
    reading = place_reading(row.put, curve.fitted, responses_of(rows, i), curve.weighting)
    state = row.put("State", "", first_problem(reading.faults), "part").relative
    row.condition = f"{state}={OK}"
    x, factor = reading.estimate.value.relative, rows.cell("factor", i).relative
    value = row.put("Result", "", f"{x}*{factor}").relative
    formulas = (
        f"{scatter.sd}*{reading.own.relative}*{factor}",
        f"{scatter.sd}*{root_of_squares(reading.estimate.loads.values())}*{factor}",
        f"ABS({value})*{chosen['stock']}",
        f"ABS({value})*{rows.cell('u_rel', i).relative}",
    )
    parts = [row.put(name, "", formula) for name, formula in zip(SOURCES, formulas, strict=True)]
    u = row.put("u", "", root_of_squares(parts)).relative
    # The responses and the curve have their scatter from one estimate, so they count once.
    share = f"(({parts[0].relative}/{u})^2+({parts[1].relative}/{u})^2)"
    inverse = row.put("1 / ν", "", f"IFERROR({share}^2/{scatter.dof},0)").relative
    found = expand(row.put, chosen, value, u, inverse)
    row.put("Statement", "", with_unit(found.plus_minus, chosen["unit"]), "part")
    doubts = row.put("Doubts", "", all_of([*_doubts(reading, curve), (found.is_understated, UNDERSTATED)]), "part")
    row.condition = None
    without_result = [
        (f'{check}=""', ""),
        (f'LEFT({check},5)="enter"', quoting(check)),
        (f"{check}<>{OK}", f'ERROR: "&{check}&"'),
        (f"NOT({readable})", "waiting; see the line at the top"),
        (f"{state}<>{OK}", f'ERROR: "&{state}&"'),
    ]
    row.put("Flag", "", first_problem(without_result, warning_of(doubts.relative, OK)), "status")
    return row.cells


def root_of_squares(cells: Iterable[Ref]) -> str:
    return f"SQRT(SUMSQ({','.join(cell.relative for cell in cells)}))"


def _doubts(reading: Reading, curve: CurveCells) -> Problems:
    x, standards = reading.estimate.value.relative, curve.fitted.standards
    return [
        (f"AND({x}<N({curve.detection}),{standards.lowest}>=0)", "below the limit of detection"),
        (f"AND({reading.is_outside},{x}<{standards.lowest})", "below the lowest standard"),
        (f"AND({reading.is_outside},{x}>{standards.highest})", "above the highest standard; dilute it"),
        (reading.scatters, "its responses scatter too much"),
        (reading.is_vague, "the slope is poorly known, so u is only a guide"),
    ]


def show_results(samples: SampleCells) -> Problems:
    """Beside each yellow row, the figures of whatever stands in it. Gives the doubts about the whole table."""
    rows = samples.rows
    first = rows.typed.moved(right=len(rows.names))
    for column, (name, style) in enumerate(SHOWN.items()):
        heading = first.moved(right=column).put(
            name, "header right" if name not in ("Statement", "Flag") else "header indented"
        )
        for i in range(1, rows.capacity + 1):
            formula = f'IFERROR(INDEX({samples.span(name)},ROW()-ROW({rows.typed})),"")'
            heading.moved(i).formula(formula, f"{style} echo")
    first.moved(1).measured(first.moved(1, 1), rows.capacity)
    flags, shown = (
        f'SUMPRODUCT(--({span}<>""))' for span in (samples.span("Flag"), heading.to(heading.moved(2 * rows.capacity)))
    )
    uncopied = "a sample's row has no formulas; copy those of the white cells from another row"
    return [(f"IFERROR({shown}<={flags},TRUE)", uncopied), ends_in_means(rows, "sample")]
