"""The hidden tab from which `check` learns a workbook's models, where its cells are, and its formulas as written.

Because the formulas are recorded, a later release can check the file without knowing how it was laid out.
"""

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kragten.cells.address import column_letters
from kragten.model.writing import to_document
from kragten.sheets.drafting.draft import NAME, UNIT, Draft, FormulaText, Ref, Tab
from kragten.sheets.input_cells.entries import NU, U
from kragten.sheets.input_cells.statements import lines_of
from kragten.sheets.method.method import Method

FORMAT = 8  # the newest
MARK = "kragten workbook format"
_CHUNK = 30_000  # a cell holds 32,767 characters
FOLLOWERS_COLUMN = 3
_AT_EACH_END = 500  # of a longer tab, only so many rows or columns are followed
_IN_A_FORMULA = 80


def place_record(
    draft: Draft, methods: Sequence[Method], template: bool = False, general: Mapping[str, Any] | None = None
) -> None:
    """Write the record, last: later cells are not checked. `general` describes a template that has no model."""
    index = {tab: i for i, tab in enumerate(draft.tabs)}
    tabs = [_as_written(tab) for tab in index]
    described = [_described(method) for method in methods]
    record = {"template": template, "tabs": tabs, "methods": described, "names": draft.named_cells}
    record |= {"general": general} if general else {}
    text = json.dumps(record, separators=(",", ":"), default=lambda ref: [index[ref.tab], ref.row, ref.column])
    packed = base64.b64encode(zlib.compress(text.encode())).decode()
    tab = draft.tab("Record")
    tab.hidden = True
    tab.line(MARK).at(2).put(draft.format, "left")
    for start in range(0, len(packed), _CHUNK):
        tab.line(packed[start : start + _CHUNK])
    for row, written in enumerate(tabs, 2):
        _place_followers(Ref(tab, row, 1), written["corner"])


def _as_written(tab: Tab) -> dict[str, Any]:
    cells = sorted(tab.cells.items())
    # Ranges reach a little past the last cell.
    corner = Ref(tab, max(row for row, _ in tab.cells) + 1, max(column for _, column in tab.cells))
    return {
        "name": tab.name,
        "corner": corner,
        "formulas": [
            [*place, content]
            for place, (content, style) in cells
            if isinstance(content, FormulaText) and "own" not in style
        ],
        "echoes": [place for place, (_, style) in cells if "echo" in style],
        "fixed": [[*place, content] for place, (content, style) in cells if "fixed" in style],
        **({"sortable": [tab.filtered[0].row + 1, tab.filtered[1].row]} if tab.filtered else {}),
    }


def _described(method: Method) -> dict[str, Any]:
    model, cells = method.model, method.cells
    typed = [line for name, x in model.inputs.items() if name not in method.worked for line in lines_of(x)]
    return {
        **_worked(method),
        "name": Path(model.name).name,
        "model": to_document(replace(model, example="")),
        "blocks": {name: [block.header, block.last] for name, block in cells.blocks.items()},
        "layout": cells.layout,
        "inputs": {line.name: named_row(cells.shown[line.name]) for line in typed},
        "labels": {label: name for name, label in cells.labels.items() if name in cells.inputs},
        "constants": {name: named_row(cells.shown[name]) for name in model.constants},
        "coverage": {name: named_row(cell) for name, cell in cells.shown_coverage.items()},
        **_specified(method),
        "switches": dict(method.switches),
        "data": [
            [[block.header.moved(right=i) for i in range(len(data.columns))], block.capacity]
            for data, block in zip(model.datasets, method.data, strict=True)
        ],
        "responses": {
            name: [heading, block.responses.capacity]
            for block in method.data
            if block.responses
            for name, heading in block.responses.headings.items()
        },
        "second_order": dict(method.second_order),
        "checks": dict(method.checks),
        "outputs": {
            name: {"value": r.value, "u": r.u, "dof": r.dof, "k": r.k, "U": r.expanded, "statement": r.statement}
            for name, r in method.results.items()
        },
    }


def _specified(method: Method) -> dict[str, Any]:
    if not (shown := method.cells.shown_specified):
        return {}
    return {
        "specified": {name: {key: named_row(cell) for key, cell in own.items()} for name, own in shown.items()},
        "decisions": {name: result.decision.cells for name, result in method.results.items() if result.decision},
    }


def _worked(method: Method) -> dict[str, Any]:
    rows, pairs = method.cells.inputs, method.cells.pairs.derived
    if not method.worked:
        return {}
    return {
        "worked": {n: [rows[n], rows[n].at(U), rows[n].at(NU), paired] for n, paired in method.worked.items()},
        "worked_pairs": [[a, b, row] for (a, b), row in pairs.items() if a in method.worked],
    }


def named_row(cell: Ref) -> list[Any]:
    """The name and unit by which a row of input cells is known, and where it was written."""
    return [cell.at(NAME).content, cell.at(UNIT).content, cell.row]


def followed(last: int) -> list[int]:
    """The rows or columns that formulas follow, of a tab that has so many."""
    return [n for n in range(1, last + 1) if n <= _AT_EACH_END or n > last - _AT_EACH_END]


def _place_followers(row: Ref, corner: Ref) -> None:
    """Fill a row of the Record tab with the formulas that follow the tab whose last cell is `corner`."""
    prefix = corner.tab.prefix
    parts = [f"ROWS({prefix}${n}:${n})" for n in followed(corner.row)]
    parts += [f"COLUMNS({prefix}${c}:${c})" for c in map(column_letters, followed(corner.column))]
    for column, start in enumerate(range(0, len(parts), _IN_A_FORMULA), FOLLOWERS_COLUMN):
        row.at(column).formula(f"IF(FALSE,{'+'.join(parts[start : start + _IN_A_FORMULA])},0)", "hidden")
