"""Reading [data] in a model file."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model import fields, units
from kragten.model.data_set import WEIGHT, Bracket, DataSet, Fit, Row, as_label
from kragten.model.equations import Step, ordered, parse_steps
from kragten.model.fields import Document
from kragten.model.least_squares import POWERS, SHAPE_WORDS
from kragten.model.parsing import is_name, parse_expression
from kragten.model.quantities import COEFFICIENTS, Estimate, Label
from kragten.model.statistics import STATISTICS, Statistic

_FIT_KEYS = ("fit", "weights", "u_y", "u_x")
_KINDS = (*STATISTICS, "duplicates")
_OF_ROWS = ("description", "columns", "equations", "statistics", "bracket", "spreads", "max_rows", "rows")
DATA_KEYS = (*_OF_ROWS, "optional", "one_of", "inputs", *_FIT_KEYS)


def parse_data(
    key: str, entry: Document, columns: Mapping[str, Label], estimates: Mapping[str, Estimate], given: set[str]
) -> DataSet:
    """One table of a model file. `given` are the names of the inputs and constants."""
    bracket = _bracket(entry["bracket"], columns) if "bracket" in entry else None
    written = parse_steps(fields.text(entry, "equations"))
    statistics, of_pairs = _statistics(entry)
    data = DataSet(
        f"table {key}" if key else "data",
        columns,
        estimates,
        bracket=bracket,
        max_rows=fields.whole_number(entry, "max_rows", 100, 3, 10_000),
        key=key,
        statistics=statistics,
        spreads=_spreads(entry, columns),
        optional=fields.text(entry, "optional"),
        one_of=fields.text(entry, "one_of"),
        inputs=tuple(map(str, fields.array(entry, "inputs"))),
        description=fields.text(entry, "description"),
    )
    _require_alike(data)
    numeric = {name for name in columns if not data.is_text(name)}
    numeric |= {bracket.sample, bracket.standard} if bracket else set()
    written += of_pairs
    if data.by and any(data.by in step.needs for step in written):
        raise KragtenError(f"{data.by} only names the groups, so no equation can use it")
    steps = ordered([*written, *_weights(entry)], given | numeric)
    numeric |= {step.name for step in written}
    for name, how in estimates.items():
        with at(f"input {name}"):
            _require_columns([how.column, how.against] if how.kind != "mean" else [how.column], numeric)
    for name, statistic in statistics.items():
        with at(f"statistic {name}"):
            _require_columns([statistic.column], numeric)
    data = replace(data, steps=steps, fit=_fit(entry, data, numeric))
    rows = tuple(_row(data, i, row) for i, row in enumerate(fields.array(entry, "rows"), 1))
    return replace(data, columns=_with_units_of_u(data), rows=rows)


def _statistics(entry: Document) -> tuple[dict[str, Statistic], list[Step]]:
    """A table's statistics, and steps for them: the SD from duplicates is the RMS of each pair's own."""
    statistics, steps = {}, []
    for name, raw in fields.table(entry.get("statistics", {})).items():
        with at(f"statistic {name}"):
            own = fields.table(raw, (*_KINDS, "by", "relative", "description"))
            if not is_name(name) or len(kinds := [kind for kind in _KINDS if kind in own]) != 1:
                raise KragtenError(f"it needs a name of letters, digits and _, and one of {listed(_KINDS, 12)}")
            kind, by, description = kinds[0], fields.text(own, "by"), fields.text(own, "description")
            if not (kind.startswith("sd") if by else not kind.startswith("sd_")):
                raise KragtenError("'by' goes with sd_within and sd_between, and may go with sd")
            if own.get("relative", False) not in ((True, False) if kind == "duplicates" else (False,)):
                raise KragtenError("relative is true or false, and is for duplicates")
            if kind == "duplicates":
                steps += _of_a_pair(f"{name}_pair", fields.array(own, kind), own.get("relative", False))
                statistics[name] = Statistic("rms", steps[-1].name, description=description)
            else:
                statistics[name] = Statistic(kind, fields.text(own, kind), by, description)
    return statistics, steps


def _of_a_pair(name: str, columns: list[object], relative: bool) -> list[Step]:
    if len(columns) != 2 or columns[0] == columns[1] or not all(isinstance(x, str) and is_name(x) for x in columns):
        raise KragtenError('duplicates names two columns, as in ["first", "second"]')
    mean = " / (({0} + {1}) / 2)" if relative else ""
    return parse_steps(f"{name} = ({{0}} - {{1}}){mean} / sqrt(2)".format(*columns))


def _spreads(entry: Document, columns: Collection[str]) -> dict[str, str]:
    with at("spreads"):
        named = fields.table(entry.get("spreads", {}), columns)
        spreads = {name: fields.text(named, name) for name in named}
        _require_columns(spreads.values(), [name for name in columns if name not in spreads])
    return spreads


def _require_columns(names: Collection[str], known: Collection[str]) -> None:
    if missing := [name for name in names if name not in known]:
        raise KragtenError(f"there is no column '{missing[0]}'{suggestion(missing[0], known)}")


def _require_alike(data: DataSet) -> None:
    """Estimates that come from one table share its degrees of freedom."""
    if len({how.against for how in data.estimates.values()}) > 1:
        raise KragtenError("the estimates must be all means, or all fits against one column")
    grouped = {how.by for how in data.statistics.values() if how.by}
    if len({how.by for how in data.estimates.values()} | grouped) > 1:
        raise KragtenError("the means must all have the same 'by', or none, and so must the statistics that have one")
    if data.optional not in ("", data.by) or (data.optional and grouped):
        raise KragtenError("only the column that names the groups of means, under 'by', can be optional")
    if data.one_of and data.estimates:
        raise KragtenError(f"{listed(data.estimates)} would have no value without this table, so it takes no one_of")
    if data.by:
        _require_columns([data.by], data.columns)
        bracketed = (data.bracket.role, data.bracket.of) if data.bracket else ()
        if data.by in (*data.estimated, *data.spreads, *data.spreads.values(), *bracketed):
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
    """The columns' labels, with each column of uncertainties in the unit of its values."""
    columns = dict(data.columns)
    for of, name in data.known_u.items():
        if name in columns and of in columns:
            own, wanted = (units.tidy(columns[n].unit) for n in (name, of))
            if own and own != wanted:
                rule = f"as the uncertainty of {of} it must have the same unit, or none"
                raise KragtenError(f"{name} is in {own}; {rule}")
            is_temperature = wanted in ("°C", "°F", "K")
            columns[name] = replace(columns[name], unit=columns[of].unit, difference=is_temperature or None)
    return columns


def _bracket(raw: object, columns: Mapping[str, Label]) -> Bracket:
    keys = ("role", "of", "sample", "standard")
    entry = fields.table(raw, keys)
    names = [fields.text(entry, key) for key in keys]
    if [name in columns for name in names] != [True, True, False, False] or len({*names, ""}) != 5:
        needs = "'role' and 'of' to name two columns, and 'sample' and 'standard' two new ones"
        raise KragtenError(f"bracket needs {needs}")
    return Bracket(*names)


def _row(data: DataSet, number: int, raw: object) -> Row:
    with at(f"row {number}"):
        if isinstance(raw, list | tuple) and data.optional and len(raw) == len(data.required):
            given = dict(zip(data.required, raw, strict=True))
            raw = [given.get(name, "") for name in data.columns]
        if not isinstance(raw, list | tuple) or len(raw) != len(data.columns):
            raise KragtenError(f"it must be a list with an entry for each of {listed(data.columns)}")
        entries = zip(data.columns, raw, strict=True)
        return tuple(as_label(x) if data.is_text(name) else fields.number(x, name) for name, x in entries)
