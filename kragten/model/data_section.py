"""Reading [data] in a model file."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model import fields, units
from kragten.model.data_set import WEIGHT, Bracket, DataSet, Fit, Row, as_label
from kragten.model.equations import Step, ordered, parse_steps
from kragten.model.fields import Document
from kragten.model.least_squares import POWERS, SHAPE_WORDS
from kragten.model.parsing import parse_expression
from kragten.model.quantities import COEFFICIENTS, Estimate, Label

_FIT_KEYS = ("fit", "weights", "u_y", "u_x")
DATA_KEYS = ("columns", "equations", "bracket", "max_rows", "rows", "optional", *_FIT_KEYS)


def parse_data(
    entry: Document, columns: Mapping[str, Label], estimates: Mapping[str, Estimate], given: set[str]
) -> DataSet:
    """`given` are the names of the inputs and constants."""
    bracket = _bracket(entry["bracket"], columns) if "bracket" in entry else None
    data = DataSet(
        "data", columns, estimates, bracket=bracket, max_rows=fields.whole_number(entry, "max_rows", 100, 3, 10_000)
    )
    _require_alike(data)
    data = replace(data, optional=fields.text(entry, "optional"))
    if data.optional not in ("", data.by):
        raise KragtenError("only the column that names the groups, under 'by', can be optional")
    numeric = {name for name in columns if not data.is_text(name)}
    numeric |= {bracket.sample, bracket.standard} if bracket else set()
    written = parse_steps(fields.text(entry, "equations"))
    if data.by and any(data.by in step.needs for step in written):
        raise KragtenError(f"{data.by} only names the groups, so no equation can use it")
    steps = ordered([*written, *_weights(entry)], given | numeric)
    numeric |= {step.name for step in written}
    for name, how in estimates.items():
        with at(f"input {name}"):
            _require_columns([how.column, how.against] if how.kind != "mean" else [how.column], numeric)
    data = replace(data, steps=steps, fit=_fit(entry, data, numeric))
    rows = tuple(_row(data, i, row) for i, row in enumerate(fields.array(entry, "rows"), 1))
    return replace(data, columns=_with_units_of_u(data), rows=rows)


def _require_columns(names: Collection[str], known: Collection[str]) -> None:
    if missing := [name for name in names if name not in known]:
        raise KragtenError(f"there is no column '{missing[0]}'{suggestion(missing[0], known)}")


def _require_alike(data: DataSet) -> None:
    """Estimates that come from one table share its degrees of freedom."""
    if len({how.against for how in data.estimates.values()}) > 1:
        raise KragtenError("the estimates must be all means, or all fits against one column")
    if len({how.by for how in data.estimates.values()}) > 1:
        raise KragtenError("the means must all have the same 'by', or none")
    if data.by:
        _require_columns([data.by], data.columns)
        if data.by in (*data.estimated, *((data.bracket.role, data.bracket.of) if data.bracket else ())):
            raise KragtenError(f"{data.by} names the groups, so it cannot have another use too")


def _weights(entry: Document) -> list[Step]:
    if "weights" not in entry:
        return []
    text = fields.text(entry, "weights")
    with at(f"weights = '{text}'"):
        return [Step(WEIGHT, parse_expression(text.replace("²", "^2")), f"weights = {text}")]


def _fit(entry: Document, data: DataSet, numeric: Collection[str]) -> Fit:
    if not data.against and (keys := [key for key in _FIT_KEYS if key in entry]):
        raise KragtenError(f"'{keys[0]}' is for a curve, and the inputs are means")
    fit = Fit(fields.text(entry, "fit", "line"), fields.text(entry, "u_y"), fields.text(entry, "u_x"))
    if fit.shape not in POWERS:
        raise KragtenError(f"fit must be 'line', 'origin' or 'quadratic', not '{fit.shape}'")
    for name, how in data.estimates.items():
        if how.kind in COEFFICIENTS and COEFFICIENTS.index(how.kind) not in POWERS[fit.shape]:
            raise KragtenError(f"input {name}: {SHAPE_WORDS[fit.shape]} has no {how.words}")
        if how.kind == "read" and how.column == how.against:
            raise KragtenError(f"input {name}: 'read' names the column of responses, and 'against' another")
    for key in (key for key in ("u_y", "u_x") if key in entry):
        with at(key):
            _require_columns([entry[key]], numeric)
            if entry[key] in (data.against, *data.estimated):
                raise KragtenError(f"it names a column of standard uncertainties, and {entry[key]} is fitted")
    if fit.u_x and not fit.u_y:
        raise KragtenError("u_x needs u_y too")
    if fit.u_y and "weights" in entry:
        raise KragtenError("give weights or u_y, not both: u_y is what weights the points")
    if fit.u_y and len(data.estimated) > 1:
        raise KragtenError(f"u_y is for one column of responses, and there are {listed(data.estimated)}")
    return fit


def _with_units_of_u(data: DataSet) -> dict[str, Label]:
    """A column of uncertainties is in the unit of its values, so that a table's is converted to that."""
    columns = dict(data.columns)
    for of, name in data.known_u.items():
        if name in columns and of in columns:
            own, wanted = (units.tidy(columns[n].unit) for n in (name, of))
            if own and own != wanted:
                raise KragtenError(
                    f"{name} is in {own}; as the uncertainty of {of} it must have the same unit, or none"
                )
            is_temperature = wanted in ("°C", "°F", "K")
            columns[name] = replace(columns[name], unit=columns[of].unit, difference=is_temperature or None)
    return columns


def _bracket(raw: object, columns: Mapping[str, Label]) -> Bracket:
    keys = ("role", "of", "sample", "standard")
    entry = fields.table(raw, keys)
    names = [fields.text(entry, key) for key in keys]
    if [name in columns for name in names] != [True, True, False, False] or len({*names, ""}) != 5:
        raise KragtenError(
            "bracket needs 'role' and 'of' to name two columns, and 'sample' and 'standard' two new ones"
        )
    return Bracket(*names)


def _row(data: DataSet, number: int, raw: object) -> Row:
    with at(f"row {number}"):
        if isinstance(raw, list | tuple) and data.optional and len(raw) == len(data.required):
            given = dict(zip(data.required, raw, strict=True))
            raw = [given.get(name, "") for name in data.columns]
        if not isinstance(raw, list | tuple) or len(raw) != len(data.columns):
            raise KragtenError(f"it must be a list with an entry for each of {listed(data.columns)}")
        return tuple(
            as_label(x) if data.is_text(name) else fields.number(x, name)
            for name, x in zip(data.columns, raw, strict=True)
        )
