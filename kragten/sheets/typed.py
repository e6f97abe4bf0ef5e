"""Finding a method's yellow cells in a saved workbook, by what stands in them and not through its formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.sheets.draft import NAME, TEXT, UNIT
from kragten.sheets.entries import DISTRIBUTION, DOF, STATED, STATED_AS, VALUE, K
from kragten.sheets.places import Place, needed

Remark = tuple[Cell, str]
_COLUMNS = {"value": VALUE, "stated": STATED, "statement": STATED_AS, "distribution": DISTRIBUTION, "k": K, "dof": DOF}


@dataclass(frozen=True)
class DataArea:
    firsts: Sequence[Cell]  # the first cell of each column
    capacity: int


@dataclass
class Typed:
    """An input or constant whose row is missing has no entry."""

    inputs: dict[str, dict[str, Cell]] = field(default_factory=dict)
    constants: dict[str, Cell] = field(default_factory=dict)
    coverage: dict[str, Cell] = field(default_factory=dict)
    pairs: list[list[Cell]] = field(default_factory=list)
    data: list[DataArea] = field(default_factory=list)
    responses: dict[str, DataArea] = field(default_factory=dict)
    missing: list[Remark] = field(default_factory=list)
    problems: list[Remark] = field(default_factory=list)
    moved: dict[Cell, Cell] = field(default_factory=dict)  # from the cell as written to where its row's name now is


def find_typed(evaluator: Evaluator, described: dict[str, Any], places: Sequence[Place]) -> Typed:
    if "blocks" not in described:
        return _of_format_1(described, places)
    typed = Typed()
    blocks = {name: FoundBlock(evaluator, places, typed, *corners) for name, corners in described["blocks"].items()}
    for name, row in described["inputs"].items():
        if cells := blocks["inputs"].named(row, _COLUMNS):
            typed.inputs[name] = cells
    for kind, found in (("constants", typed.constants), ("coverage", typed.coverage)):
        for name, row in described[kind].items():
            if cells := blocks[kind].named(row, {"value": VALUE}):
                found[name] = cells["value"]
    pairs = blocks["pairs"]
    typed.pairs = [[pairs.cell(row, column) for column in (NAME, TEXT, VALUE)] for row in pairs.rows[:-1]]
    for headings, capacity in described["data"]:
        typed.data.append(area_under(headings, capacity, places))
    for name, (heading, capacity) in described.get("responses", {}).items():
        typed.responses[name] = area_under([heading], capacity, places)
    return typed


def area_under(headings: Sequence[Sequence[int]], capacity: int, places: Sequence[Place]) -> DataArea:
    cells = (needed(places, cell) for cell in headings)
    return DataArea([(sheet, row + 1, column) for sheet, row, column in cells], capacity)


class FoundBlock:
    def __init__(
        self, evaluator: Evaluator, places: Sequence[Place], typed: Typed, header: Sequence[int], last: Sequence[int]
    ) -> None:
        self._value, self._places, self._typed, self._written = evaluator.value, places, typed, header
        self._header = needed(places, header)
        self.rows = range(self._header[1] + 1, places[header[0]].rows.before(last[1]) + 1)
        self._named = {str(self._value(self.cell(row, NAME))).lower(): row for row in reversed(self.rows)}

    def cell(self, row: int, column: int) -> Cell:
        sheet, _, now = needed(self._places, (*self._written[:2], column))
        return sheet, row, now

    def named(self, recorded: Sequence[Any], columns: Mapping[str, int]) -> dict[str, Cell]:
        label, unit, written = recorded
        if (row := self._named.get(label.lower())) is None:
            self._typed.missing.append((self._header, f"the row of {label} was deleted or renamed"))
            return {}
        if unit and self._value(cell := self.cell(row, UNIT)) != unit:
            self._typed.problems.append((cell, f"the unit of {label} must stay {unit}"))
        self._typed.moved |= {
            (self._written[0], written, column): self.cell(row, column) for column in columns.values()
        }
        return {key: self.cell(row, column) for key, column in columns.items()}


def _of_format_1(described: dict[str, Any], places: Sequence[Place]) -> Typed:
    def cells(recorded: Mapping[str, Sequence[int]]) -> dict[str, Cell]:
        return {key: needed(places, cell) for key, cell in recorded.items()}

    return Typed(
        inputs={name: cells(row) for name, row in described["inputs"].items()},
        constants=cells(described["constants"]),
        coverage=cells(dict(zip("pk", described["coverage"], strict=True))),
        pairs=[[needed(places, cell) for cell in pair] for pair in described["pairs"]],
        data=[DataArea([needed(places, first)], capacity) for first, capacity in described["data"]],
    )
