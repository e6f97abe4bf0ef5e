"""Reading the model file."""

import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.common.files import read_text
from kragten.model import correlations, fields
from kragten.model.components import ABSOLUTE_KEYS
from kragten.model.data_section import DATA_KEYS, parse_data
from kragten.model.data_set import DataSet
from kragten.model.equations import Stage, Step, System, ordered, parse_residuals, parse_steps, steps_of
from kragten.model.expression import Call, Name, walk
from kragten.model.fields import Document
from kragten.model.model import Constant, Model
from kragten.model.parsing import is_name, parse_expression
from kragten.model.quantities import LABEL_KEYS, Input, Label, parse_input, parse_label
from kragten.model.units import FRACTIONS, sign_of, tidy

FORMAT = 1
MAX_BYTES = 5_000_000
MAX_QUANTITIES = 5_000
MAX_UNKNOWNS = 50
_KEYS = ("format", "title", "source", "assumptions", "example", "units", "equations")
_TABLES = ("implicit", "outputs", "inputs", "constants", "correlations", "data")
T = TypeVar("T")


def read_model(path: Path) -> Model:
    text = read_text(path, MAX_BYTES)
    with at(path):
        try:
            document = tomllib.loads(text.content)
        except (ValueError, RecursionError) as error:
            twice = " A name is defined twice." if "overwrite" in str(error) or "twice" in str(error) else ""
            raise KragtenError(f"not a valid model file (TOML): {error}.{twice}") from None
        model = parse_model(document, str(path))
    doubts = [f"{path}: {doubt}" for doubt in text.doubt(text.content.split())]
    return replace(model, warnings=(*model.warnings, *doubts))


def parse_model(document: Document, name: str) -> Model:
    if (version := document.get("format", FORMAT)) != FORMAT:
        raise KragtenError(f"the model file has format {version!r}, and this kragten reads format {FORMAT}; upgrade it")
    fields.table(document, (*_KEYS, *_TABLES))
    inputs = _section(document, "inputs", parse_input)
    constants = _section(document, "constants", _constant)
    outputs = _section(document, "outputs", _label)
    if both := inputs.keys() & constants.keys():
        raise KragtenError(f"'{min(both)}' is defined twice, as an input and as a constant")
    if "pi" in inputs or "pi" in constants:
        raise KragtenError("'pi' is defined twice: it is built in")
    given = {"pi", *inputs, *constants}
    written: list[Stage] = [*parse_steps(fields.text(document, "equations")), *_systems(document)]
    if len(written) + len(given) > MAX_QUANTITIES:
        raise KragtenError(f"more than the limit of {MAX_QUANTITIES} inputs and equations")
    stages = ordered(written, given)
    _require_outputs(outputs, stages, inputs)
    with at("[data]"):
        data = _data(document.get("data"), inputs, given)
    model = Model(
        name=name,
        title=fields.text(document, "title", Path(name).stem),
        stages=stages,
        inputs=inputs,
        outputs=outputs,
        constants=constants,
        correlations=correlations.checked(_pairs(document), inputs),
        data=data,
        source=fields.text(document, "source"),
        assumptions=tuple(str(line) for line in fields.array(document, "assumptions")),
        example=fields.text(document, "example"),
        document=document,
    )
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
            if not is_name(name):
                raise KragtenError("a name is made of letters, digits and _, and does not start with a digit")
            result[name] = parse(name, raw)
    return result


def _label(name: str, raw: object) -> Label:
    return parse_label(fields.table(raw, LABEL_KEYS))


def _constant(name: str, raw: object) -> Constant:
    entry = fields.table(raw, ("value", *LABEL_KEYS)) if isinstance(raw, Mapping) else {"value": raw}
    return Constant(fields.number(entry.get("value"), "value"), parse_label(entry))


def _start(name: str, raw: object) -> Step:
    text = raw if isinstance(raw, str) else repr(fields.number(raw, "the start value"))
    return Step(name, parse_expression(text), f"{name} starts at {text}")


def _systems(document: Document) -> Iterator[System]:
    for number, raw in enumerate(fields.array(document, "implicit"), 1):
        with at(f"[[implicit]] number {number}"):
            entry = fields.table(raw, ("equations", "start", "steps"))
            starts = tuple(_section(entry, "start", _start).values())
            residuals = tuple(parse_residuals(fields.text(entry, "equations")))
            if len(starts) != len(residuals) or not 0 < len(starts) <= MAX_UNKNOWNS:
                raise KragtenError(
                    f"{len(residuals)} equations for {len(starts)} unknowns under 'start'; "
                    f"they must be equally many, from 1 to {MAX_UNKNOWNS}"
                )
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
    steps = steps_of([*model.stages, *(model.data.steps if model.data else ())])
    nodes = [node for whole in (*(s.expression for s in steps), *model.formulas.values()) for node in walk(whole)]
    used = {node.name for node in nodes if isinstance(node, Name)}
    if unused := [name for name in model.inputs if name not in used]:
        yield f"No equation uses the input {listed(unused)}."
    if any(isinstance(node, Call) and node.function == "log" for node in nodes):
        yield "log is taken as the natural logarithm, unlike Excel's LOG; write ln or log10 to be sure."
    for name, entry in model.document["inputs"].items():
        sign = sign_of(tidy(model.inputs[name].label.unit))
        amounts = (own.get(key) for own in (entry, *entry.get("components", {}).values()) for key in ABSOLUTE_KEYS)
        if sign in FRACTIONS and any(isinstance(amount, str) and amount.strip().endswith(sign) for amount in amounts):
            yield (
                f"{name} is in {sign}, and its uncertainty in {sign} is taken as relative to the value. "
                "Write it as a plain number if it is absolute."
            )


def _data(raw: object, inputs: Mapping[str, Input], given: set[str]) -> DataSet | None:
    estimates = {x.name: x.estimate for x in inputs.values() if x.estimate}
    if raw is None and not estimates:
        return None
    if raw is None or not estimates:
        raise KragtenError("this section and inputs with mean, read, intercept or slope go together")
    entry = fields.table(raw, DATA_KEYS)
    return parse_data(entry, _section(entry, "columns", _label), estimates, given)
