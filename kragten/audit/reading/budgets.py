"""The budget behind one root, whatever its kind."""

from collections.abc import Sequence
from dataclasses import replace

from kragten.audit.budget import SUM_OF_SQUARES, SheetBudget, Unexplained
from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.roots import Root, Term, lone_term, root_in, variance_in
from kragten.audit.reading.crosses import crosses_among, may_be_cross
from kragten.audit.reading.expansion import multiples_of
from kragten.audit.reading.freedom import freedom_of
from kragten.audit.reading.kragten.lines import kragten_budget
from kragten.audit.reading.lines import described, plain_line
from kragten.audit.reading.omitted import lines_left_out, texts_left_out
from kragten.audit.reading.recognition import is_leverage, is_spread, is_uncertainty
from kragten.audit.reading.results import with_result
from kragten.audit.reading.sources import may_be_k
from kragten.cells.address import Cell


@remembered
def budget_in(graph: Graph, root: Root, results: tuple[Cell, ...] | None, told: bool) -> SheetBudget:
    """The budget behind a root. `results` and `told` narrow the search for its result, as in `with_result`."""
    if found := kragten_budget(graph, root):
        return _completed(*found)
    crossing = [term for term in root.terms if may_be_cross(graph, root, term)]
    terms = [term for term in root.terms if term not in crossing and (term.value or term.named)]
    is_other = not told and (is_spread(graph, root) or is_leverage(root))
    if not is_other and any(t.has_square for t in terms) and (paired := with_result(graph, root, terms, results, told)):
        return _completed(paired, crossing)
    lines, is_budget = [plain_line(graph, t) for t in terms], is_uncertainty(graph, root)
    coverage = tuple(f for f in root.factors if f.power == 1 and may_be_k(graph, f))
    outer = tuple(f for f in root.factors if f not in coverage)
    budget = SheetBudget(
        SUM_OF_SQUARES, graph, root, lines, root.cell, outer, coverage=coverage, is_uncertainty=is_budget
    )
    return _completed(budget, crossing)


def _completed(budget: SheetBudget, crossing: Sequence[Term]) -> SheetBudget:
    graph, root = budget.graph, budget.root
    crosses, rest = crosses_among(budget, crossing)
    lines = described(graph, [*budget.lines, *(plain_line(graph, term) for term in rest)])
    outside = [Unexplained("outside", term.cell, term.value) for term in root.outside if term.value]
    budget = replace(budget, lines=lines, crosses=crosses, unexplained=[*budget.unexplained, *outside])
    others = [] if budget.kragten else list(lines_left_out(budget))
    # A contribution that is left out takes its input's u with it.
    omitted = [x for x in budget.omitted if not any(x.cell in graph.upstream(other.cell) for other in others)]
    omitted = [*texts_left_out(graph, root), *others, *omitted]
    return replace(budget, omitted=omitted, multiples=multiples_of(graph, root), freedom=freedom_of(graph, root))


def read_again(budget: SheetBudget, graph: Graph) -> SheetBudget | None:
    """The budget in a repaired workbook. Its result is looked for anew only if it has none, or no longer fits."""
    cell = budget.root.cell
    if not (root := root_in(graph, cell) or variance_in(graph, cell) or lone_term(graph, cell)):
        return None
    again = budget_in(graph, root, (budget.result,), budget.told) if budget.result else None
    again = again if again and (again.result or budget.told) else budget_in(graph, root, None, False)
    return replace(again, is_uncertainty=again.is_uncertainty or budget.is_uncertainty)
