"""Sources that the sheet states and the root does not reach: the u of an input, or one more line of the table."""

from collections.abc import Callable, Iterator

from kragten.audit.budget import Line, Omitted, SheetBudget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import form_of, relative
from kragten.audit.formulas.graph import Graph, Offset, in_line, moved, offset
from kragten.audit.formulas.labels import COVERAGE_FACTOR, EXPANDED, UNCERTAINTY, is_labelled, texts_left
from kragten.audit.formulas.layout import BESIDE, gaps_and_ends, line_of
from kragten.audit.formulas.points import Subexpression
from kragten.audit.formulas.products import factor_in, is_operation, is_square
from kragten.audit.formulas.roots import Root, root_in
from kragten.audit.reading.expansion import combines, is_combined_later
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.sources import degree_of
from kragten.cells.address import Cell
from kragten.cells.coercion import number_in
from kragten.cells.traced import cells_in

_LONGEST_LINE = 500  # terms; a longer one is a column of data
_MOST_MISSING = 30  # cells that continue a line
_NEAR_THE_TOTAL = 3  # cells between a last line and the sum under it


def inputs_left_out(budget: SheetBudget, model: SheetModel, place: Offset | None) -> Iterator[Omitted]:
    """Inputs with no line, that have a figure where the others have their u, or a budget that leads nowhere."""
    graph, tied = budget.graph, budget.tied
    own = ((offset(x.input_cell, u), x) for x in tied if x.input_cell and (x.follows or x.placed) for u in x.u_cells)
    examples = {at: line for at, line in own if at == place or (at in BESIDE and (line.follows or not place))}
    others = model.besides(known := {line.input for line in tied})
    # A term that is 0, and belongs to no input, carries nothing of the cells that it names.
    lost = {cell for x in budget.lines if x.input is None and not x.term.value for cell in x.term.named}
    reached = graph.upstream(budget.root.cell).keys() - lost.difference(*(x.term.named for x in budget.lines if x.size))
    for i, (x, cells) in enumerate(model.inputs.items()):
        if isinstance(x, Subexpression) or x not in others or not model.slopes[i, 0]:
            continue
        found = _u_by_place(budget, x, cells, examples) or _own_budget(graph, x)
        if found and found[0] not in reached and known.isdisjoint(model.behind(x)):
            yield Omitted(found[0], (float(model.slopes[i, 0]) * found[1] / budget.gain) ** 2, True, x)


def _u_by_place(
    budget: SheetBudget, x: Cell, cells: list[Cell], examples: dict[Offset, Line]
) -> tuple[Cell, float] | None:
    """Its cell, and its size in the unit of the input."""
    graph, value = budget.graph, abs(budget.graph.figure(x))
    for u, at, example in ((moved(cell, at), at, line) for at, line in examples.items() for cell in cells):
        size = abs(graph.number(u) or 0.0) * (value / example.per if example.per else 1)
        if not size or (budget.model and u in budget.model.cells) or not any(in_line(u, c) for c in example.u_cells):
            continue
        # In a blank template the sizes are those of trial numbers, so the other lines must vouch for the place.
        may_be_u = len(budget.tied) > 1 if graph.invented else size < value or not value
        forms = {relative(graph, cell) for cell in (*example.term.path, *example.term.powers)}
        is_alike = relative(graph, u) in {None, *forms} or degree_of(graph, u) == 1
        is_used_alike = all(relative(graph, reader) in forms for reader in graph.dependents(u))  # or not at all
        # Further down a column stand other quantities, as a row has none.
        if may_be_u and ((at in BESIDE and (is_alike or not at[1])) or (is_alike and is_used_alike)):
            return u, size
    return None


def _own_budget(graph: Graph, x: Cell) -> tuple[Cell, float] | None:
    """x times a root, which nothing reads."""
    unread = (c for c in graph.dependents(x) if combines(graph, c) and not graph.dependents(c))
    roots = (root for cell in unread if (root := root_in(graph, cell)) and [f.cell for f in root.factors] == [x])
    return next(((root.cell, abs(graph.figure(root.cell))) for root in roots), None) if graph.sources(x) else None


def texts_left_out(graph: Graph, root: Root) -> Iterator[Omitted]:
    """Numbers that are stored as text, which a sum passes over."""
    for cell in dict.fromkeys(cell for total in root.sums[:_MOST_MISSING] for cell in graph.book.precedents(total)):
        if number := number_as_text(graph, cell):
            yield Omitted(cell, number * number, True)


def number_as_text(graph: Graph, cell: Cell) -> float | None:
    text = graph.value(cell)
    return number_in(text.replace(",", ".").replace("−", "-")) if isinstance(text, str) else None


def line_of_terms(budget: SheetBudget) -> list[Cell]:
    """The cells that the sum names, squared or not, as far as they stand in line."""
    sums, terms = budget.root.sums, [line.term for line in budget.lines]
    own = [next((c for c in term.path if c not in sums), term.cell) for term in terms]
    rivals = [c for term in terms if term.owner in sums and is_operation(term.base, "max") for c in cells_in(term.base)]
    return line_of([*(cell for cell in own if cell not in sums), *rivals])


def lines_left_out(budget: SheetBudget) -> Iterator[Omitted]:
    graph, root, line = budget.graph, budget.root, line_of_terms(budget)
    areas = [area for total in root.sums for area in graph.areas(total)] if len(line) <= _LONGEST_LINE else []
    has_room = any(not area.is_cell or graph.value(area.first) is None for area in areas)
    if not line or not areas or (len(line) < 2 and (has_room or any(f.is_literal for f in root.terms[0].factors))):
        return
    one_range = len(line) > 1 and any(area.holds(line[0]) and area.holds(line[-1]) for area in areas)
    # A line that the sum names is switched off, as by SUMIF, and not forgotten.
    reached = set(graph.upstream(root.cell)).union(*map(graph.book.precedents, root.sums[:_MOST_MISSING]))
    has_copies = (consensus := Consensus(graph, line)).is_work and not len(line) == 1 < len(root.terms)

    def is_spare(cell: Cell) -> bool:
        """Whether nothing uses it. Beside a lone term, one with a root of its own is another sample's."""
        return cell not in reached and (len(line) > 1 or not any(root_in(graph, r) for r in graph.dependents(cell)))

    copies = _continuing(line, lambda c: is_spare(c) and consensus.fits(c)) if has_copies else []
    others = _continuing(line, lambda c: is_spare(c) and _is_a_line_too(budget, line, c, one_range))
    example = next((x for x in budget.lines if x.term.cell in line), None)
    power = example.term.powers.get(example.term.cell, 1.0) if example else 1.0
    is_table = len(line) > 2 or (len(line) == 2 and (budget.result or one_range))
    # A second root over some of the lines is a variant of the budget, such as that of an ideal device.
    is_only_sum = not is_combined_later(graph, root, line[0], 1)
    for cell in copies or others:
        if (value := graph.number(cell)) and not is_combined_later(graph, root, cell):
            certain = bool(copies and is_table and is_only_sum and _serves_nothing(graph, root, cell))
            yield Omitted(cell, abs(value) ** (2 if power > 1 else 1), certain)


def _serves_nothing(graph: Graph, root: Root, cell: Cell) -> bool:
    """Its every reader leads nowhere, or reads the sum too, as a column of shares does."""
    total = {root.cell, *root.sums}
    return all(not graph.dependents(r) or not total.isdisjoint(graph.sources(r)) for r in graph.dependents(cell))


def _continuing(line: list[Cell], belongs: Callable[[Cell], bool]) -> list[Cell]:
    grown = list(line)
    while len(grown) < len(line) + _MOST_MISSING and (fresh := list(filter(belongs, gaps_and_ends(grown)))):
        grown = sorted([*grown, *fresh])
    return [cell for cell in grown if cell not in line]


def _is_a_line_too(budget: SheetBudget, line: list[Cell], cell: Cell, one_range: bool) -> bool:
    """A number that is no copy, and that nothing uses, counts if it stands where only a term would."""
    graph, root = budget.graph, budget.root
    if not graph.number(cell) or not _serves_nothing(graph, root, cell) or _is_no_source(budget, line, cell):
        return False
    if len(line) == 1 < len(root.terms):  # the others are worked out inside the sum, so its place says little
        is_unread = cell[2] == line[0][2] and cell < root.cell and not graph.dependents(cell)
        return is_unread and any(map(UNCERTAINTY.search, texts_left(graph, cell)[:1]))
    totals = [total for total in root.sums if in_line(total, line[0]) and in_line(total, cell, _NEAR_THE_TOTAL)]
    if (one_range or len(line) == 1) and any(line[-1] < cell < total for total in totals):
        return True  # between the last term and the total
    if (down := cell[2] == line[0][2]) and (one_range or line[0] < cell < line[-1]):
        return len(texts_left(graph, cell)) >= min(len(texts_left(graph, c)) for c in line[:_MOST_MISSING])
    named = any(map(UNCERTAINTY.search, texts_left(graph, cell))) if down else is_labelled(graph, cell, UNCERTAINTY)
    forms = {form_of(f.shape) for c in line if graph.sources(c) and (f := graph.formula(c))}
    is_a_square = is_square(factor_in(graph, cell).parts) and line[0] in root.terms[0].path
    own = graph.formula(cell)
    is_alike = own and (form_of(own.shape) in forms or is_a_square) and not graph.dependents(cell)
    return bool(named or is_alike or degree_of(graph, cell) in (1, 2) or (one_range and line[0] < cell))


def _is_no_source(budget: SheetBudget, line: list[Cell], cell: Cell) -> bool:
    """Whether it is a result, a total, a k, a U, or another version of a term, as s/√n is beside t·s/√n."""
    graph, behind, sources = budget.graph, budget.graph.upstream(cell), budget.graph.sources(cell)
    is_total = len(line) > 1 and sum(in_line(c, line[0]) and in_line(c, line[-1]) for c in sources) > 1
    uncertain = {c for c in sources if degree_of(graph, c)}
    is_version = any(c in behind or not uncertain.isdisjoint(graph.sources(c)) for c in line)
    is_other = any(is_labelled(graph, cell, w) > is_labelled(graph, line[0], w) for w in (COVERAGE_FACTOR, EXPANDED))
    return cell == budget.result or is_total or is_version or is_other or budget.root.cell in behind
