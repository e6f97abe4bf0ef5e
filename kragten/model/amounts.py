"""Uncertainties that are stated as a formula, such as "35 ppm of reading + 5 ppm of span"."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kragten.common.errors import KragtenError, at, shortened, suggestion
from kragten.model import units
from kragten.model.components import NUMBER, WITH_UNIT, Component
from kragten.model.derivative import total
from kragten.model.equations import Stage, reached_from
from kragten.model.expression import (
    Call,
    Chain,
    Expression,
    Name,
    Number,
    Numeric,
    UnitFactor,
    evaluate,
    names_in,
    written,
)
from kragten.model.notation import require_no_flat_power
from kragten.model.parsing import parse_expression
from kragten.model.quantities import Input, Label

Formulas = Mapping[str, Expression]  # by the name of the input or its component
_SIGNS = "%|‰|ppm|ppb"
_PART_OF = re.compile(rf"({NUMBER}) ?({_SIGNS})(?: of (?:the )?([^\W\d]\w*))?")
_OWN_VALUE = ("reading", "value")


def place_of(x: Input, c: Component) -> str:
    return f"the uncertainty of {x.name_of(c)}, '{shortened(c.formula)}'"


def uncertainty_labels(inputs: Mapping[str, Input]) -> dict[str, Label]:
    """The labels of each u_x that a formula may name: not where it is a formula too, and could be circular."""
    plain = (x for x in inputs.values() if not any(c.formula for c in x.components))
    return {f"u_{x.name}": Label(x.label.unit, difference=True, unit_of=x.name) for x in plain}


def parse_formulas(
    inputs: Mapping[str, Input], labels: Mapping[str, Label], stages: Sequence[Stage], converts: bool
) -> Formulas:
    """The formulas of the inputs' uncertainties. `labels` are those of all that a formula may name."""
    found = {}
    for x in inputs.values():
        for c in (c for c in x.components if c.formula):
            with at(place_of(x, c)):
                unit = "" if c.relative else x.label.unit
                expression = total([_term(text, x.name, c.relative, unit, labels) for text in terms_of(c.formula)])
                _require_known(expression, x.name, labels, stages)
                if converts:
                    from kragten.model.converting import converted_amount

                    expression = converted_amount(expression, unit, labels)
                found[x.name_of(c)] = expression
    return found


def terms_of(formula: str) -> list[str]:
    """Split at each + that stands outside brackets and is no sign."""
    if re.search(r"\+ ?/?[-−]", formula):
        raise KragtenError("it must be one amount, with no ±")
    require_no_flat_power(formula, is_amount=True)
    terms, depth = [""], 0
    for token in re.findall(rf"[^\W\d]\w*|{NUMBER}|.", formula.removeprefix("±").removeprefix("=")):
        depth += (token == "(") - (token == ")")
        if token == "+" and not depth and terms[-1].rstrip()[-1:] not in "*/^-":
            terms.append("")
        else:
            terms[-1] += token
    return [term.strip() for term in terms]


def _term(text: str, owner: str, relative: bool, unit: str, labels: Mapping[str, Label]) -> Expression:
    if part := _PART_OF.fullmatch(text):
        size, whole = Number(units.fraction(float(part[1]), part[2])), part[3]
        if relative and whole:
            raise KragtenError("a relative uncertainty is a part of the value already; state this one as absolute")
        if relative:
            return size
        whole = owner if not whole or (whole in _OWN_VALUE and whole not in labels) else whole
        return Chain(size, (("*", Call("abs", (Name(whole),))),))
    if amount := WITH_UNIT.fullmatch(text):
        return _in_unit(Number(float(amount[1])), amount[2], unit, labels)
    if re.search(rf"[0-9] ?(?:{_SIGNS})(?!\w)", text):
        raise KragtenError("a percentage is a term of its own, as in '0.1 % of reading + 5 ppm of span + 0.002'")
    for name in re.findall(r"(?<!\w)u ?\( *(\w+) *\)", text):
        if labels.get(f"u_{name}", Label()).unit_of == name:
            text = re.sub(rf"(?<!\w)u ?\( *{name} *\)", f"u_{name}", text)
    if re.search(r"(?<!\w)[uU] ?\(", text):
        raise KragtenError("u( ) takes an input whose own uncertainty is no formula, since those could be circular")
    roots = re.sub(rf"√ ?({NUMBER}|\w+)", r"sqrt(\1)", text).replace("√", "sqrt")
    return parse_expression(re.sub(r"\b(?:SQRT|ABS|MIN|MAX)(?= ?\()", lambda word: word[0].lower(), roots))


def _in_unit(number: Number, given: str, wanted: str, labels: Mapping[str, Label]) -> Expression:
    if given in labels and units.tidy(given) != units.tidy(wanted) and units.factor(given, wanted) is None:
        raise KragtenError(f"write * between the number and {given}")
    if not units.tidy(wanted):
        raise KragtenError(f"it is in {given}, but the model has no unit to convert that to")
    with at(f"it is in {given}, and the input in {wanted}"):
        factor = units.conversion(given, wanted).factor
    return number if factor == 1 else Chain(number, (("*", UnitFactor(factor, f"{given} to {wanted}")),))


def _require_known(expression: Expression, owner: str, labels: Mapping[str, Label], stages: Sequence[Stage]) -> None:
    for name in (name for name in names_in(expression) if name not in labels and name != "pi"):
        if name in reached_from([owner], stages):
            raise KragtenError(f"it is circular, since {name} is worked out from {owner}; use inputs and constants")
        if any(name in stage.gives for stage in stages):
            raise KragtenError(f"{name} is worked out by an equation; use inputs and constants")
        raise KragtenError(f"'{name}' is not an input or a constant{suggestion(name, labels)}")


def with_amounts(x: Input, formulas: Formulas, values: Mapping[str, Numeric]) -> Input:
    """The input with its formulas worked out at `values`, which may be arrays."""
    if not any(c.formula for c in x.components):
        return x
    with np.errstate(all="ignore"):
        worked = [
            replace(c, amount=evaluate(formulas[x.name_of(c)], values, strict=True)) if c.formula else c
            for c in x.components
        ]
    return replace(x, components=tuple(worked))


def with_dof(x: Input, formulas: Formulas, dofs: Mapping[str, float]) -> Input:
    """A formula that states no degrees of freedom has the fewest of the statistics that it names."""

    def own(c: Component) -> Component:
        if not c.formula or c.stated_dof is not None or c.kind == "sd":
            return c
        dof = min((dofs.get(name, math.inf) for name in names_in(formulas[x.name_of(c)])), default=math.inf)
        shape = "t" if c.distribution == "normal" else c.distribution
        return replace(c, stated_dof=dof, distribution=shape) if math.isfinite(dof) else c

    return replace(x, components=tuple(map(own, x.components))) if dofs else x


def faults(x: Input) -> Iterator[tuple[Numeric, str]]:
    """Whether, or for which samples, a statement makes no sense at the values; and why."""
    for c in x.components:
        if c.formula:
            yield ~np.isfinite(c.amount), f"{place_of(x, c)}, is undefined at these values"
            yield c.amount < 0, f"{place_of(x, c)}, is negative; abs() gives the size of a value"
        if c.distribution == "lognormal":
            yield x.value <= 0, f"{x.name_of(c)} is lognormal, so the value of {x.name} must be positive"


def added_terms(expression: Expression) -> list[Expression]:
    """Those of a sum that hold a name. If one is negative, it takes away from the others."""
    if not (isinstance(expression, Chain) and expression.is_sum):
        return []
    return [term for sign, term in (("+", expression.first), *expression.rest) if sign == "+" and names_in(term)]


def doubts(x: Input, formulas: Formulas, values: Mapping[str, Numeric]) -> Iterator[tuple[Numeric, str]]:
    """Where a formula gives a result that may not be meant, each with its warning."""
    for c in (c for c in x.components if c.formula):
        for term in added_terms(formulas[x.name_of(c)]):
            with np.errstate(all="ignore"):
                negative = evaluate(term, values) < 0
            text = f"the term {written(term)} is negative and makes it smaller; abs() gives the size of a value"
            yield negative, f"In {place_of(x, c)}, {text}."
