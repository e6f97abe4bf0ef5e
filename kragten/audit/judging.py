"""Reading the budget behind one root, and applying the rules to it until each cause has one fault."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, with_effect
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.roots import Root, lone_term, root_in, variance_in
from kragten.audit.identities import correlations, missing, sensitivities
from kragten.audit.identities.pairing import Pairing
from kragten.audit.identities.results import find_pairing
from kragten.audit.roles import coverage, dof, omissions, relative, repeats, squares, totals, type_a, type_b
from kragten.audit.roles.recognition import is_budget, is_leverage, is_spread, sum_of_squares
from kragten.audit.tables import columns, diagonal, held, sums
from kragten.audit.tables.finding import find_table
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

MOST_REPAIRS = 20  # in one budget
NON_LINEAR = 0.02
Rule = Callable[[Budget], Iterator[Fault]]


def _on_both_sides(rule: Rule) -> Rule:
    """A central table has a second set of columns."""

    def both(budget: Budget) -> Iterator[Fault]:
        yield from rule(budget)
        if isinstance(budget.detail, Table) and budget.detail.opposite:
            yield from rule(replace(budget, detail=budget.detail.opposite))

    return both


# Each of these faults is repaired before any other rule is applied, since it spoils what they would see.
FIRST: tuple[Rule, ...] = (
    _on_both_sides(columns.odd_cells),
    _on_both_sides(held.held_references),
    squares.text_numbers,
    columns.wrong_bases,
    *map(_on_both_sides, (diagonal.wrong_copies, diagonal.doubled_steps, diagonal.repeated_steps)),
    *map(_on_both_sides, (diagonal.missing_steps, diagonal.wrong_uncertainties)),
)
# Where two of these see one cause, the first is kept.
RULES: tuple[Rule, ...] = (
    columns.other_models,
    diagonal.inputs_without_column,
    diagonal.idle_columns,
    sums.central_pairs,
    squares.outside_the_root,
    sums.unsquared_differences,
    sensitivities.unsquared_lines,
    squares.unsquared_terms,
    squares.squared_twice,
    repeats.counted_twice,
    sums.columns_left_out,
    sums.correlations_left_out,
    omissions.lines_left_out,
    type_a.readings_of_terms,
    type_b.divisors,
    sensitivities.wrong_uncertainties,
    sensitivities.wrong_sensitivities,
    missing.inputs_without_term,
    sensitivities.relative_for_absolute,
    relative.absolute_among_relative,
    correlations.wrong_terms,
    correlations.impossible,
    dof.welch_satterthwaite,
    coverage.expansions,
    coverage.wrong_powers,
    totals.root_not_taken,
)


@dataclass(frozen=True)
class Judged:
    """A budget as it would be with its errors repaired, and its faults, each with its effect in its message."""

    budget: Budget
    faults: list[Fault] = field(default_factory=list)
    u_repaired: float | None = None  # what the root's cell would show without the errors


def read_budget(graph: Graph, root: Root, results: Sequence[Cell] | None = None, told: bool = False) -> Budget | None:
    """`results` and `told` narrow the search for the result, as in `find_pairing`."""
    if table := find_table(graph, root):
        return table
    if is_spread(graph, root) and not told:
        return None
    has_squares = any(term.product.has_square for term in root.terms)
    if has_squares and (told or not is_leverage(root)) and (paired := find_pairing(graph, root, results, told)):
        return paired
    return sum_of_squares(graph, root) if is_budget(graph, root) else None


def _read_again(budget: Budget, graph: Graph) -> Budget | None:
    cell, told = budget.root.cell, isinstance(budget.detail, Pairing) and budget.detail.told
    if not (root := root_in(graph, cell) or variance_in(graph, cell) or lone_term(graph, cell)):
        return None
    results = [budget.result] if told and budget.result else None
    return read_budget(graph, root, results, told) or sum_of_squares(graph, root)


def judge(budget: Budget, breaks: Sequence[Fault] = ()) -> Judged:
    """`breaks` are the cells behind this budget that differ from their copies."""
    found: list[Fault] = []
    tried: set[tuple[Cell, ...]] = set()
    waiting: list[Fault] | None = None
    for _ in range(MOST_REPAIRS):
        fault = next((f for rule in FIRST for f in rule(budget) if tuple(f.repairs) not in tried), None)
        if fault is None:
            waiting = _faults_of(budget) if waiting is None else waiting
            queue = [*breaks, *sorted(waiting, key=lambda f: f.severity != "error")]
            if not (fault := next((f for f in queue if f.repairs and tuple(f.repairs) not in tried), None)):
                break
        tried.add(tuple(fault.repairs))
        budget, waiting = _settle(budget, fault, waiting, found)
    else:
        message = f"Only the first {MOST_REPAIRS} faults of this budget were followed up. Repair them, and audit again."
        return Judged(budget, [*found, Fault("limit", [budget.root.cell], message, "warning")])
    rest = _one_for_each_cause([fault for fault in waiting or () if not fault.repairs])
    found += [with_effect(budget.graph, fault, budget.root.cell) for fault in rest]
    return Judged(budget, found + _non_linearity(budget, rest), _without_errors(budget, found, rest))


def _faults_of(budget: Budget) -> list[Fault]:
    return [fault for rule in RULES for fault in rule(budget)]


def _settle(
    budget: Budget, fault: Fault, waiting: list[Fault] | None, found: list[Fault]
) -> tuple[Budget, list[Fault] | None]:
    """Try a fault's repair. An error stays repaired; a doubt only takes with it the faults that it would cure."""
    graph, cell = budget.graph, fault.shown_in or budget.root.cell
    after = _read_again(budget, graph.repaired(fault.repairs))
    if after is None:
        return budget, waiting
    if fault.rule in ("odd-formula", "typed-number") and _is_proved(budget) and not _is_proved(after):
        return budget, waiting  # the cell differs from its copies because it should
    left = None if waiting is None else _faults_of(after)
    cured = [f for f in waiting or () if not any(_same(f, other) for other in left or ())]
    fault = _corroborated(fault, cured)
    before, should = graph.number(cell), after.graph.number(cell)
    # Rounding noise in a difference is of the size of the result's last digits, not of u's.
    noise = 1e-14 * abs(graph.number(after.detail.base) or 0.0) if isinstance(after.detail, Table) else 0.0
    if before is None or should is None or abs(before - should) > max(1e-9, fault.least_effect) * abs(should) + noise:
        found.append(with_effect(graph, replace(fault, should=should), cell))
    elif fault.rule == "odd-formula" and _has_other_derivatives(budget, after, fault.cells[0]):
        effect = (
            f"It gives the same value today, but by its own derivatives u is {budget.u_gum:.5g}, not {after.u_gum:.5g}."
        )
        found.append(replace(fault, message=f"{fault.message} {effect}"))
    elif fault.if_harmless:
        found.append(
            replace(fault, severity=fault.if_harmless, message=f"{fault.message} It has no effect on u today.")
        )
    if fault.severity == "error":
        return after, left
    return budget, [f for f in waiting or () if f not in cured]


def _has_other_derivatives(before: Budget, after: Budget, cell: Cell) -> bool:
    """A table's unstepped formula was changed, as from f to f² where f is 1, and not filled right again."""
    if not isinstance(before.detail, Table) or not before.u_gum or not after.u_gum:
        return False
    return not close(before.u_gum, after.u_gum, NON_LINEAR) and cell in before.graph.cone(before.detail.base)


def _corroborated(fault: Fault, cured: list[Fault]) -> Fault:
    """Where copies and another rule agree, that rule says why, and may make an error of the doubt."""
    errors = [other for other in cured if other.severity == "error"]
    if fault.rule == "odd-formula" and (same := [other for other in errors if other.repairs == fault.repairs]):
        return same[0]
    if errors and fault.severity != "error":
        message = re.sub(r" That is right only [^.]*\.", "", fault.message)
        return replace(fault, severity="error", message=re.sub("would (?:then )?hold", "should hold", message))
    return fault


def _is_proved(budget: Budget) -> bool:
    pairing = budget.detail
    return (
        isinstance(pairing, Pairing)
        and pairing.is_whole
        and all(line.reading.squared for line in pairing.right)
        and not budget.extras
        and bool(pairing.telling)
    )


def _same(a: Fault, b: Fault) -> bool:
    return (a.rule, a.cells[0]) == (b.rule, b.cells[0])


def _one_for_each_cause(faults: list[Fault]) -> list[Fault]:
    """Two faults that lead to the same u have one cause."""
    kept: list[Fault] = []
    if any(fault.rule in ("left-out", "counted-twice") for fault in faults):  # then ν eff has other terms than the root
        faults = [f for f in faults if f.rule != "degrees-of-freedom" or f.severity == "error"]
    for fault in sorted(faults, key=lambda f: f.severity != "error"):
        twins = (f for f in kept if f.shown_in == fault.shown_in and set(f.cells) & set(fault.cells))
        if not any(
            f.message == fault.message or (f.should and fault.should and close(f.should, fault.should, 1e-6))
            for f in twins
        ):
            kept.append(fault)
    return kept


def _without_errors(budget: Budget, found: list[Fault], unrepaired: list[Fault]) -> float | None:
    if all(fault.severity != "error" or fault.shown_in for fault in found):
        return None
    root, now = budget.root, budget.root.as_it_stands
    figures = [f.should for f in unrepaired if f.severity == "error" and not f.shown_in]
    if None in figures or not root.taken:
        return None
    variance = now**2 + sum(figure**2 - now**2 for figure in figures if figure is not None)
    return math.sqrt(variance) if variance >= 0 else None


def _non_linearity(budget: Budget, faults: list[Fault]) -> list[Fault]:
    root, graph = budget.root, budget.graph
    other_cause = any(t.value for t in budget.extras) or any(f.should is not None and not f.shown_in for f in faults)
    if not isinstance(budget.detail, Table) or other_cause:
        return []
    stepped, exact = root.value * budget.scale, budget.u_gum
    if exact is None or math.isnan(exact) or close(stepped, exact, NON_LINEAR):
        return []
    if abs(stepped - exact) <= 1e-13 * abs(graph.value(budget.detail.base)) or graph.rests_on_trial(root.cell):
        return []
    message = (
        f"The table's finite steps give u = {stepped:.5g}, and exact derivatives {exact:.5g}. "
        "Its formulas are in order, but the model is not linear over one standard uncertainty; use Monte Carlo."
    )
    return [Fault("non-linear", [root.cell], message, "warning")]
