"""Each line is its input's own u times the result's derivative."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np

from kragten.audit.budget import Budget, Line
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.derivatives import Bracket, Input
from kragten.audit.formulas.edits import Repair
from kragten.audit.formulas.graph import close, in_line, is_power_of_ten, moved, offset
from kragten.audit.formulas.points import is_steady, other_points
from kragten.audit.formulas.products import Factor, cut, gain_of, is_difference, walk
from kragten.audit.formulas.writing import derivative_text, product_text
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.sources import USUAL_K
from kragten.audit.reading.splits import NEARLY
from kragten.cells.address import Cell

_LARGEST_EXPONENT = 12  # and denominator of a factor that is written as a fraction
_MOST_WEIGHTS = 7  # factors of a term, all of whose products are tried


def sensitivity(budget: Budget) -> Iterator[Fault]:
    """A coefficient, an exponent or a factor around the root is not what the result's derivative gives.

    Wrong: G4 -1
    Right: G4 =-B5/B4
    """
    if budget.kragten:
        yield from _of_columns(budget)
    if not budget.model or (budget.kragten and not _common_ratio(budget, list(budget.lines))):
        return
    tied = [line for line in budget.lines if line.input is not None and (line.size or budget.due(line))]
    wrong = [line for line in tied if is_off(budget, line) and line.power == 2 and not line.own_u]
    if len(wrong) == len(tied) and (ratio := _common_ratio(budget, wrong)):
        yield from _all_off(budget, ratio)
    elif not budget.kragten and (2 * len(wrong) <= len(tied) or not budget.graph.rests_on_trial(budget.u_cell)):
        yield from (
            fault for line in wrong if not is_a_matter_of_scale(budget, line) for fault in off_line(budget, line)
        )
    if not budget.kragten:
        yield from (fault for line in budget.lines if line.input is None for fault in _of_no_derivative(budget, line))


def is_off(budget: Budget, line: Line) -> bool:
    """Whether it differs from its derivative by more than a rounded or simplified coefficient would."""
    graph, due = budget.graph, budget.due(line)
    if line.input is None or not math.isfinite(due) or close(line.size, due, NEARLY) or serves_several(budget, line):
        return False
    if not line.u[0].cell and line.u[0].is_literal and line.follows:
        return False  # a typed u may have a part of the coefficient worked into it
    if any(is_difference(f.node) and not f.squared and f.power == 1 for f in line.term.factors):
        return False  # a weight such as 1 − 2x/y has a covariance worked into it
    typed = [f for f in line.sensitivity if f.cell and budget.model and not budget.model.moves(f)]
    if (
        graph.rests_on_trial(budget.u_cell)
        and typed
        and (not line.follows or any(f.cell in graph.invented for f in typed))
    ):
        return line.derivative in (1, -1) and not any(
            graph.rests_on_trial(f.place) for f in typed
        )  # meant for other values
    # A correction of 0 that is added may have its u in another unit, which the coefficient converts.
    return not (
        abs(line.derivative) == 1 and budget.model and not budget.model.value_of(line.input) and line.sensitivity
    )


def serves_several(budget: Budget, line: Line, times: float | None = None) -> bool:
    """Whether it counts its u once for each of the inputs that have its derivative, as for gross and tare."""
    if not budget.model or budget.kragten or line.input is None or not budget.due(line):
        return False
    inputs = zip(budget.model.inputs, budget.model.slopes[:, 0].tolist(), strict=True)
    others = {x.input for x in budget.lines if x.cell != line.cell}
    alike = {
        x for x, slope in inputs if close(abs(slope), abs(line.derivative)) and not isinstance(x, Bracket)
    } - others
    alike = {x for x in alike if alike.isdisjoint(budget.model.behind(x) - {x})}
    return len(alike) > 1 and close(times or (line.size / budget.due(line)) ** 2, len(alike), 1e-6)


def is_a_matter_of_scale(budget: Budget, line: Line) -> bool:
    """An absolute u among relative ones, or the other way round."""
    assert budget.model and budget.result
    weights = [f for f in line.sensitivity if not f.is_literal]
    if is_relative(budget):
        return not weights and not line.per
    ratio = line.size / (budget.due(line) or math.inf) * abs(budget.graph.value(budget.result))
    return [f.power for f in weights] == [-1] and close(ratio, 1, NEARLY)


def is_relative(budget: Budget) -> bool:
    """Whether the terms under the root are shares of the result."""
    return budget.relative or any(f.cell and budget.graph.origin(f.cell) == budget.result for f in budget.outer)


def _common_ratio(budget: Budget, lines: list[Line]) -> float | None:
    ratios = [line.size / due for line in lines if (due := budget.due(line)) and line.input is not None]
    tolerance = NEARLY if budget.kragten else 1e-3
    if not ratios or not all(close(ratio, ratios[0], tolerance) for ratio in ratios) or close(ratios[0], 1, NEARLY):
        return None
    return ratios[0] if len(ratios) > 1 or budget.outer or any(close(ratios[0], k) for k in USUAL_K) else None


def _all_off(budget: Budget, ratio: float) -> Iterator[Fault]:
    """With no line that is right, the root may be that of another quantity. So only the layout proves this."""
    graph, cell, model = budget.graph, budget.u_cell, budget.model
    if is_power_of_ten(ratio) or any(close(ratio, k, 1e-3) for k in USUAL_K if not is_relative(budget) or k != 2):
        return  # in another unit, or expanded
    if model and any(close(ratio, abs(graph.value(model.result)) ** power) for power in (1, -1)):
        return  # absolute where it was taken as relative, or the other way round
    if not model or any(not f.is_literal and not model.moves(f) for f in budget.outer):
        return  # by a factor that is typed apart from the result
    if graph.rests_on_trial(cell) and not any(f.is_literal for f in budget.outer):
        return  # trial numbers need not agree with a count that the sheet keeps

    def proposals() -> Iterator[Repair]:
        for factor in (f for f in budget.outer if f.is_literal):
            yield from edits.at(factor.holder, edits.without_factor(graph, factor.holder, factor.value))
        for name, x in (("", 1.0), ("PI()*", math.pi)):
            if close(float(due := _simple(1 / ratio / x)) * x * ratio, 1, 1e-6):
                yield {cell: f"{name}{due}*({edits.text_of(graph, cell)})".replace("*1/", "/")}

    following = all(line.follows for line in budget.lines) and len(budget.lines) > 1
    severity = error_if(budget.told or (following and budget.near))
    facts, should = {"ratio": ratio, "result": budget.result}, abs(graph.value(cell)) / ratio
    yield Fault("sensitivity", "common", [cell, budget.root.cell], facts, severity, proposals(), should, cell, vague=3)


def _of_columns(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    odd = [(line, one) for line in budget.lines for one in line.unexplained if one.why == "factor"]
    if budget.kragten and budget.kragten.central and len(odd) == len(budget.lines) and close(odd[0][1].value, 2, 1e-3):
        proposals = [{root.cell: f"({edits.text_of(graph, root.cell)})/2"}]
        yield Fault("sensitivity", "central", [root.cell], {}, "warning", proposals)
        return
    for line, one in odd if len(odd) < len(budget.lines) else ():
        cells = [line.term.owner, root.cell]
        yield Fault("sensitivity", "column", cells, {"ratio": one.value, "x": line.input_cell}, "warning")


def off_line(budget: Budget, line: Line, rule: str = "sensitivity", reason: str = "line") -> Iterator[Fault]:
    root, due, u = budget.root, budget.due(line), budget.standard_u(line)
    should, ratio = budget.with_sizes({line: due}), line.size / due if due else math.inf
    material = not close(should, root.with_variance(0), MATERIAL)
    # A term that only divides by an input may be a source of its own, such as a share of the background.
    is_a_share = not line.follows and any(f.is_literal for f in line.sensitivity)
    if not material and (is_a_share or not (budget.firm and (line.placed or line.follows))):
        return
    cell, severity = _culprit(budget, line), error_if(material and _is_proved_wrong(budget, line, ratio))
    facts = {
        "u": line.u[0].place,
        "used": math.copysign(line.size * budget.gain / u, line.derivative) if u else 0.0,
        "result": budget.result,
        "x": line.input_cell or line.term.owner,
        "due": line.derivative,
    }
    reason = "may be" if reason == "absolute" and severity != "error" else reason
    cells = [cell, line.term.cell, line.term.owner, root.cell]
    yield Fault(rule, reason, cells, facts, severity, _with_its_derivative(budget, line, cell), should, vague=3)


def _is_proved_wrong(budget: Budget, line: Line, ratio: float) -> bool:
    """The other lines are right, the sheet shows which input this one stands for, and no other unit explains it."""
    assert budget.model and line.input is not None
    right = [x for x in budget.lines if x.input is not None and x.size and not is_off(budget, x)]
    wrong = [x for x in budget.lines if is_off(budget, x)]
    if len(budget.lines) == 1:
        return line.follows and budget.near and not is_power_of_ten(ratio)
    if not ratio or not budget.firm or len(right) < len(wrong) or not (line.placed or line.follows):
        return False  # a line of 0 may be switched off on purpose
    if (spare := _spare_number(budget, line)) and spare.power == 0.5:
        return False  # a variance that is taken so often, as for two weighings
    # A typed coefficient may convert a unit, unless the others are seen to be plain derivatives.
    following = sum(x.follows for x in right)
    enough = following > 1 if line.typed is not None else following or (len(right) > 1 and not budget.relative)
    value = abs(budget.model.value_of(line.input)) or 1.0
    expanded = any(is_power_of_ten(ratio / k) and not close(ratio, k, 1e-3) for k in USUAL_K)  # and in another unit
    other_unit = is_power_of_ten(ratio) or expanded or any(close(ratio, x, NEARLY) for x in (value, 1 / value))
    return bool(enough) and not other_unit


def _coefficient_cell(budget: Budget, line: Line) -> Cell | None:
    """A cell of its own that holds the line's whole coefficient."""
    assert budget.model
    own = {f.place for f in line.sensitivity if not f.is_literal}
    for factor in walk(line.term.factors):
        if factor.cell and factor.cell not in budget.model.cells and factor.power > 0:
            inside = {f.place for f in walk([factor])}
            if own <= inside and inside.isdisjoint(f.cell for f in line.u) and (own or factor.parts):
                return factor.cell
    return None


def _culprit(budget: Budget, line: Line) -> Cell:
    term = line.term
    is_own = budget.graph.sources(term.cell) and (
        term.cell != line.u[0].cell or line.per or _is_in_a_column(budget, line)
    )
    spare = _spare_number(budget, line)
    return spare.holder if spare else _coefficient_cell(budget, line) or (term.cell if is_own else term.owner)


def _spare_number(budget: Budget, line: Line) -> Factor | None:
    """A number in a formula, without which the line is right."""
    ratio = line.size / (budget.due(line) or math.inf)
    return next((f for f in line.sensitivity if f.is_literal and close(f.gain, ratio, CONSTANTS)), None)


def _is_in_a_column(budget: Budget, line: Line) -> bool:
    """Of cells in which the other lines apply their coefficients."""
    return any(
        in_line(line.term.cell, x.term.cell) and x.term.cell not in (x.term.owner, x.u[0].cell)
        for x in budget.lines
        if x.u
    )


def _simple(factor: float) -> Fraction:
    return Fraction(factor if math.isfinite(factor) else 0).limit_denominator(_LARGEST_EXPONENT)


def coefficient_texts(budget: Budget, x: Input, seen_from: Cell) -> Iterator[str]:
    """Formulas for what multiplies the u of this input under the root."""
    graph, model = budget.graph, budget.model
    if model is None or isinstance(x, Bracket) or x not in model.inputs or budget.kragten:
        return
    i, y, own = list(model.inputs).index(x), graph.name(model.result, seen_from), graph.name(x, seen_from)
    powers = model.slopes[i] * model.values[i] / other_points(graph).cell(model.result)
    if powers[0] and is_steady(powers) and close(float(power := _simple(powers[0])), powers[0]):
        if is_relative(budget):
            yield f"{abs(power)}/{own}"
        yield f"{power}*{y}/{own}".removeprefix("1*").replace("-1*", "-")
    if text := derivative_text(graph, model.result, x, seen_from):
        yield f"{text}/{y}" if is_relative(budget) else text


def _with_its_derivative(budget: Budget, line: Line, cell: Cell) -> Iterator[Repair]:
    """By one simple factor, such as an exponent, if that does it. Otherwise with the derivative written out."""
    graph, term, u = budget.graph, line.term, line.u[0]
    is_coefficient, due = cell == _coefficient_cell(budget, line), _simple(budget.due(line) / (line.size or math.inf))
    if spare := _spare_number(budget, line):
        yield from edits.at(cell, edits.without_factor(graph, cell, spare.value))
    is_simple = line.size and close(float(due) * line.size, budget.due(line), 1e-6)
    if is_simple and (line.follows or not line.sensitivity) and u.cell and not is_coefficient:
        yield from edits.at(cell, edits.with_reference(graph, cell, u.cell, f"({due}*{{}})"))
    for text in coefficient_texts(budget, line.input, cell) if line.input and not line.per else ():
        own = line.u if u.cell != cell else tuple(cut(line.u, lambda f: f is not u))
        product = f"{product_text(graph, own, cell)}*{text}".replace("*1/", "/").removesuffix("*1")
        if cell != term.owner:
            yield {cell: text if is_coefficient else product}
        else:
            yield from edits.at(cell, edits.with_part(graph, cell, term.node, f"({product})^2"))
            yield from edits.at(cell, edits.with_part(graph, cell, term.base, product))


def _of_no_derivative(budget: Budget, line: Line) -> Iterator[Fault]:
    """A source of its own may be a share of an input. It is hardly a product of several."""
    model, term = budget.model, line.term
    assert model is not None
    factors = list(cut(term.factors, lambda f: f.cell in model.cells))
    weights = [f.raised(0.5) for f in factors if model.moves(f)]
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


def wrong_input(budget: Budget) -> Iterator[Fault]:
    """The derivative by one input multiplies the u of another.

    Wrong: H4 =F2*G4
    Right: H4 =F4*G4
    """
    graph, root = budget.graph, budget.root
    # A ratio that is worked out, or a percentage in the formula, fits any factor of a product.
    stated = (x for x in budget.lines if not (x.per and (x.u[0].parts or x.u[0].is_literal)))
    weighted = (x for x in stated if x.follows or not is_off(budget, x))
    lines = {x: x.own_u for x in weighted if x.own_u and not close(abs(graph.value(x.own_u)), gain_of(x.u), NEARLY)}
    if not lines:
        return
    first, swaps = next(iter(lines)), dict[Cell, Cell]()
    for line, own in lines.items():
        by = offset(next((cell for cell in line.u_cells if in_line(cell, own)), line.cell), own)
        swaps |= {cell: moved(cell, by) for cell in line.u_cells[:1]}

    def swapped(cell: Cell) -> Iterator[str]:
        names = {old: graph.name(new, cell) for old, new in swaps.items()}
        return edits.with_each_reference(graph, cell, lambda _, a: names.get(a.first) if a.is_cell else None)

    holders = list(dict.fromkeys(line.u[0].holder for line in lines))
    proposals = [
        {cell: text for cell in holders for text in list(swapped(cell))[-1:]},
        *edits.at(holders[0], swapped(holders[0])),
    ]
    # One u may serve two inputs, as of one balance. It is a slip if each takes the other's, or the right one lies idle.
    slip = all(new in swaps or not graph.readers(new) for new in swaps.values()) and len(swaps) == len(lines)
    used = first.u[0].cell or "a typed number"
    facts, severity = {"x": first.input_cell, "used": used, "own": lines[first]}, error_if(slip and budget.firm)
    yield Fault("wrong-input", "other u", [*holders, root.cell], facts, severity, filter(None, proposals), vague=1)
