"""An output's tolerance, rule, limits and unit, as flags and the columns of samples give them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model import units
from kragten.model.quantities import Label
from kragten.model.specification import ENDS, FROM_CURVE, MULTIPLE, PARTS, Specification
from kragten.readers.table.headings import one_unit, split_heading
from kragten.readers.table.numbers import Entry, Numbers
from kragten.readers.table.scales import Scale

_OF_THE_RULE = ("rule", "guard_band")  # which need not name an output
_HEADINGS = {part: part for part in PARTS} | {f"{end} {word}": end for end in ENDS for word in ("limit", "tolerance")}
_HEADINGS |= {"decision rule": "rule", "guard band": "guard_band"}


def with_flags(
    outputs: Mapping[str, Label], specifications: Mapping[str, Specification], flags: Mapping[str, Any]
) -> tuple[dict[str, Label], dict[str, Specification], list[str]]:
    """The outputs, their specifications, and warnings, after `flags`, which has "unit" and the PARTS."""
    labels, changes, notes = dict(outputs), dict[str, dict[str, object]](), list[str]()
    for part in ("unit", *(part for part in PARTS if part not in _OF_THE_RULE), *_OF_THE_RULE):
        everyone = list({**specifications, **changes} or labels) if part in _OF_THE_RULE else []
        with at(f"--{part.replace('_', '-')}"):
            for name, raw in _by_output(flags.get(part), list(labels), everyone):
                if part == "unit":
                    labels[name] = _with_unit(name, labels[name], str(raw))
                else:
                    scale = scale_of(name, labels[name], notes)
                    changes.setdefault(name, {})[part] = part_in(part, raw, Numbers(), scale)
                    Specification().changed({part: changes[name][part]})  # here, so that a refusal names its flag
    found = dict(specifications)
    for name, own in changes.items():
        with at(f"output {name}"):
            found[name] = found.get(name, Specification()).changed(own)
    return labels, found, notes


def _by_output(given: Any, names: Sequence[str], everyone: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Each output with its value, from VALUE or OUTPUT=VALUE, a list of these, or a mapping."""
    several = () if given is None else given if isinstance(given, list | tuple) else [given]
    split = (x.rpartition("=")[::2] if isinstance(x, str) else ("", x) for x in several)
    seen = set()
    for named, raw in given.items() if isinstance(given, Mapping) else split:
        if (name := str(named).strip()) and name not in names:
            raise KragtenError(f"'{name}' is not an output{suggestion(name, names)}")
        if not (name or everyone) and names[1:]:
            raise KragtenError(f"the outputs are {listed(names)}; say which, as in {names[0]}={raw}")
        for own in [name] if name else everyone or names:
            if own in seen:
                raise KragtenError(f"it is given twice for {own}")
            seen.add(own)
            yield own, raw


def _with_unit(name: str, label: Label, unit: str) -> Label:
    if label.unit and units.tidy(label.unit) != units.tidy(unit):
        raise KragtenError(f"the model has {name} in {label.unit}, and this flag converts nothing")
    return replace(label, unit=unit.strip())


def scale_of(name: str, label: Label, notes: list[str]) -> Scale:
    return Scale(f"a limit of {name}", label.unit, notes, difference=bool(label.difference))


def part_in(part: str, entry: Entry, numbers: Numbers, scale: Scale, unit: str = "") -> object:
    """One part of a specification, as a model file has it. `unit` is that in its heading."""
    text = entry.strip() if isinstance(entry, str) else None
    if part == "rule" or not isinstance(entry, str | float) or (text and text.lower() == FROM_CURVE):
        return entry
    if part == "guard_band" and text and MULTIPLE.fullmatch(multiple := text.replace(",", ".")):
        return multiple
    amount = numbers.reading(entry)
    if units.sign_of(own := scale.unit_of(amount, unit)) == "%" and units.sign_of(scale.unit) != "%":
        raise KragtenError("give it in the unit of the result, and not in %")
    return scale.difference(amount.number, own, "") if part == "guard_band" else scale.value(amount, unit)


def column_in(heading: str, outputs: Sequence[str]) -> tuple[str, str, str] | None:
    """The output, part and unit of a heading such as upper / (mg/kg), upper(y) or y.upper.

    The output is "" where there are several, and it names none.
    """
    parts = split_heading(heading)
    owner, _, word = parts.stem.rpartition(".")
    if word.lower() not in _HEADINGS or (owner and owner not in outputs):
        return None
    owner = owner or next((tag for tag in parts.tags if tag in outputs), "")
    unit = one_unit([tag for tag in parts.tags if tag != owner])
    return owner or ("" if outputs[1:] else outputs[0]), _HEADINGS[word.lower()], unit
