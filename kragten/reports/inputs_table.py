"""A table of a model's inputs to fill in. Only defaults are in it, so that no example number is left by mistake."""

import re
from collections.abc import Iterator

from kragten.common.csv_files import csv_bytes
from kragten.common.text import as_text
from kragten.model.components import AMOUNT_KEYS, STATEMENT_KEYS, Component, component_entry
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, Input

_LABELS = {"name": "part bold", "unit": "part", "description": "part"}  # and their styles


def inputs_csv(model: Model, decimal_comma: bool) -> bytes:
    def entry(key: str, x: object) -> object:
        if not isinstance(x, str):
            return x
        is_formula = decimal_comma and key in AMOUNT_KEYS and "," not in x
        return as_text(re.sub(r"(?<=[0-9])\.(?=[0-9])", ",", x) if is_formula else x)

    headings, rows = _table(model)
    return csv_bytes([headings, *([entry(key, row.get(key, "")) for key in headings] for row in rows)], decimal_comma)


def inputs_workbook(model: Model) -> bytes:
    from kragten.sheets.drafting.draft import Draft
    from kragten.sheets.drafting.saving import to_xlsx

    headings, rows = _table(model)
    widths = [max(14.0, *(min(len(str(row.get(key, ""))) + 3.0, 60.0) for row in [{}, *rows])) for key in headings]
    tab = (draft := Draft(model.title)).tab("Inputs", widths)
    tab.title(model.title)
    tab.paragraph("Fill in the yellow cells, save, and give this file to --inputs.", "note", len(headings))
    header = tab.line()
    for i, key in enumerate(headings):
        header.moved(right=i).put(key, "header indented" if key in _LABELS else "header right")
    for row in rows:
        first = tab.line()
        for i, key in enumerate(headings):
            style = _LABELS.get(key, "general input" if key in row else "general")
            first.moved(right=i).put(None if row.get(key, "") == "" else row[key], style)
    tab.frozen = (header.row, 0)
    return to_xlsx(draft)


def _table(model: Model) -> tuple[list[str], list[Document]]:
    typed = (x for x in model.inputs.values() if not (x.estimate or model.follows_statistics(x)))
    rows = [row for x in typed for row in _rows_to_fill(x)]
    several = {"value": "", "description": "One or more, with spaces"}
    rows += [{"name": f"{name}.{RESPONSES}", **several} for name in model.responses]
    rows += [{"name": f"r({a},{b})", "value": ""} for a, b in model.correlations]
    more = [key for key in STATEMENT_KEYS if key != "u" and any(key in row for row in rows)]
    return ["name", "value", "u", *more, "unit", "description"], rows


def _rows_to_fill(x: Input) -> Iterator[Document]:
    default = x.default
    value = default.value if default else ""
    own = {"name": x.name, "value": value, "unit": x.label.unit, "description": x.label.description}
    shown = default or x
    if shown.is_composite:
        yield own
        for c in shown.components:
            count = {"n": ""} if c.kind == "sd" and not default else {}
            yield {"name": x.name_of(c), **_to_fill(c, bool(default)), **count}
    elif shown.components and shown.components[0].formula:
        yield own | _to_fill(shown.components[0], True)
    else:
        yield own | {"u": default.u if default else ""}


def _to_fill(c: Component, with_amount: bool) -> Document:
    """How it is stated. A formula is part of the method, and stays."""
    entry = component_entry(c)
    return entry if with_amount or c.formula else {key: "" if key in AMOUNT_KEYS else x for key, x in entry.items()}
