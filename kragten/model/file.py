"""Reading the model file."""

import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.common.files import read_text
from kragten.model import correlations, fields
from kragten.model.cautions import MAX_CAUTIONS, Caution, parse_caution
from kragten.model.data_section import DATA_KEYS, parse_data
from kragten.model.data_set import DataSet
from kragten.model.equations import Stage, Step, System, ordered, parse_residuals, parse_steps
from kragten.model.expression import Call, walk
from kragten.model.fields import Document
from kragten.model.model import Constant, Model
from kragten.model.parsing import is_name, parse_expression
from kragten.model.quantities import LABEL_KEYS, Input, Label, parse_input, parse_label
from kragten.model.specification import SPECIFICATION_KEYS, parse_specification
from kragten.model.statements import STATEMENTS
from kragten.model.units import FRACTIONS, sign_of, tidy

FORMAT = 1
MAX_BYTES = 5_000_000
MAX_QUANTITIES = 5_000
MAX_UNKNOWNS = 50
_KEYS = ("format", "title", "source", "assumptions", "example", "units", "equations", "warnings")
_TABLES = ("implicit", "outputs", "inputs", "constants", "correlations", "data")
_OF_NAMES = "a name is made of letters, digits and _, and does not start with a digit"
T = TypeVar("T")


def read_model(path: Path) -> Model:
    text = read_text(path, MAX_BYTES)
    with at(path):
        model = parse_model(document_in(text.content), str(path))
    doubts = [f"{path}: {doubt}" for doubt in text.doubt(text.content.split())]
    return replace(model, warnings=(*model.warnings, *doubts))


def document_in(text: str) -> Document:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        twice = " A name is defined twice." if "overwrite" in str(error) or "twice" in str(error) else ""
        raise KragtenError(f"not a valid model file (TOML): {error}.{twice}") from None


def parse_model(document: Document, name: str) -> Model:
    if (version := document.get("format", FORMAT)) != FORMAT:
        raise KragtenError(f"the model file has format {version!r}, and this kragten reads format {FORMAT}; upgrade it")
    fields.table(document, (*_KEYS, *_TABLES))
    inputs = _section(document, "inputs", parse_input)
    constants = _section(document, "constants", _constant)
    outputs = _section(document, "outputs", _output)
    specifications = _section(document, "outputs", lambda _, entry: parse_specification(entry))
    if both := inputs.keys() & constants.keys():
        raise KragtenError(f"'{min(both)}' is defined twice, as an input and as a constant")
    if "pi" in inputs or "pi" in constants:
        raise KragtenError("'pi' is defined twice: it is built in")
    given = {"pi", *inputs, *constants}
    written: list[Stage] = [*parse_steps(fields.text(document, "equations")), *systems_in(document)]
    if len(written) + len(given) > MAX_QUANTITIES:
        raise KragtenError(f"more than the limit of {MAX_QUANTITIES} inputs and equations")
    stages = ordered(written, given)
    _require_outputs(outputs, stages, inputs)
    tables = _tables(document.get("data"), inputs, given)
    _require_own_names(tables, {*given, *(name for stage in stages for name in stage.gives)})
    model = Model(
        name=name,
        title=fields.text(document, "title", Path(name).stem),
        stages=stages,
        inputs=inputs,
        outputs=outputs,
        constants=constants,
        correlations=correlations.checked(_pairs(document), inputs),
        tables=tables,
        source=fields.text(document, "source"),
        assumptions=tuple(str(line) for line in fields.array(document, "assumptions")),
        example=fields.text(document, "example"),
        document=document,
        specifications={name: own for name, own in specifications.items() if own},
    )
    model = with_shared_units(replace(model, cautions=tuple(_cautions(document, model))))
    _require_dispensable(model)
    if _converts(document):
        from kragten.model.converted_model import converted_model

        model = converted_model(model)
    return replace(model, warnings=(*_doubts(model), *model.warnings))


def _converts(document: Document) -> bool:
    if (choice := fields.text(document, "units", "labels")) not in ("convert", "labels"):
        raise KragtenError(f"units must be 'convert' or 'labels', not '{choice}'")
    return choice == "convert"


def _section(document: Document, key: str, parse: Callable[[str, Any], T]) -> dict[str, T]:
    with at(f"[{key}]"):
        entries = fields.table(document.get(key, {}))
    result = {}
    for name, raw in entries.items():
        with at(f"[{key}] {name}"):
            if not isinstance(name, str) or not is_name(name):
                raise KragtenError(_OF_NAMES)
            result[name] = parse(name, raw)
    return result


def _label(name: str, raw: object) -> Label:
    return parse_label(fields.table(raw, LABEL_KEYS))


def _output(name: str, raw: object) -> Label:
    return parse_label(fields.table(raw, (*LABEL_KEYS, *SPECIFICATION_KEYS)))


def _constant(name: str, raw: object) -> Constant:
    entry = fields.table(raw, ("value", *LABEL_KEYS)) if isinstance(raw, Mapping) else {"value": raw}
    return Constant(fields.number(entry.get("value"), "value"), parse_label(entry))


def _start(name: str, raw: object) -> Step:
    text = raw if isinstance(raw, str) else repr(fields.number(raw, "the start value"))
    return Step(name, parse_expression(text), f"{name} starts at {text}")


def systems_in(document: Document) -> Iterator[System]:
    for number, raw in enumerate(fields.array(document, "implicit"), 1):
        with at(f"[[implicit]] number {number}"):
            entry = fields.table(raw, ("equations", "start", "steps"))
            starts = tuple(_section(entry, "start", _start).values())
            residuals = tuple(parse_residuals(fields.text(entry, "equations")))
            if len(starts) != len(residuals) or not 0 < len(starts) <= MAX_UNKNOWNS:
                rule = f"they must be equally many, from 1 to {MAX_UNKNOWNS}"
                raise KragtenError(f"{len(residuals)} equations for {len(starts)} unknowns under 'start'; {rule}")
            yield System(starts, residuals, fields.whole_number(entry, "steps", 12, 2, 60))


def _require_outputs(outputs: Mapping[str, Label], stages: tuple[Stage, ...], inputs: Mapping[str, Input]) -> None:
    defined = [name for stage in stages for name in stage.gives]
    if not outputs or not inputs:
        raise KragtenError(f"the model has no [{'inputs' if outputs else 'outputs'}]")
    for name in outputs:
        if name not in defined:
            raise KragtenError(f"[outputs] {name}: no equation defines it{suggestion(name, defined)}")


def _pairs(document: Document) -> Iterator[tuple[str, str, object]]:
    with at("[correlations]"):
        for a, partners in fields.table(document.get("correlations", {})).items():
            if not isinstance(partners, Mapping):
                raise KragtenError(f"write a pair as first.second = r, without quotes, not '{a}'")
            yield from ((a, b, r) for b, r in partners.items())


def _doubts(model: Model) -> Iterator[str]:
    nodes = [node for whole in (*(s.expression for s in model.steps), *model.formulas.values()) for node in walk(whole)]
    used = model.used
    if unused := [name for name in model.inputs if name not in used]:
        yield f"No equation uses the input {listed(unused)}."
    if any(isinstance(node, Call) and node.function == "log" for node in nodes):
        yield "log is taken as the natural logarithm, unlike Excel's LOG; write ln or log10 to be sure."
    for name, entry in model.document["inputs"].items():
        sign = sign_of(tidy(model.inputs[name].label.unit))
        amounts = (own.get(key) for own in (entry, *entry.get("components", {}).values()) for key in STATEMENTS)
        if sign in FRACTIONS and any(isinstance(amount, str) and amount.strip().endswith(sign) for amount in amounts):
            advice = "Write it as a plain number if it is absolute."
            yield f"{name} is in {sign}, and its uncertainty in {sign} is taken as relative to the value. {advice}"


def _tables(raw: object, inputs: Mapping[str, Input], given: set[str]) -> dict[str, DataSet]:
    """The tables of [data], which is one, or holds several by name."""
    with at("[data]"):
        section = fields.table({} if raw is None else raw)
    has_names = all(isinstance(entry, Mapping) for entry in section.values()) and "columns" not in section
    entries = section if has_names else {"": section}
    estimates = {x.name: x.estimate for x in inputs.values() if x.estimate}
    for name, how in estimates.items():
        if not entries:
            raise KragtenError("[data]: this section and inputs with mean, read, intercept or slope go together")
        if how.table not in entries:
            choices = f"table must be one of {listed(entries)}" if has_names else "[data] has no tables with names"
            raise KragtenError(f"[inputs] {name}: {choices}{suggestion(how.table, entries) if how.table else ''}")
    tables = {}
    for key, own in entries.items():
        with at(f"[data.{key}]" if key else "[data]"):
            entry, found = fields.table(own, DATA_KEYS), {n: how for n, how in estimates.items() if how.table == key}
            if has_names and not is_name(key):
                raise KragtenError(_OF_NAMES)
            if not found and not entry.get("statistics"):
                others = "inputs with mean, read, intercept or slope, or statistics"
                raise KragtenError(f"this section and {others}, go together")
            tables[key] = parse_data(key, entry, _section(entry, "columns", _label), found, given)
    return tables


def _require_own_names(tables: Mapping[str, DataSet], taken: set[str]) -> None:
    for name in (name for data in tables.values() for name in data.statistics):
        if name in taken:
            raise KragtenError(f"the statistic '{name}' is defined twice")
        taken.add(name)


def _require_dispensable(model: Model) -> None:
    needed = {name for step in model.steps for name in step.needs}
    for key, name in ((key, name) for key, data in model.tables.items() for name in data.inputs):
        if name not in model.inputs or name in needed or model.inputs[name].is_derived:
            raise KragtenError(f"[data.{key}]: '{name}' under inputs must be a plain input that no equation needs")


def _cautions(document: Document, model: Model) -> Iterator[Caution]:
    for number, raw in enumerate(fields.array(document, "warnings"), 1):
        with at(f"warning number {number}"):
            if number > MAX_CAUTIONS:
                raise KragtenError(f"more than the limit of {MAX_CAUTIONS}")
            yield parse_caution(raw, model.formula_labels)


def with_shared_units(model: Model) -> Model:
    """Each input and column that has `unit_of` gets that output's unit."""

    def shared(name: str, label: Label) -> Label:
        if label.unit_of and label.unit_of not in model.outputs:
            raise KragtenError(f"{name}: unit_of must name an output{suggestion(label.unit_of, model.outputs)}")
        return replace(label, unit=model.outputs[label.unit_of].unit or label.unit) if label.unit_of else label

    tables = {
        key: replace(data, columns={name: shared(name, label) for name, label in data.columns.items()})
        for key, data in model.tables.items()
    }
    inputs = {n: replace(x, label=shared(n, x.label)) if x.label.unit_of else x for n, x in model.inputs.items()}
    return replace(model, inputs=inputs, tables=tables)
