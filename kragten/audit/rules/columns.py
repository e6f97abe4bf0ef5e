"""Kragten tables: every column works out the same model from its own cells, and is taken from the same base."""

import math
from collections import Counter
from collections.abc import Iterator

from kragten.audit.budget import SheetBudget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved, offset
from kragten.audit.formulas.labels import heading, text_in
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, neighbours, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.formulas.walks import in_order, reach
from kragten.audit.proof import proof_of
from kragten.audit.reading.kragten.comparison import compare
from kragten.audit.reading.kragten.table import LEAST_STEP, SAME_STEP, Delta, Diagonal, KragtenColumn, KragtenTable
from kragten.cells.address import Cell
from kragten.common.findings import Severity

_FEW_TERMS = 3  # in a longer table, a line that does not apply is left blank


def odd_formula(budget: SheetBudget) -> Iterator[Fault]:
    """A formula differs from its copies: in a run, in parallel blocks, on sibling sheets, or across a Kragten table.
    Or it reads an empty cell that is no place for an entry, or leaves the figure of its own line unread.

    Wrong: Kragten!E5 =E2*E3/E4*1.001
    Right: Kragten!E5 =E2*E3/E4
    """
    if budget.kragten:
        yield from (fault for table in budget.kragten.sides for fault in _odd_cells(budget.graph, table))
        yield from _other_models(budget, budget.kragten)
    else:
        yield from _empty_references(budget)


def _empty_references(budget: SheetBudget) -> Iterator[Fault]:
    """The fault of one empty cell that makes a term 0, has no label, and is not a template's or a table's."""
    graph, root = budget.graph.original, budget.root
    idle = [term.cell for term in root.terms if not graph.number(term.cell)]
    for cell in sorted({root.cell, *(idle if len(idle) == 1 else ())} - budget.graph.rewritten.keys()):
        named = {a.first for a in graph.areas(cell) if a.is_cell and "IF" not in graph.text(cell).upper()}
        if len(empty := [c for c in named if not graph.number(c)]) != 1 or graph.value(own := empty[0]) is not None:
            continue
        is_template = sum(c in budget.graph.invented for c in budget.graph.upstream(root.cell)) > 1
        around = (moved(own, way, i) for way in (DOWN, RIGHT) for i in (-2, -1))
        is_asked = any(text_in(graph, c) for c in around) or (heading(graph, own) and in_line(own, cell))
        unread = [c for c in neighbours(own) if graph.sources(c) and not graph.dependents(c) and c != root.cell]
        is_lost = unread or (not is_asked and (cell == root.cell or len(root.terms) <= _FEW_TERMS))
        if len(named) > 1 and is_lost and not is_template and len(copies_of(graph, cell)) == 1:
            proposals = [text for c in unread[:1] for text in edits.with_reference(graph, cell, own, c)[-1:]]
            yield Fault("odd-formula", "blank", [cell, own, root.cell], {}, "warning", proposals, vague=4)


def _odd_cells(graph: Graph, table: KragtenTable) -> Iterator[Fault]:
    """A typed number, or a formula of its own, in a row whose other cells agree."""
    results, sum_rows = [column.cell for column in table.columns], _sum_rows(graph, table)
    differences = {offset(column.cell, column.difference.holder) for column in table.columns if column.difference}
    own = {step.input for step in table.steps} if len(results) == 1 else set()  # a lone step is no rule for its input
    for place in [*_model_rows(graph, table), *sum_rows] if table.direction else ():
        anchors = [*results, table.base] if table.has_base_in_line and place not in sum_rows else results
        consensus = Consensus(graph, cells := [moved(anchor, place) for anchor in anchors])
        for cell in (c for c in cells if consensus.is_work and c not in own and not consensus.fits(c)):
            formula, value = consensus.formula_for(cell), graph.value(cell)
            is_unsquared = "^2" in formula and "^" not in graph.text(cell) and place in sum_rows
            rule = "not-squared" if is_unsquared else "wrong-base" if place in differences else "odd-formula"
            rule = "text-number" if isinstance(value, str) else rule if graph.is_formula(cell) else "typed-number"
            harmless: Severity | None = "warning" if cell in graph.book.constants else None
            yield Fault(rule, "neighbours", [cell], {}, "error", [formula], if_harmless=harmless, vague=-2)


def _model_rows(graph: Graph, table: KragtenTable) -> list[Cell]:
    """The places of the model's steps, seen from a column's result, each after those that it uses."""

    def sources(cell: Cell) -> Iterator[Cell]:
        return (c for c in graph.sources(cell) if share_a_line([c, cell], table.along) and graph.is_formula(c))

    results = [column.cell for column in (*table.columns[:2], *table.columns[-1:]) if table.direction]
    steps = {offset(c.cell, x) for c in table.columns for s in c.comparison.steps for x in (s.input, *s.uses)}
    rows = dict.fromkeys(offset(y, cell) for y in results if graph.is_formula(y) for cell in in_order(y, sources))
    return [place for place in rows if place not in steps]


def _sum_rows(graph: Graph, table: KragtenTable) -> list[Cell]:
    """The places of the cells between a column's result and the sum."""
    inputs, across = {c for step in table.steps for c in (step.input, *step.uses)}, ROW + COLUMN - table.along
    paths = [(c.cell, {*c.term.path[1:], *filter(graph.is_formula, c.term.powers)}) for c in table.columns if c.term]
    counts = Counter(offset(result, cell) for result, path in paths for cell in path - inputs)
    return sorted(p for p, n in counts.items() if 2 * n >= len(paths) and p[0] == p[across] == 0 and p[table.along])


def _other_models(budget: SheetBudget, table: KragtenTable) -> Iterator[Fault]:
    """The columns that, with their step taken back, do not give the base result. This needs no regular layout."""
    graph, base = budget.graph, budget.graph.figure(table.base)
    unlike = (c for c in table.columns if c.difference and (c.comparison.mismatches or c.comparison.against_neighbour))
    unstepped = ((c, _without_step(graph, table, c)) for c in unlike)
    plain = [(c, x) for c, x in unstepped if x is not None and not close(x, base, LEAST_STEP)]
    if len(plain) > 1 and 2 * len(plain) > len(table.columns) and close(plain[0][1], plain[-1][1]):
        yield Fault("wrong-base", "unlike", [table.base], {"base": base, "plain": plain[0][1]}, vague=4)
        return
    for column, value in plain:
        cell, other = column.comparison.mismatches[0] if column.comparison.mismatches else (column.cell, table.base)
        facts, proposals = {"other": other, "plain": value, "base": base}, _stepped_in_line(graph, table)
        yield Fault("odd-formula", "model", [cell], facts, "error", proposals, vague=4)


def _stepped_in_line(graph: Graph, table: KragtenTable) -> Iterator[str]:
    """The base's own formula with an input stepped that no column steps, where the others are written so."""
    diagonal, base = Diagonal(graph, table), table.base
    for x in graph.sources(base) if any(step.inline for step in table.steps) else ():
        if not diagonal.is_stepped(x) and (formula := diagonal.stepped(x, base)):
            yield from edits.with_reference(graph, base, x, f"({formula})")[-1:]


def _without_step(graph: Graph, table: KragtenTable, column: KragtenColumn) -> float | None:
    steps = column.comparison.steps
    if steps and not any(step.inline for step in steps):
        return graph.would_show(column.cell, {s.cell: repr(graph.figure(s.cell) - s.size) for s in steps})
    # Where the step was not recognised, it is made of the one typed number that the base does not use.
    own = [c for c in graph.upstream(column.cell) if c not in graph.upstream(table.base) and not graph.is_formula(c)]
    if len(own) != 1 or own == [column.cell] or (result := graph.would_show(column.cell, {own[0]: "0"})) is None:
        return None
    is_difference = column.difference and column.cell == column.difference.holder
    return result + graph.figure(table.base) if is_difference else result


def wrong_base(budget: SheetBudget) -> Iterator[Fault]:
    """A difference of a Kragten table is not taken from the unstepped result.

    Wrong: Kragten!E6 =E5-D5
    Right: Kragten!E6 =E5-$B5
    """
    graph, table = budget.graph, budget.kragten
    if table is None or table.opposite:
        yield from _unlike_sides(graph, table, table.opposite) if table and table.opposite else ()
        return
    base = table.base
    if table.direction and any(column.cell == base for column in table.columns):  # the unstepped one stands beside them
        before = moved(min(column.cell for column in table.columns), table.direction, -1)
        base = before if graph.sources(before) else base
    columns = [(c, d) for c in table.columns if (d := c.difference) and is_operation(d.plus, "cell")]
    if astray := [(c, d) for c, d in columns if graph.origin(base) not in map(graph.origin, d.sides)]:
        repair = {d.holder: text for c, d in astray for text in _rebased(graph, c, d, base)}
        yield Fault("wrong-base", "other", list(repair), {"base": base}, "error", [repair], vague=-1)


def _rebased(graph: Graph, column: KragtenColumn, difference: Delta, base: Cell) -> list[str]:
    other = next((cell for cell in difference.sides if cell != column.cell), difference.minus)
    return edits.with_reference(graph, difference.holder, other, base)[-1 if other != column.cell else 1 :][:1]


def _unlike_sides(graph: Graph, table: KragtenTable, opposite: KragtenTable) -> Iterator[Fault]:
    """A central difference spans one input from −u to +u."""
    below = {column.cell: column.step for column in opposite.columns}
    for difference, up in ((c.difference, c.step) for c in table.columns if c.difference and c.step):
        holder, down = difference.holder, below.get(difference.minus)
        if down and (up.input != down.input or not close(up.size, -down.size, SAME_STEP)):
            own = (cell for cell, step in below.items() if step and step.input == up.input)
            proposals = [text for cell in own for text in edits.with_reference(graph, holder, difference.minus, cell)]
            facts = {"up": up.size, "down": down.size}
            yield Fault("wrong-base", "sides", [holder, down.cell, up.cell], facts, "error", proposals, vague=4)


def absolute_reference(budget: SheetBudget) -> Iterator[Fault]:
    """A formula was filled right with an absolute reference, and so reads past the step of a column.

    Wrong: Kragten!B5 =B2*B3/$B$4; Kragten!D5 =D2*D3/$B$4; Kragten!E5 =E2*E3/$B$4; Kragten!F5 =F2*F3/$B$4
    Right: Kragten!F5 =F2*F3/F4
    """
    graph = budget.graph
    for table in budget.kragten.sides if budget.kragten else ():
        for place in _model_rows(graph, table) if table.has_base_in_line else ():
            own, unstepped = moved(table.columns[0].cell, place), moved(table.base, place)
            # By their references, since tracing each would make a long calculation slow.
            shared = {a.first for a in set(graph.areas(own)).intersection(graph.areas(unstepped)) if a.is_cell}
            for held in (c for c in sorted(shared) if c not in graph.aliases(own) + graph.aliases(unstepped)):
                yield from _held(graph, table, unstepped, held) if held in graph.sources(unstepped) else ()


def _held(graph: Graph, table: KragtenTable, unstepped: Cell, held: Cell) -> Iterator[Fault]:
    """The fault of a held reference, where a column steps it and the result depends on it. In G8/$E$8 it is a scale."""
    links = reach([held], lambda cell: (c for c in graph.index.of(cell) if held in graph.aliases(c)))
    if not (meant := next((c for c in links if share_a_line([c, table.base], table.along)), None)):
        return
    twins = {moved(unstepped, by): moved(meant, by) for by in (offset(table.base, c.cell) for c in table.columns)}
    stepped = (c for c, twin in twins.items() if graph.number(twin) not in (None, graph.number(meant)))
    own = next((cell for cell in stepped if held in graph.sources(cell)), None)
    found = own and compare(graph, reference(graph, twins[own]), twins[own], meant)
    if own and found and found.steps and not found.mismatches and graph.gradient(table.base, {held}).get(held):
        twins = {own: twins[own], unstepped: meant} | twins
        repair = {c: text for c, twin in twins.items() for text in edits.with_reference(graph, c, held, twin)[-1:]}
        facts = {"held": held, "step": twins[own]}
        yield Fault("absolute-reference", "held", [own, unstepped], facts, "error", [repair], vague=-1)


def non_linear(budget: SheetBudget) -> Iterator[Fault]:
    """Warning: a Kragten table's finite steps and the exact derivatives differ by more than 2 %.

    Wrong: Kragten!C4 2
    Right: Kragten!C4 0.1
    """
    graph, cell = budget.graph, budget.u_cell
    if budget.kragten and (proof := proof_of(budget)).u_gum is not None and not graph.rests_on_trial(cell):
        exact, gaps = float(proof.u_gum[0]), {gap.why for gap in proof.gaps}
        if "total" in gaps and gaps <= {"total", "step"} and math.isfinite(exact):
            facts = {"stepped": graph.value(cell), "exact": exact}
            yield Fault("non-linear", "steps", [budget.root.cell], facts, "warning")
