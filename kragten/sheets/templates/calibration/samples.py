"""Each sample's result, worked out in its row of the workings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from kragten.sheets.curves.reading import ReadingCells, place_reading
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import OK, first_problem
from kragten.sheets.input_cells.entries import Problems
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.method.decision import EnteredCells
from kragten.sheets.method.result import expand
from kragten.sheets.templates.calibration.curve import CurveCells
from kragten.sheets.templates.calibration.entry import responses_of
from kragten.sheets.templates.calibration.preparation import Blank, UnitCells
from kragten.sheets.templates.sample_rows import SampleCells, SampleRow

SOURCES = {
    "Responses": "Their scatter, which the standards show",
    "Curve": "Its coefficients, for the sample less the blank",
    "Blank": "The scatter of its responses",
    "Stock": "Shared by all standards",
    "Dilution": "Of this sample",
    "Blank dilution": "Of the blank",
    "Mass": "Of this sample",
    "Volume": "Its final volume",
    "Recovery": "Shared by all samples",
}
OF_THE_SCATTER = 3  # so many of the first have it from one estimate, and count once in the degrees of freedom


@dataclass(frozen=True)
class CommonCells:
    """What all samples have in common. `status` says "ok", or why none has a result."""

    curve: CurveCells
    blank: Blank
    conversion: UnitCells
    chosen: Mapping[str, Ref]
    status: Ref


def place_results(rows: InputTable, shared: CommonCells) -> SampleCells:
    placed = [_place_row(rows, i, shared) for i in range(rows.capacity)]
    return SampleCells(rows, placed[0])


def _place_row(rows: InputTable, i: int, shared: CommonCells) -> dict[str, Ref]:
    row, curve, chosen = SampleRow(rows, i), shared.curve, shared.chosen
    readable = row.put("Readable", "", f"AND({row['check']}={OK},{shared.status}={OK})").relative
    row.condition = readable
    per_mass = f'IF({row["mass"]}="",1,{row["volume"]}/{row["mass"]})'
    recovered = f'{shared.conversion.factor}*{per_mass}/IF({chosen["recovery"]}="",1,{chosen["recovery"]})'
    scale = row.put("Scale", "", recovered).relative
    curve_sd = row.put("s / b", "", f"N({curve.lowest_sd})*{row['factor']}*{scale}").relative
    row.condition = f'AND({readable},{row["kind"]}="")'
    reading = place_reading(row.put, curve.fitted, responses_of(rows, i, "used"), curve.weighting)
    state = row.put("State", "", first_problem(reading.faults), "part").relative
    row.condition = f"{state}={OK}"
    net = f"{reading.estimate.value.relative}*{row['factor']}-{shared.blank.value}"
    value = row.put("Result", "", f"({net})*{scale}").relative
    parts = [row.put(name, "", x) for name, x in zip(SOURCES, _contributions(row, reading, shared), strict=True)]
    u = row.put("u", "", root_of_squares(part.relative for part in parts)).relative
    share = "+".join(f"({part.relative}/{u})^2" for part in parts[:OF_THE_SCATTER])
    inverse = row.put("1 / ν", "", f"IFERROR(({share})^2/{curve.fitted.scatter.dof},0)").relative
    found = expand(row.put, chosen, value, u, inverse)
    row.condition = f'AND({readable},OR({state}={OK},{state}=""))'
    doubts = row.state(found, chosen, shared.conversion.unit, entered_in(row["entered"], row["kind"]), curve_sd)
    measured = [(f"IF({state}={OK},{test},FALSE)", text) for test, text in _doubts(reading, curve)]
    row.flag(readable, [*measured, *doubts], [(f'AND({state}<>{OK},{state}<>"")', f'ERROR: "&{state}&"')])
    return row.cells


def entered_in(text: str, kind: str) -> EnteredCells:
    """A result entered among responses. The number after a < may be a response or a result, so it sets no limit."""
    return EnteredCells(text, kind, '""')


def _contributions(row: SampleRow, reading: ReadingCells, shared: CommonCells) -> list[str]:
    """The formulas of the contributions of the SOURCES."""
    chosen, blank, sd, factor = shared.chosen, shared.blank, shared.curve.fitted.scatter.sd, row["factor"]
    scale, size = row.cells["Scale"].relative, f"ABS({row.cells['Result'].relative})"
    loads = (f"{load.relative}*{factor}-{blank.loads[name]}" for name, load in reading.estimate.loads.items())
    amounts = ((row["mass"], "u(mass)"), (row["volume"], "u(volume)"), (chosen["recovery"], "u(recovery)"))
    return [
        f"{sd}*{reading.own.relative}*{factor}*{scale}",
        f"{sd}*{root_of_squares(loads)}*{scale}",
        f"{sd}*{blank.own}*{scale}",
        f"{size}*{chosen['stock']}",
        f"ABS({reading.estimate.value.relative}*{factor}*{scale})*{row['u_rel']}",
        f"ABS({blank.value}*{scale})*{blank.u_rel}",
        *(f'IF({x}="",0,{size}*{chosen[u]}/{x})' for x, u in amounts),
    ]


def root_of_squares(terms: Iterable[str]) -> str:
    return f"SQRT(SUMSQ({','.join(terms)}))"


def _doubts(reading: ReadingCells, curve: CurveCells) -> Problems:
    x, standards = reading.estimate.value.relative, curve.fitted.standards
    return [
        (f"AND({x}<N({curve.detection}),{standards.lowest}>=0)", "below the limit of detection"),
        (f"AND({reading.is_outside},{x}<{standards.lowest})", "below the lowest standard"),
        (f"AND({reading.is_outside},{x}>{standards.highest})", "above the highest standard; dilute it"),
        (reading.scatters, "its responses scatter too much"),
        (reading.is_vague, "the slope is poorly known, so u is only a guide"),
    ]
