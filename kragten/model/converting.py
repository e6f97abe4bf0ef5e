"""An expression on quantities, rewritten as one on their numbers.

Each number stays in its own unit for as long as it can. A factor goes in only where units meet: in a sum, in a
function's argument, and at an output. So the formula in a workbook still reads like the equation.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from kragten.common.errors import KragtenError, shortened
from kragten.model import units
from kragten.model.dimensions import KELVIN, PLAIN, Unit, tidied
from kragten.model.expression import (
    Call,
    Chain,
    Expression,
    Name,
    Number,
    UnitFactor,
    evaluate,
    names_in,
    parts,
    written,
)
from kragten.model.quantities import Label

# What counts against a way of reading the inputs in °C and K as temperatures or as differences.
MEANINGLESS, UNLIKELY = 100, 10
_IN_DEGREES = (
    "is taken as a difference of temperatures. If it is a temperature, make it an output with difference = false"
)
_AS_CONSTANT = "give it a name and a unit under [constants]"


@dataclass(frozen=True)
class Quantity:
    """A quantity whose number is `expression` in `unit`, and `zero` kelvin more."""

    expression: Expression
    unit: Unit = PLAIN
    zero: float = 0.0
    weight: float = 0.0  # how many temperatures it holds: 1 for t and for t + dt, and 0 for t − t0
    is_open: bool = False  # it holds a product in kelvin, which may be a temperature or a difference
    in_degrees: bool = False  # it is a product in °C, such as R / A, which is a difference unless a label says no
    temperatures: frozenset[str] = frozenset()  # the names that `zero` comes from


def given_quantity(name: str, unit: Unit, is_temperature: bool) -> Quantity:
    if not is_temperature:
        return Quantity(Name(name), unit)
    return Quantity(Name(name), unit, unit.zero, 1.0, temperatures=frozenset([name] if unit.zero else []))


def literal(node: Expression) -> float | None:
    """The value of an expression that holds only numbers."""
    if set(names_in(node)) - {"pi"}:
        return None
    with np.errstate(all="ignore"):
        return float(evaluate(node, {"pi": math.pi}))


def _quoted(node: Expression) -> str:
    return f"'{shortened(written(node), 50)}'"


def _in(unit: Unit) -> str:
    return f"in {unit}" if unit else str(unit)


def _is_power_of_ten(number: float | None) -> bool:
    return bool(number and 0 < number < math.inf and abs(p := math.log10(number)) >= 2 and abs(p - round(p)) < 1e-12)


class Converter:
    def __init__(self, known: dict[str, Quantity]) -> None:
        self.known = known
        self.doubts: list[str] = []
        self.penalty = 0
        self.shifted: set[str] = set()  # the temperatures to which the zero of their scale was added

    def quantity(self, node: Expression) -> Quantity:
        if isinstance(node, Name):
            return replace(self.known.get(node.name, Quantity(node)), expression=node)
        if isinstance(node, Number):
            return Quantity(node)
        found = [self.quantity(part) for part in parts(node)]
        if isinstance(node, Call):
            return self._call(node, found)
        return self._sum(node, found) if node.is_sum else self._product(node, found)

    def scaled(self, q: Quantity, unit: Unit) -> Quantity:
        if not 0 < (factor := q.unit.factor_to(unit)) < math.inf:
            raise KragtenError(f"the factor from {shortened(q.unit)} to {unit} is too large or too small")
        if q.unit.meaning.differs(unit.meaning):
            if {q.unit.meaning.kind, unit.meaning.kind} != {units.ANGLE, units.CYCLES}:
                given, wanted = (own.spelling or own for own in (q.unit, unit))
                self.doubts.append(f"{given} and {wanted} are both {units.AS_PLAIN_RATIOS}")
            elif not self._holds_pi(q.expression):
                self.doubts.append(f"{q.unit} is taken as {unit} with no factor of 2π; write 2 * pi where it belongs")
        if factor == 1:
            return replace(q, unit=unit)
        plain = "rad" if {q.unit.label, unit.label} & {"°", "mrad", "µrad"} else str(PLAIN)
        by = UnitFactor(factor, f"{q.unit.label or plain} to {unit.label or plain}")
        return replace(q, expression=Chain(q.expression, (("*", by),)), unit=unit)

    def _holds_pi(self, expression: Expression) -> bool:
        """Itself, or in a step that it comes from."""
        seen, waiting = set[str](), list(names_in(expression))
        while waiting:
            if (name := waiting.pop()) not in seen and name in self.known:
                waiting += names_in(self.known[name].expression)
            seen.add(name)
        return "pi" in seen

    def from_zero(self, q: Quantity, zero: float = 0.0, scale: Unit = KELVIN) -> Quantity:
        """Counted from the zero of another scale; with none given, from absolute zero."""
        if min(abs(q.weight), abs(q.weight - 1)) > 1e-9:
            self.penalty += MEANINGLESS
        if abs(q.zero - zero) < 1e-9:
            return replace(q, zero=zero)
        self.shifted |= q.temperatures
        was = "K" if abs(q.zero) < 1e-9 else q.unit if abs(q.zero - q.unit.zero) < 1e-9 else "°C"
        q = self.scaled(q, scale)
        offset = UnitFactor(tidied((q.zero - zero) * KELVIN.factor_to(scale)), f"{was} to {scale}", True)
        return replace(q, expression=Chain(q.expression, (("+", offset),)), zero=zero, temperatures=frozenset())

    def _plain(self, q: Quantity, node: Expression, what: str) -> Expression:
        if q.unit.dimension:
            advice = "divide it by a constant that has that unit"
            raise KragtenError(f"{what} must be a plain number, but {_quoted(node)} is in {q.unit}; {advice}")
        return self.scaled(q, PLAIN).expression

    def _takes_any_unit(self, node: Expression, q: Quantity, others: Unit) -> bool:
        return literal(node) == 0

    def _alike(self, nodes: Sequence[Expression], found: Sequence[Quantity], verb: str) -> list[Quantity]:
        """The quantities in one unit."""
        lead = next((i for i, q in enumerate(found) if q.unit), 0)
        unit = found[lead].unit
        pairs = zip(nodes, found, strict=True)
        found = [replace(q, unit=unit) if self._takes_any_unit(n, q, unit) else q for n, q in pairs]
        for node, q in zip(nodes, found, strict=True):
            if q.unit.dimension != unit.dimension:
                hint = f"; {_AS_CONSTANT}" if literal(node) is not None else ""
                both = f"{_quoted(nodes[lead])} is {_in(unit)} and {_quoted(node)} is {_in(q.unit)}"
                raise KragtenError(f"{both}, which cannot be {verb}{hint}")
            if literal(node) not in (None, 0, 1) and not names_in(node) and unit.factor_to(PLAIN) != 1 and not q.unit:
                raise KragtenError(f"{_quoted(node)} may be a plain number or one in {unit}; {_AS_CONSTANT}")
        return [self.scaled(q, unit if all(q.unit for q in found) else PLAIN) for q in found]

    def _sum(self, node: Chain, found: Sequence[Quantity]) -> Quantity:
        terms = self._alike(parts(node), found, "added or subtracted")
        signs = [1, *(1 if operator == "+" else -1 for operator, _ in node.rest)]
        zero = sum(sign * q.zero for sign, q in zip(signs, terms, strict=True))
        weight = sum(sign * q.weight for sign, q in zip(signs, terms, strict=True))
        is_open = any(q.is_open for q in terms)
        names = frozenset().union(*(q.temperatures for q in terms))
        # A product from which a temperature is taken is one too. One that is added to a temperature is a difference.
        settled = weight + 1 if is_open and weight < 0 else weight
        in_degrees = not weight and any(q.in_degrees for q in terms)
        return Quantity(
            _rebuilt(node, terms),
            terms[0].unit,
            zero,
            weight=settled,
            is_open=is_open and not weight,
            in_degrees=in_degrees,
            temperatures=names,
        )

    def _product(self, node: Chain, found: Sequence[Quantity]) -> Quantity:
        powers = [1, *(1 if operator == "*" else -1 for operator, _ in node.rest)]
        numbers = [literal(part) for part in parts(node)]
        advice = "Remove it if it is a conversion; otherwise give it a name under [constants]"
        suspects = filter(_is_power_of_ten, numbers)
        self.doubts += [f"the factor {x:g} is applied, and units are converted too. {advice}" for x in suspects]
        with_unit = [i for i, q in enumerate(found) if q.unit]
        lone = found[with_unit[0]] if len(with_unit) == 1 and powers[with_unit[0]] == 1 else None
        if lone and numbers.count(None) == 1 and all(number != 0 for number in numbers):
            # The mean of two temperatures is a temperature on their scale.
            times = math.prod(x if n == 1 else 1 / x for x, n in zip(numbers, powers, strict=True) if x)
            return replace(lone, expression=_rebuilt(node, found), zero=lone.zero * times, weight=lone.weight * times)
        self._weigh_coefficients(found, powers)
        factors = [self.from_zero(q) for q in found]
        unit = math.prod((q.unit**n for q, n in zip(factors, powers, strict=True)), start=PLAIN)
        in_kelvin = [q for q in factors if q.unit.is_temperature]
        if unit.is_temperature and len(in_kelvin) == 1:
            return Quantity(_rebuilt(node, factors), unit, weight=in_kelvin[0].weight, is_open=in_kelvin[0].is_open)
        return _fresh(_rebuilt(node, factors), unit)

    def _weigh_coefficients(self, found: Sequence[Quantity], powers: Sequence[int]) -> None:
        """A coefficient of expansion, and anything per °C, multiplies a difference."""
        per_degree = any(
            not q.unit.is_temperature and (q.unit.has_degrees or (n == 1 and (q.unit**-1).is_temperature))
            for q, n in zip(found, powers, strict=True)
            if isinstance(q.expression, Name)
        )
        self.penalty += UNLIKELY * sum(per_degree and bool(q.zero) for q in found)
        if not per_degree and (q := next((q for q in found if q.in_degrees), None)):
            self.doubts.append(f"{_quoted(q.expression)} {_IN_DEGREES}")

    def _call(self, node: Call, found: Sequence[Quantity]) -> Quantity:
        def call(*arguments: Expression) -> Call:
            return Call(node.function, arguments)

        first = found[0]
        match node.function:
            case "neg":
                return replace(first, expression=call(first.expression), zero=-first.zero, weight=-first.weight)
            case "abs":
                q = self.from_zero(first)
                return replace(q, expression=call(q.expression))
            case "sign":
                return Quantity(call(self.from_zero(first).expression))
            case "sqrt":
                q = self.from_zero(first)
                return _fresh(call(q.expression), q.unit ** Fraction(1, 2))
            case "pow":
                return self._power(node, self.from_zero(first), found[1])
            case "min" | "max" | "atan2":
                on_one_scale = first.zero == found[1].zero and node.function != "atan2"
                a, b = self._alike(node.arguments, found if on_one_scale else [*map(self.from_zero, found)], "compared")
                whole = call(a.expression, b.expression)
                return Quantity(whole) if node.function == "atan2" else replace(a, expression=whole)
        return Quantity(call(self._plain(first, node.arguments[0], f"the argument of {node.function}")))

    def _power(self, node: Call, base: Quantity, exponent: Quantity) -> Quantity:
        number = literal(node.arguments[1])
        if number is not None and abs(number) <= 100:
            power = Fraction(number).limit_denominator(12)
            if math.isclose(power, number, rel_tol=1e-12):
                return _fresh(Call("pow", (base.expression, exponent.expression)), base.unit**power)
        raised = self._plain(base, node.arguments[0], "what is raised to such a power")
        plain = raised, self._plain(exponent, node.arguments[1], "an exponent")
        return Quantity(Call("pow", plain))

    def expressed(self, q: Quantity, name: str, unit: Unit, is_difference: bool | None) -> Quantity:
        """The quantity as the output `name`, in its unit. `is_difference` is what its label says."""
        if q.unit.dimension != unit.dimension:
            wanted = f"{name} is in {unit}" if unit else f"{name} has no unit under [outputs]"
            raise KragtenError(f"it gives {q.unit}, but {wanted}")
        if not unit.is_temperature:
            return self.scaled(q, unit)
        if q.in_degrees and is_difference is False:
            q = replace(q, zero=q.unit.zero, weight=1.0)
        elif q.in_degrees and is_difference is None and unit.zero != q.unit.zero:
            self.doubts.append(f"{name} {_IN_DEGREES}")
        is_temperature = abs(q.weight) > 0.5 or q.is_open
        if is_difference is not None:
            contradicts_label = is_difference == is_temperature and not q.is_open
            self.penalty += MEANINGLESS if contradicts_label else 0
            is_temperature = not is_difference
        elif q.is_open and unit.zero:
            self.doubts.append(
                f"{name} is taken as a temperature, so the zero of the {unit} scale is subtracted. "
                f"Give {name} difference = true if it is a difference, or false to confirm this"
            )
        found = self.scaled(self.from_zero(q, unit.zero * is_temperature, unit), unit)
        in_degrees = q.in_degrees and is_difference is None
        return replace(found, weight=float(is_temperature), is_open=False, in_degrees=in_degrees)


def _fresh(expression: Expression, unit: Unit) -> Quantity:
    in_degrees = unit.is_temperature and unit.has_degrees
    return Quantity(expression, unit, is_open=unit.is_temperature and not in_degrees, in_degrees=in_degrees)


def _rebuilt(node: Chain, operands: Sequence[Quantity]) -> Chain:
    rest = tuple((operator, q.expression) for (operator, _), q in zip(node.rest, operands[1:], strict=True))
    return Chain(operands[0].expression, rest)


class _AmountConverter(Converter):
    """A converter for an uncertainty's formula: a bare number is in the input's unit, and °C is not shifted."""

    def __init__(self, labels: Mapping[str, Label], names: Sequence[str], own: Unit) -> None:
        super().__init__({n: given_quantity(n, Unit.of(labels[n].unit), False) for n in names if n in labels})
        self._own = own

    def quantity(self, node: Expression) -> Quantity:
        q = super().quantity(node)
        is_like_own = q.unit and self._own.dimension and q.unit.dimension == self._own.dimension
        return self.scaled(q, self._own) if is_like_own else q

    def _takes_any_unit(self, node: Expression, q: Quantity, others: Unit) -> bool:
        return not q.unit and others in (self._own, self._own**2)

    def amount(self, expression: Expression) -> Expression:
        terms = parts(expression) if isinstance(expression, Chain) and expression.is_sum else (expression,)
        found = [self._in_own_unit(term) for term in terms]
        return _rebuilt(expression, found) if isinstance(expression, Chain) and found[1:] else found[0].expression

    def _in_own_unit(self, term: Expression) -> Quantity:
        q = self.quantity(term)
        if not any(self.known[name].unit for name in names_in(term) if name in self.known):
            return q
        if q.unit.dimension != self._own.dimension:
            raise KragtenError(f"{_quoted(term)} is {_in(q.unit)}, but the uncertainty is {_in(self._own)}")
        return self.scaled(q, self._own)


def converted_amount(expression: Expression, unit: str, labels: Mapping[str, Label]) -> Expression:
    return _AmountConverter(labels, names_in(expression), Unit.of(unit)).amount(expression)
