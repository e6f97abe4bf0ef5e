"""The hidden tab from which `check` learns a workbook's models, where its cells are, and its formulas as written.

Because the formulas are recorded, a later release can check the file without knowing how it was laid out.
"""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kragten._errors import KragtenError
from kragten.cells.book import Book
from kragten.model.writing import to_document
from kragten.sheets.draft import NAME, TEXT, Draft, Formula, Ref
from kragten.sheets.inputs import DISTRIBUTION, DOF, STATED, STATED_AS, VALUE, K
from kragten.sheets.method import Method

FORMAT = 1
MARK = "kragten workbook format"
ANCHOR = "kragten_tab_{}"
_CHUNK = 30_000  # a cell holds 32,767 characters
_MAX_BYTES = 400_000_000


def place_record(draft: Draft, methods: Sequence[Method], template: bool = False) -> None:
    """Call it last: what is laid out afterwards is not checked."""
    index = {tab: i for i, tab in enumerate(draft.tabs)}
    tabs = []
    for tab, i in index.items():
        cells = sorted(tab.cells.items())
        corner = Ref(tab, max(row for row, _ in tab.cells), max(column for _, column in tab.cells))
        # Spreadsheet programs keep a name on its cell, so this one tells of a renamed tab or an inserted row.
        draft.define(ANCHOR.format(i), corner)
        formulas = [[*place, content] for place, (content, _) in cells if isinstance(content, Formula)]
        fixed = [[*place, content] for place, (content, style) in cells if "fixed" in style]
        tabs.append({"name": tab.name, "corner": corner, "formulas": formulas, "fixed": fixed})
    record = {"template": template, "tabs": tabs, "methods": [_described(method) for method in methods]}
    text = json.dumps(record, separators=(",", ":"), default=lambda ref: [index[ref.tab], ref.row, ref.column])
    packed = base64.b64encode(zlib.compress(text.encode())).decode()
    tab = draft.tab("Record")
    tab.hidden = True
    tab.line(MARK).at(2).put(FORMAT, "left")
    for start in range(0, len(packed), _CHUNK):
        tab.line(packed[start : start + _CHUNK])


def _described(method: Method) -> dict[str, Any]:
    model, cells = method.model, method.cells
    columns = {
        "value": VALUE,
        "stated": STATED,
        "statement": STATED_AS,
        "distribution": DISTRIBUTION,
        "k": K,
        "dof": DOF,
    }
    return {
        "name": Path(model.name).name,
        "model": to_document(replace(model, example="")),
        "inputs": {
            name: {key: cells.inputs[name].at(column) for key, column in columns.items()}
            for name, x in model.inputs.items()
            if not x.is_derived
        },
        "labels": {label: name for name, label in cells.labels.items()},
        "constants": {name: cells.constants[name] for name in model.constants},
        "pairs": [[row.at(NAME), row.at(TEXT), row] for row in cells.typed_pairs],
        "coverage": [cells.probability, cells.fixed_k],
        "switches": dict(method.switches),
        "data": [[block.first, block.capacity] for block in method.data],
        "checks": dict(method.checks),
        "outputs": {
            name: {"value": r.value, "u": r.u, "dof": r.dof, "k": r.k, "U": r.expanded, "statement": r.statement}
            for name, r in method.results.items()
        },
    }


def read_record(book: Book) -> dict[str, Any]:
    sheet = next((i for i in range(len(book.sheets)) if book.constants.get((i, 1, 1)) == MARK), None)
    if sheet is None:
        raise KragtenError("it was not written by kragten, or has lost its hidden tab Record; try `kragten audit`")
    if (version := book.constants.get((sheet, 1, 2))) != FORMAT:
        shown = f"{version:g}" if isinstance(version, float) else version
        raise KragtenError(f"it has workbook format {shown}, and this kragten reads format {FORMAT}; upgrade it")
    packed = "".join(str(book.constants.get((sheet, row, 1), "")) for row in range(2, book.extents[sheet][0] + 1))
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.b64decode(packed), _MAX_BYTES)
        record = json.loads(text) if unpacker.eof else None
        if isinstance(record, dict) and record.keys() >= {"template", "tabs", "methods"}:
            return record
    except (ValueError, zlib.error, RecursionError):
        pass
    raise KragtenError("its hidden tab Record is damaged, so the model cannot be read; try `kragten audit`")
