"""The rows that a form's equations call for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from kragten.common.errors import at
from kragten.forms.remarks import Place, key_of, tables_in
from kragten.model import fields
from kragten.model.equations import Stage, parse_steps
from kragten.model.fields import Document
from kragten.model.file import systems_in


@dataclass(frozen=True)
class FormRows:
    """A form with its rows, all the `steps` of its equations, the stated `outputs`, and the `tables` in use."""

    form: Document
    steps: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    tables: tuple[Place, ...] = ()


def require_shape(form: Document) -> None:
    """Refuse text in place of a section. No typing can put it there, so it is no remark."""
    for key in ("inputs", "outputs", "correlations", "constants", "data"):
        with at(f"[{key}]"):
            section = fields.table(form.get(key, {}))
            entries = tables_in(form) if key == "data" else {} if key == "constants" else section
            for entry in map(fields.table, entries.values()):
                for part in () if key == "correlations" else ("tolerance", "columns", "bracket"):
                    fields.table(entry.get(part, {}))
                for component in fields.table(entry.get("components", {})).values():
                    fields.table(component)


def rows_of(form: Document) -> FormRows:
    """An input that is no longer named keeps its row as long as anything is typed in it."""
    stages: Sequence[Stage] = [*parse_steps(fields.text(form, "equations")), *systems_in(form)]
    steps = dict.fromkeys(name for stage in stages for name in stage.gives)
    needs = dict.fromkeys([*(name for stage in stages for name in stage.needs), *_needed_by_tables(form)])
    known = {*steps, *form.get("constants", {}), "pi"}
    wanted = dict.fromkeys(name for name in needs if name not in known)
    inputs = {name: entry for name, entry in form.get("inputs", {}).items() if name in wanted or _is_typed(entry)}
    inputs |= {name: {"value": "", "u": ""} for name in wanted if name not in inputs}
    form = {**form, "inputs": inputs}
    if reading := next((entry for entry in inputs.values() if "read" in entry), None):
        form.setdefault("data", {"columns": {reading.get("against"): {}, reading["read"]: {}}, "rows": ""})
    last = [name for name in steps if name not in needs] or list(steps)[-1:]
    outputs = [name for name in form.get("outputs", {}) if name in steps] or last
    return FormRows(form, tuple(steps), tuple(outputs), tuple(_tables_in_use(form)))


def _is_typed(entry: object) -> bool:
    return any(map(_is_typed, entry.values())) if isinstance(entry, Mapping) else entry != ""


def _needed_by_tables(form: Document) -> Iterator[str]:
    for table in tables_in(form).values():
        steps = parse_steps(fields.text(table, "equations"))
        own = {*table.get("columns", {}), *table.get("bracket", {}).values(), *(step.name for step in steps)}
        yield from (name for step in steps for name in step.needs if name not in own)


def _tables_in_use(form: Document) -> Iterator[Place]:
    estimated = {entry.get("table", "") for entry in form["inputs"].values() if entry.keys() & {"mean", "against"}}
    for place, table in tables_in(form).items():
        if table.get("statistics") or key_of(place) in estimated:
            yield place
