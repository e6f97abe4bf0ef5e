"""Each line is its input's own u times the result's derivative."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations

import numpy as np

from kragten.audit.budget import NEARLY, Line, SheetBudget
from kragten.audit.faults import MATERIAL, Fault, Proposal, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.edits import Edit
from kragten.audit.formulas.graph import AS_TYPED, EXACTLY, close, in_line, is_power_of_ten, moved, offset
from kragten.audit.formulas.points import Input, Subexpression, is_steady, other_points
from kragten.audit.formulas.products import Factor, cut, factor_in, gain_of, is_difference, raised, walk
from kragten.audit.formulas.roots import Term
from kragten.audit.formulas.writing import derivative_text, product_text
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.sources import USUAL_K
from kragten.cells.address import Cell

_LARGEST_EXPONENT = 12  # and denominator of a factor that is written as a fraction
_MOST_WEIGHTS = 7  # factors of a term, all of whose products are tried


def sensitivity(budget: SheetBudget) -> Iterator[Fault]:
    """A coefficient, an exponent or a factor around the root is not what the result's derivative gives.

    Wrong: G4 -1
    Right: G4 =-B5/B4
    """
    tied = [line for line in budget.tied if line.size or budget.due(line)]
    wrong = [line for line in tied if is_off(budget, line) and line.power == 2 and not line.own_u]
    if budget.model and len(wrong) == len(tied) and (ratio := _common_ratio(budget, wrong)):
        yield from _all_off(budget, budget.model, ratio)
    elif not budget.kragten and (2 * len(wrong) <= len(tied) or not budget.graph.rests_on_trial(budget.u_cell)):
        yield from (f for line in wrong if not is_a_matter_of_scale(budget, line) for f in off_line(budget, line))
    if budget.kragten:
        yield from _of_columns(budget, budget.kragten.opposite is not None)
    elif budget.model:
        yield from (f for x in budget.lines if x.input is None for f in _of_no_derivative(budget, budget.model, x.term))


def is_off(budget: SheetBudget, line: Line) -> bool:
    """Whether it differs from its derivative by more than a rounded or simplified coefficient would."""
    graph, model, is_known = budget.graph, budget.model, math.isfinite(budget.due(line))
    if not model or not is_known or budget.is_right(line, NEARLY) or serves_several(budget, line):
        return False
    if line.u[0].is_literal and line.follows:
        return False  # a typed u may have a part of the coefficient worked into it
    if any(is_difference(f.node) and not f.squared and f.power == 1 for f in line.term.factors):
        return False  # a weight such as 1 − 2x/y has a covariance worked into it
    typed = [f.cell for f in line.sensitivity if f.cell and not model.moves(f)]
    if typed and graph.rests_on_trial(budget.u_cell) and (not line.follows or any(c in graph.invented for c in typed)):
        return abs(line.derivative) == 1 and not any(map(graph.rests_on_trial, typed))  # meant for other values
    # A correction of 0 that is added may have its u in another unit, which the coefficient converts.
    return not (abs(line.derivative) == 1 and not line.value and line.sensitivity)


def serves_several(budget: SheetBudget, line: Line, times: float | None = None) -> bool:
    """Whether it counts its u once for each of the inputs that have its derivative, as for gross and tare."""
    if not (model := budget.model) or budget.kragten or not budget.due(line) > 0:
        return False
    others = {x.input for x in budget.lines if x.cell != line.cell}
    alike = {x for i, x in enumerate(model.inputs) if close(abs(model.slopes[i, 0]), abs(line.derivative))}
    count = sum(not isinstance(x, Subexpression) and x not in others and alike & model.behind(x) == {x} for x in alike)
    return count > 1 and close(times or (line.size / budget.due(line)) ** 2, count, EXACTLY)


def is_a_matter_of_scale(budget: SheetBudget, line: Line) -> bool:
    """An absolute u among relative ones, or the other way round."""
    weights = [f for f in line.sensitivity if not f.is_literal]
    if is_relative(budget):
        return not weights and not line.per
    ratio = line.size / (budget.due(line) or math.inf) * abs(budget.value)
    return [f.power for f in weights] == [-1] and close(ratio, 1, NEARLY)


def is_relative(budget: SheetBudget) -> bool:
    """Whether the terms under the root are shares of the result."""
    return budget.relative or any(f.cell and budget.graph.origin(f.cell) == budget.result for f in budget.outer)


def _common_ratio(budget: SheetBudget, lines: list[Line]) -> float | None:
    ratios = [line.size / due for line in lines if (due := budget.due(line)) and line.input is not None]
    tolerance = NEARLY if budget.kragten else AS_TYPED
    if not ratios or not all(close(ratio, ratios[0], tolerance) for ratio in ratios) or close(ratios[0], 1, NEARLY):
        return None
    return ratios[0] if len(ratios) > 1 or budget.outer or any(close(ratios[0], k) for k in USUAL_K) else None


def _all_off(budget: SheetBudget, model: SheetModel, ratio: float) -> Iterator[Fault]:
    """The fault where no line is right. The root may be that of another quantity, so only the layout proves it."""
    graph, cell, numbers = budget.graph, budget.u_cell, [f for f in budget.outer if f.is_literal]
    is_expanded = any(close(ratio, k, AS_TYPED) for k in USUAL_K if not is_relative(budget) or k != 2)
    is_rescaled = is_power_of_ten(ratio) or any(close(ratio, abs(budget.value) ** power) for power in (1, -1))
    is_unknown = any(not f.is_literal and not model.moves(f) for f in budget.outer)  # typed apart from the result
    # Trial numbers need not agree with a count that the sheet keeps.
    if is_expanded or is_rescaled or is_unknown or (graph.rests_on_trial(cell) and not numbers):
        return
    spare = ({f.holder: text} for f in numbers for text in edits.without_a_number(graph.text(f.holder)))
    factors = (f"{name}{_simple(1 / ratio / x)}".replace("*1/", "/") for name, x in (("", 1.0), ("PI()*", math.pi)))
    proposals = chain(spare, ({cell: f"{x}*({graph.text(cell)})"} for x in factors))
    following = all(line.follows for line in budget.lines) and len(budget.lines) > 1
    severity = error_if(budget.told or (following and budget.near))
    facts, should = {"ratio": ratio, "result": budget.result}, abs(graph.figure(cell)) / ratio
    yield Fault("sensitivity", "common", [cell, budget.root.cell], facts, severity, proposals, should, cell, vague=3)


def _of_columns(budget: SheetBudget, central: bool) -> Iterator[Fault]:
    cell, odd = budget.root.cell, [(x, one.value) for x in budget.lines for one in x.unexplained if one.why == "factor"]
    for line, ratio in odd if len(odd) < len(budget.lines) else ():
        yield Fault("sensitivity", "column", [line.term.owner, cell], {"ratio": ratio, "x": line.input_cell}, "warning")
    if central and 0 < len(odd) == len(budget.lines) and close(odd[0][1], 2, AS_TYPED):
        yield Fault("sensitivity", "central", [cell], {}, "warning", [f"({budget.graph.text(cell)})/2"])


def off_line(budget: SheetBudget, line: Line, rule: str = "sensitivity", reason: str = "line") -> Iterator[Fault]:
    root, due, u, spare = budget.root, budget.due(line), budget.standard_u(line), _spare_number(budget, line)
    should = budget.with_sizes({line: line.size / spare.gain if spare else due})
    material = not close(should, root.with_variance(0), MATERIAL)
    # A term that only divides by an input may be a source of its own, such as a share of the background.
    is_a_share = not line.follows and any(f.is_literal for f in line.sensitivity)
    is_assumed = budget.unexplained and not budget.firm  # so the root may be that of another result
    if is_assumed or (not material and (is_a_share or not (budget.firm and (line.placed or line.follows)))):
        return
    cell, severity = _culprit(budget, line), error_if(material and _is_proved_wrong(budget, line))
    used, x = math.copysign(line.size * budget.gain / (u or math.inf), line.derivative), line.input_cell
    facts = {"u": line.u[0].place, "used": used, "result": budget.result, "x": x or cell, "due": line.derivative}
    if severity != "error":
        reason = "may be" if reason == "absolute" else "k" if spare and spare.gain in USUAL_K else reason
    cells = [cell, line.term.cell, line.term.owner, root.cell, *filter(None, [budget.result])]  # which may be at fault
    yield Fault(rule, reason, cells, facts, severity, _with_its_derivative(budget, line, cell), should, vague=3)


def _is_proved_wrong(budget: SheetBudget, line: Line) -> bool:
    """Whether the other lines are right, the sheet shows this one's input, and no other unit explains it."""
    ratio = line.size / due if (due := budget.due(line)) else math.inf
    wrong = [x for x in budget.tied if is_off(budget, x)]
    right = [x for x in budget.tied if x.size and x not in wrong]
    if len(budget.lines) == 1:
        return line.follows and budget.near and not is_power_of_ten(ratio)
    if not ratio or not budget.firm or len(right) < len(wrong) or not (line.placed or line.follows):
        return False  # a line of 0 may be switched off on purpose
    if any(one.input_cell for one in budget.omitted) or ((own := _spare_number(budget, line)) and own.power == 0.5):
        return False  # it may be the line of that other input, or a variance that is taken so often
    # A typed coefficient may convert a unit, unless the others are seen to be plain derivatives.
    following = sum(x.follows for x in right)
    enough = following > 1 if line.typed is not None else following or (len(right) > 1 and not budget.relative)
    value = abs(line.value) or 1.0
    expanded = any(is_power_of_ten(ratio / k) and not close(ratio, k, AS_TYPED) for k in USUAL_K)  # and in another unit
    other_unit = is_power_of_ten(ratio) or expanded or any(close(ratio, x, NEARLY) for x in (value, 1 / value))
    return bool(enough) and not other_unit


def _coefficient_cell(budget: SheetBudget, line: Line) -> Cell | None:
    """A cell of its own that holds the line's whole coefficient."""
    own, values = {f.place for f in line.sensitivity if not f.is_literal}, budget.model.cells if budget.model else {}
    for factor in (f for f in walk(line.term.factors) if f.cell and f.cell not in values and f.power > 0):
        inside = {f.place for f in walk([factor])}
        if own <= inside and inside.isdisjoint(f.cell for f in line.u) and (own or factor.parts):
            return factor.cell
    return None


def _culprit(budget: SheetBudget, line: Line) -> Cell:
    term = line.term
    weighting = (x.term.cell for x in budget.lines if x.u and x.term.cell not in (x.term.owner, x.u[0].cell))
    is_own = term.cell != line.u[0].cell or line.per or any(in_line(term.cell, other) for other in weighting)
    cell = term.cell if is_own and budget.graph.sources(term.cell) else term.owner
    return spare.holder if (spare := _spare_number(budget, line)) else _coefficient_cell(budget, line) or cell


def _spare_number(budget: SheetBudget, line: Line) -> Factor | None:
    """A number in a formula, without which the line is right."""
    ratio = line.size / (budget.due(line) or math.inf)
    return next((f for f in line.sensitivity if f.is_literal and close(f.gain, ratio, CONSTANTS)), None)


def _simple(factor: float) -> Fraction:
    return Fraction(factor if math.isfinite(factor) else 0).limit_denominator(_LARGEST_EXPONENT)


def weighted_texts(budget: SheetBudget, x: Input | None, seen_from: Cell, u: Sequence[Factor]) -> Iterator[str]:
    """Formulas for the factors `u` times the coefficient that this input needs under the root, the shortest first."""
    graph, model, found = budget.graph, budget.model, []
    if model and x in model.inputs and x and not isinstance(x, Subexpression) and not budget.kragten:
        i, y = list(model.inputs).index(x), factor_in(graph, model.result)
        own = [*u, *([y.raised(-1)] if is_relative(budget) else [])]
        powers = model.slopes[i] * model.values[i] / other_points(graph).cell(model.result)
        if is_steady(powers):  # the result is a power of it
            number = Factor(float(_simple(abs(powers[0]) if u else powers[0])), 1.0, seen_from)
            found.append(product_text(graph, [number, *own, y, factor_in(graph, x).raised(-1)], seen_from))
        spread = [*u, *raised(y.parts or [y], -1)] if is_relative(budget) else own  # so that more cancels
        found += filter(None, (derivative_text(graph, model.result, x, seen_from, times) for times in (own, spread)))
    yield from sorted((re.sub(r"^-(1\*)?", "", text) if u else text for text in found), key=len)


def _with_its_derivative(budget: SheetBudget, line: Line, cell: Cell) -> Iterator[str | Edit]:
    """Repairs by one simple factor, such as an exponent, and then with the derivative written out."""
    u, due = line.u[0], _simple(budget.due(line) / (line.size or math.inf))
    is_coefficient = cell == _coefficient_cell(budget, line)
    yield from [edits.without_a_number] if _spare_number(budget, line) else []
    if due and (line.follows or not line.sensitivity) and u.cell and not is_coefficient:
        yield from edits.with_reference(budget.graph, cell, u.cell, f"({due}*{{}})")
    own = () if is_coefficient else line.u if u.cell != cell else tuple(cut(line.u, lambda f: f is not u))
    for text in weighted_texts(budget, line.input, cell, own) if not line.per else ():
        yield from [text] if cell != line.term.owner else [edits.each_part(text), edits.each_part(f"({text})^2")]


def _of_no_derivative(budget: SheetBudget, model: SheetModel, term: Term) -> Iterator[Fault]:
    """The fault of a term that is a product of several inputs. A source of its own may be a share of only one."""
    weights = [f.raised(0.5) for f in cut(term.factors, lambda f: f.cell in model.cells) if model.moves(f)]
    is_own = model.result in term.named or not term.is_square or not model.unfollowed.isdisjoint(term.powers)
    is_remote = model.result[0] != budget.u_cell[0] and not budget.told  # and so perhaps not its result
    if is_own or is_remote or sum(f.power > 0 for f in weights) < 2 or not term.value:
        return
    points = other_points(budget.graph)
    due = np.abs(np.concatenate([model.slopes, model.slopes * model.values])) / points.product(budget.outer)
    due = due / (np.abs(points.cell(model.result)) if budget.relative else 1)
    subsets = (some for count in range(1, len(weights) + 1) for some in combinations(weights, count))
    if len(weights) > _MOST_WEIGHTS or not any(is_steady(points.product(some) / due).any() for some in subsets):
        cell = term.cell if budget.graph.sources(term.cell) else term.owner
        yield Fault("sensitivity", "none", [cell, budget.root.cell], {"result": budget.result}, "warning", vague=4)


def wrong_input(budget: SheetBudget) -> Iterator[Fault]:
    """The derivative by one input multiplies the u of another.

    Wrong: H4 =F2*G4
    Right: H4 =F4*G4
    """
    graph, root = budget.graph, budget.root
    # A ratio that is worked out, or a percentage in the formula, fits any factor of a product.
    stated = (x for x in budget.lines if not (x.per and (x.u[0].parts or x.u[0].is_literal)))
    weighted = (x for x in stated if x.follows or not is_off(budget, x))
    lines = {x: x.own_u for x in weighted if x.own_u and not close(abs(graph.figure(x.own_u)), gain_of(x.u), NEARLY)}
    if not lines:
        return
    first, swaps = next(iter(lines)), dict[Cell, Cell]()
    for line, own in lines.items():
        by = offset(next((cell for cell in line.u_cells if in_line(cell, own)), line.cell), own)
        swaps |= {cell: moved(cell, by) for cell in line.u_cells[:1]}

    def swapped(cell: Cell) -> list[str]:
        names = {old: graph.name(new, cell) for old, new in swaps.items()}
        return edits.with_each_reference(graph, cell, lambda _, a: names.get(a.first) if a.is_cell else None)

    holders = list(dict.fromkeys(line.u[0].holder for line in lines))
    proposals: list[Proposal] = [{c: text for c in holders for text in swapped(c)[-1:]}, *swapped(holders[0])]
    # One u may serve two inputs, as of one balance. It is a slip if each takes the other's, or the right one lies idle.
    slip = all(new in swaps or not graph.dependents(new) for new in swaps.values()) and len(swaps) == len(lines)
    used = first.u[0].cell or "a typed number"
    facts, severity = {"x": first.input_cell, "used": used, "own": lines[first]}, error_if(slip and budget.firm)
    yield Fault("wrong-input", "other u", [*holders, root.cell], facts, severity, proposals, vague=1)
