"""Finding a method's input cells in a saved workbook, by what stands in them and not through its formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kragten.cells.address import Cell
from kragten.check.saved import Recorded, Saved
from kragten.sheets.drafting.draft import NAME, TEXT, UNIT
from kragten.sheets.input_cells.entries import DISTRIBUTION, DOF, STATED, STATED_AS, VALUE, K

Remark = tuple[Cell, str]
_COLUMNS = {"value": VALUE, "stated": STATED, "statement": STATED_AS, "distribution": DISTRIBUTION, "k": K, "dof": DOF}


@dataclass(frozen=True)
class DataArea:
    firsts: Sequence[Cell]  # the first cell of each column
    capacity: int


@dataclass
class TypedCells:
    """An input or constant whose row is missing has no entry."""

    inputs: dict[str, dict[str, Cell]] = field(default_factory=dict)
    constants: dict[str, Cell] = field(default_factory=dict)
    coverage: dict[str, Cell] = field(default_factory=dict)
    specified: dict[str, dict[str, Cell]] = field(default_factory=dict)
    pairs: list[list[Cell]] = field(default_factory=list)
    data: list[DataArea] = field(default_factory=list)
    responses: dict[str, DataArea] = field(default_factory=dict)
    missing: list[Remark] = field(default_factory=list)
    problems: list[Remark] = field(default_factory=list)
    moved: dict[Cell, Cell] = field(default_factory=dict)  # from the cell as written to where its row's name now is


def find_typed(saved: Saved, described: Recorded) -> TypedCells:
    if "blocks" not in described:
        return _of_format_1(saved, described)
    typed = TypedCells()
    blocks = {name: FoundBlock(saved, typed, *corners) for name, corners in described["blocks"].items()}
    for name, row in described["inputs"].items():
        if cells := blocks["inputs"].named(row, _COLUMNS):
            typed.inputs[name] = cells
    for kind, found in (("constants", typed.constants), ("coverage", typed.coverage)):
        for name, row in described[kind].items():
            if cells := blocks[kind].named(row, {"value": VALUE}):
                found[name] = cells["value"]
    for name, rows in described.get("specified", {}).items():
        own = {key: blocks["specified"].named(row, {"value": VALUE}) for key, row in rows.items()}
        typed.specified |= {name: {key: cells["value"] for key, cells in own.items()}} if all(own.values()) else {}
    pairs = blocks["pairs"]
    typed.pairs = [[pairs.cell(row, column) for column in (NAME, TEXT, VALUE)] for row in pairs.rows[:-1]]
    for headings, capacity in described["data"]:
        typed.data.append(area_under(saved, headings, capacity))
    for name, (heading, capacity) in described.get("responses", {}).items():
        typed.responses[name] = area_under(saved, [heading], capacity)
    return typed


def area_under(saved: Saved, headings: Sequence[Sequence[int]], capacity: int) -> DataArea:
    cells = (saved.cell(cell) for cell in headings)
    return DataArea([(sheet, row + 1, column) for sheet, row, column in cells], capacity)


class FoundBlock:
    def __init__(self, saved: Saved, typed: TypedCells, header: Sequence[int], last: Sequence[int]) -> None:
        self._saved, self._typed, self._written = saved, typed, header
        self._header = saved.cell(header)
        self.rows = range(self._header[1] + 1, saved.places[header[0]].rows.before(last[1]) + 1)
        self._named = {str(self._saved.value(self.cell(row, NAME))).lower(): row for row in reversed(self.rows)}

    def cell(self, row: int, column: int) -> Cell:
        sheet, _, now = self._saved.cell((*self._written[:2], column))
        return sheet, row, now

    def named(self, recorded: Sequence[Any], columns: Mapping[str, int]) -> dict[str, Cell]:
        label, unit, written = recorded
        if (row := self._named.get(label.lower())) is None:
            self._typed.missing.append((self._header, f"the row of {label} was deleted or renamed"))
            return {}
        if unit and self._saved.value(cell := self.cell(row, UNIT)) != unit:
            self._typed.problems.append((cell, f"the unit of {label} must stay {unit}"))
        self._typed.moved |= {(self._written[0], written, c): self.cell(row, c) for c in columns.values()}
        return {key: self.cell(row, column) for key, column in columns.items()}


def _of_format_1(saved: Saved, described: Recorded) -> TypedCells:
    def cells(recorded: Mapping[str, Sequence[int]]) -> dict[str, Cell]:
        return {key: saved.cell(cell) for key, cell in recorded.items()}

    return TypedCells(
        inputs={name: cells(row) for name, row in described["inputs"].items()},
        constants=cells(described["constants"]),
        coverage=cells(dict(zip("pk", described["coverage"], strict=True))),
        pairs=[[saved.cell(cell) for cell in pair] for pair in described["pairs"]],
        data=[DataArea([saved.cell(first)], capacity) for first, capacity in described["data"]],
    )
