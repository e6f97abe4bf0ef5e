"""Kragten tables: every column works out the same model from its own cells, and is taken from the same base."""

from collections import Counter
from collections.abc import Iterator

from kragten.audit.budget import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved, offset
from kragten.audit.formulas.labels import heading, text_in
from kragten.audit.formulas.layout import DOWN, RIGHT, ROW, other_axis, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.formulas.readers import parsed
from kragten.audit.proof import proof_of
from kragten.audit.reading.kragten.comparison import compare
from kragten.audit.reading.kragten.table import Column, Difference, KragtenTable
from kragten.cells.address import Cell
from kragten.common.findings import Severity

_FARTHEST_INPUT = 60  # rows from the result

_FEW_TERMS = 3


def odd_formula(budget: Budget) -> Iterator[Fault]:
    """A formula differs from its copies: in a run, in parallel blocks, on sibling sheets, or across a Kragten table.
    Or it reads an empty cell that is no place for an entry.

    Wrong: Kragten!E5 =E2*E3/E4*1.001
    Right: Kragten!E5 =E2*E3/E4
    """
    if budget.kragten:
        yield from (fault for table in budget.kragten.sides for fault in _odd_cells(budget.graph, table))
        yield from _other_models(budget, budget.kragten)
    else:
        yield from _empty_references(budget)


def _empty_references(budget: Budget) -> Iterator[Fault]:
    """One empty cell makes a term 0, and has no label beside or above it."""
    graph, root = budget.graph.original, budget.root
    # In a longer table, a line that does not apply is left blank.
    idle = [term.cell for term in root.terms if not graph.number(term.cell) and len(root.terms) <= _FEW_TERMS]
    for cell in dict.fromkeys([root.cell, *(idle if len(idle) == 1 else ())]):
        formula = parsed(graph.book, cell)
        named = {a.first for a in formula.areas if a.is_cell} if formula and "IF" not in formula.text.upper() else set()
        if len(empty := [c for c in named if not graph.number(c)]) != 1 or len(named) < 2:
            continue
        own, is_a_gap = empty[0], len(copies_of(graph, cell)) > 1  # in a table of data
        is_template = sum(c in budget.graph.invented for c in budget.graph.cone(root.cell)) > 1
        around = (moved(own, way, i) for way in (DOWN, RIGHT) for i in (-2, -1))
        is_asked = any(text_in(graph, c) for c in around) or (heading(graph, own) and in_line(own, cell))
        if graph.value(own) is None and not (is_a_gap or is_template or is_asked):
            yield Fault("odd-formula", "blank", [cell, own, root.cell], {}, "warning", vague=4)


def _odd_cells(graph: Graph, table: KragtenTable) -> Iterator[Fault]:
    """A typed number, or a formula of its own, in a row whose other cells agree."""
    results = [column.cell for column in table.columns] if table.direction else []
    in_line = [table.base] if all(table.base[i] == c[i] for i in (0, table.along) for c in results[:1]) else []
    differences = {offset(column.cell, column.difference.holder) for column in table.columns if column.difference}
    rows = [(place, [*results, *in_line]) for place in _model_rows(graph, table)] + [
        (p, results) for p in _sum_rows(table)
    ]
    for place, anchors in rows if results else ():
        cells = [moved(anchor, place) for anchor in anchors]
        consensus = Consensus(graph, cells)
        for cell in (c for c in cells if consensus.is_work and not consensus.fits(c)):
            formula, typed = consensus.formula_for(cell), not graph.is_formula(cell)
            rule = "typed-number" if typed else "wrong-base" if place in differences else "odd-formula"
            if not typed and "^2" in formula and "^" not in edits.text_of(graph, cell) and anchors is results:
                rule = "not-squared"
            rule = "text-number" if isinstance(graph.value(cell), str) else rule
            is_number = typed and graph.value(cell) is not None
            harmless: Severity | None = "warning" if is_number else None
            yield Fault(rule, "neighbours", [cell], {}, "error", [{cell: formula}], if_harmless=harmless, vague=-2)


def _model_rows(graph: Graph, table: KragtenTable) -> list[Cell]:
    """Where the model's steps stand, seen from a column's result, each after those that it uses."""
    rows: dict[Cell, None] = {}
    for column in [*table.columns[:2], *table.columns[-1:]] if table.direction else ():
        outside = _OutsideColumn(column.cell, other_axis(table.along))
        own = (c for c in graph.cone(column.cell, outside) if c not in outside and graph.is_formula(c))
        rows |= dict.fromkeys(offset(column.cell, c) for c in own)
    steps = {offset(c.cell, x) for c in table.columns for s in c.comparison.steps for x in (s.input, *s.uses)}
    return [place for place in rows if place not in steps]


class _OutsideColumn:
    def __init__(self, result: Cell, axis: int) -> None:
        self._result, self._axis = result, axis

    def __contains__(self, cell: object) -> bool:
        return not isinstance(cell, tuple) or cell[0] != self._result[0] or cell[self._axis] != self._result[self._axis]


def _sum_rows(table: KragtenTable) -> list[Cell]:
    inputs = {c for column in table.columns for s in column.comparison.steps for c in (s.input, *s.uses)}
    counts = Counter(offset(x.cell, c) for x in table.columns for c in reversed(x.path) if c not in inputs)
    reached, across = sum(column.term is not None for column in table.columns), other_axis(table.along)
    return [p for p, n in counts.items() if 2 * n >= reached and p[0] == p[across] == 0 and p[table.along]]


def _other_models(budget: Budget, table: KragtenTable) -> Iterator[Fault]:
    """With its step taken back, each column must give the base result. This needs no regular layout."""
    graph, base = budget.graph, budget.graph.value(table.base)
    unlike = (c for c in table.columns if c.difference and (c.comparison.mismatches or c.comparison.against_neighbour))
    plain = [(c, x) for c in unlike if (x := _without_step(graph, table, c)) is not None and not close(x, base, 1e-11)]
    if len(plain) > 1 and 2 * len(plain) > len(table.columns) and close(plain[0][1], plain[-1][1]):
        yield Fault("wrong-base", "unlike", [table.base], {"base": base, "plain": plain[0][1]}, vague=4)
        return
    for column, value in plain:
        cell, other = column.comparison.mismatches[0] if column.comparison.mismatches else (column.cell, table.base)
        proposals = edits.at(cell, _stepped_in_line(budget, table) if cell == column.cell else ())
        facts = {"other": other, "plain": value, "base": base}
        yield Fault("odd-formula", "model", [cell], facts, "error", proposals, vague=4)


def _stepped_in_line(budget: Budget, table: KragtenTable) -> Iterator[str]:
    """The base's own formula with an input stepped that no column steps, where the others are written so."""
    graph, steps = budget.graph, [c.step for c in table.columns if c.step and c.step.inline and len(c.step.uses) == 1]
    for x in (x for x in graph.sources(table.base) if steps and all(step.input != x for step in steps)):
        u = graph.name(moved(x, offset(steps[0].input, steps[0].uses[0])), table.base)
        yield from list(edits.with_reference(graph, table.base, x, f"({{}}{'+' if steps[0].size > 0 else '-'}{u})"))[
            -1:
        ]


def _without_step(graph: Graph, table: KragtenTable, column: Column) -> float | None:
    steps = column.comparison.steps
    if steps and not any(step.inline for step in steps):
        return graph.repaired({s.cell: repr(graph.value(s.cell) - s.size) for s in steps}).number(column.cell)
    # Where the step was not recognised, it is made of the one typed number that the base does not use.
    shared = graph.cone(table.base)
    own = [cell for cell in graph.cone(column.cell) if cell not in shared and not graph.is_formula(cell)]
    if len(own) != 1 or own == [column.cell] or (result := graph.repaired({own[0]: "0"}).number(column.cell)) is None:
        return None
    return result + graph.value(table.base) if column.difference and column.cell == column.difference.holder else result


def wrong_base(budget: Budget) -> Iterator[Fault]:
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
        base = before if graph.is_formula(before) and graph.number(before) is not None else base
    columns = [(c, d) for c in table.columns if (d := c.difference) and is_operation(d.plus, "cell")]
    if astray := [(c, d) for c, d in columns if graph.origin(base) not in map(graph.origin, d.sides)]:
        repair = {d.holder: _rebased(graph, column, d, base) for column, d in astray}
        yield Fault("wrong-base", "other", list(repair), {"base": base}, "error", [repair], vague=-1)


def _rebased(graph: Graph, column: Column, difference: Difference, base: Cell) -> str:
    holder = difference.holder
    if is_operation(graph.trace(holder), "sum"):
        return f"{graph.name(column.cell, holder)}-{graph.name(base, holder)}"
    formula = graph.book.formulas[holder].replace("$", "")
    return formula.replace(f"-{graph.name(difference.minus, holder)}", f"-{graph.name(base, holder)}")


def _unlike_sides(graph: Graph, table: KragtenTable, opposite: KragtenTable) -> Iterator[Fault]:
    """A central difference spans one input from −u to +u."""
    below = {column.cell: column.step for column in opposite.columns}
    for difference, up in ((c.difference, c.step) for c in table.columns if c.difference and c.step):
        holder, down = difference.holder, below.get(difference.minus)
        if down and (up.input != down.input or not close(up.size, -down.size, 1e-4)):
            own = (graph.name(cell, holder) for cell, step in below.items() if step and step.input == up.input)
            proposals = edits.at(holder, *(edits.with_reference(graph, holder, difference.minus, name) for name in own))
            facts = {"up": up.size, "down": down.size}
            yield Fault("wrong-base", "sides", [holder, down.cell, up.cell], facts, "error", proposals, vague=4)


def absolute_reference(budget: Budget) -> Iterator[Fault]:
    """A formula was filled right with an absolute reference, and so reads past the step of a column.

    Wrong: Kragten!B5 =B2*B3/$B$4; Kragten!D5 =D2*D3/$B$4; Kragten!E5 =E2*E3/$B$4; Kragten!F5 =F2*F3/$B$4
    Right: Kragten!F5 =F2*F3/F4
    """
    graph = budget.graph
    for table in budget.kragten.sides if budget.kragten else ():
        along, first = table.along, table.columns[0].cell
        for place in (
            _model_rows(graph, table) if (table.base[0], table.base[along]) == (first[0], first[along]) else ()
        ):
            own, unstepped = moved(first, place), moved(table.base, place)
            shared = [] if _is_link(graph, own) else [c for c in _named(graph, own) if c in _named(graph, unstepped)]
            for held in (cell for cell in shared if cell in graph.sources(own) and cell in graph.sources(unstepped)):
                if meant := _in_base_column(graph, table.base, along, held):
                    yield from _held(graph, table, unstepped, held, meant)


def _is_link(graph: Graph, cell: Cell) -> bool:
    return cell not in graph.book.formulas or graph.book.formula(cell).shape.is_link


def _named(graph: Graph, cell: Cell) -> list[Cell]:
    """Without tracing it, which a long calculation would make slow."""
    return (
        [area.first for area in graph.book.formula(cell).areas if area.is_cell] if cell in graph.book.formulas else []
    )


def _in_base_column(graph: Graph, base: Cell, along: int, held: Cell) -> Cell | None:
    """The held cell itself, or the one that repeats it there."""
    if share_a_line([held, base], along):
        return held
    near = (moved(base, DOWN if along == ROW else RIGHT, i) for i in range(-_FARTHEST_INPUT, _FARTHEST_INPUT))
    graph.spend(_FARTHEST_INPUT)
    return next((cell for cell in near if graph.is_formula(cell) and held in graph.aliases(cell)), None)


def _held(graph: Graph, table: KragtenTable, unstepped: Cell, held: Cell, meant: Cell) -> Iterator[Fault]:
    """Only where a column steps what is held, and the result depends on it: in G8/$E$8 it is a scale."""
    pairs = [(moved(unstepped, by), moved(meant, by)) for by in (offset(table.base, x.cell) for x in table.columns)]
    stepped = ((own, twin) for own, twin in pairs if graph.number(twin) not in (None, graph.number(meant)))
    own, twin = next(((own, twin) for own, twin in stepped if own != twin and held in graph.sources(own)), (None, None))
    if not own or not twin or meant == unstepped or not graph.gradient(table.base, {held}).get(held):
        return
    found = compare(graph, reference(graph, twin), twin, meant)
    edited = (
        (c, list(edits.with_reference(graph, c, held, graph.name(x, c))))
        for c, x in [(own, twin), (unstepped, meant), *pairs]
    )
    if found.steps and not found.mismatches and own in (repair := {cell: texts[-1] for cell, texts in edited if texts}):
        yield Fault(
            "absolute-reference", "held", [own, unstepped], {"held": held, "step": twin}, "error", [repair], vague=-1
        )


def non_linear(budget: Budget) -> Iterator[Fault]:
    """Warning: a Kragten table's finite steps and the exact derivatives differ by more than 2 %.

    Wrong: Kragten!C4 2
    Right: Kragten!C4 0.1
    """
    graph, cell = budget.graph, budget.u_cell
    if budget.kragten and (proof := proof_of(budget)).u_gum is not None and not graph.rests_on_trial(cell):
        exact, gaps = float(proof.u_gum[0]), {gap.why for gap in proof.gaps}
        if "total" in gaps and gaps <= {"total", "step"} and exact == exact:
            yield Fault(
                "non-linear", "steps", [budget.root.cell], {"stepped": graph.value(cell), "exact": exact}, "warning"
            )
