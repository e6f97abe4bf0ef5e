"""Sources that the sheet states and the root does not reach: the u of an input, or one more line of the table."""

from collections.abc import Callable, Iterator

from kragten.audit.budget import Budget, Line, Omitted
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import form_of, relative
from kragten.audit.formulas.derivatives import Bracket
from kragten.audit.formulas.graph import Graph, Offset, in_line, moved, offset
from kragten.audit.formulas.labels import COVERAGE_FACTOR, EXPANDED, UNCERTAINTY, is_labelled, texts_left
from kragten.audit.formulas.layout import BESIDE, gaps_and_ends, line_of
from kragten.audit.formulas.products import factor_in, is_operation, is_square
from kragten.audit.formulas.readers import parsed
from kragten.audit.formulas.roots import Root, root_in
from kragten.audit.reading.expansion import combines, is_combined_later
from kragten.audit.reading.sources import degree_of
from kragten.cells.address import Area, Cell
from kragten.cells.traced import cells_in
from kragten.cells.values import number_in

_LONGEST_LINE = 500  # terms; a longer one is a column of data
_MOST_MISSING = 30  # cells that continue a line
_NEAR_THE_TOTAL = 3  # cells between a last line and the sum under it


def inputs_left_out(budget: Budget, place: Offset | None) -> Iterator[Omitted]:
    """Inputs with no line, that have a figure where the others have their u, or a budget that leads nowhere."""
    graph, model, tied = budget.graph, budget.model, [line for line in budget.lines if line.input is not None]
    if model is None or not tied:
        return
    own = ((offset(x.input_cell, u), x) for x in tied if x.input_cell and (x.follows or x.placed) for u in x.u_cells)
    examples = {at: line for at, line in own if at == place or (at in BESIDE and (line.follows or not place))}
    known = {line.input for line in tied}
    covered = {cell for x in known if x for cell in model.behind(x)}
    # A term that is 0, and belongs to no input, carries nothing of the cells that it names.
    lost = {cell for x in budget.lines if x.input is None and not x.term.value for cell in x.term.named}
    reached = graph.cone(budget.root.cell).keys() - (
        lost - {c for x in budget.lines if x.term.value for c in x.term.named}
    )
    for i, (x, cells) in enumerate(model.inputs.items()):
        if isinstance(x, Bracket) or x in covered or not model.slopes[i, 0]:
            continue
        found = _u_by_place(budget, x, cells, examples) or _own_budget(graph, x)
        if found and found[0] not in reached and known.isdisjoint(model.behind(x)):
            yield Omitted(found[0], (float(model.slopes[i, 0]) * found[1] / budget.gain) ** 2, True, x)


def _u_by_place(budget: Budget, x: Cell, cells: list[Cell], examples: dict[Offset, Line]) -> tuple[Cell, float] | None:
    """Its cell, and its size in the unit of the input."""
    graph, value = budget.graph, abs(budget.graph.value(x))
    for u, at, example in ((moved(cell, at), at, line) for at, line in examples.items() for cell in cells):
        size = abs(graph.number(u) or 0.0) * (value / example.per if example.per else 1)
        if not size or (budget.model and u in budget.model.cells) or not any(in_line(u, c) for c in example.u_cells):
            continue
        # In a blank template the sizes are those of trial numbers, so the other lines must vouch for the place.
        may_be_u = (
            sum(line.input is not None for line in budget.lines) > 1 if graph.invented else size < value or not value
        )
        is_alike = (
            relative(graph, u) in [None, *(relative(graph, c) for c in example.u_cells)] or degree_of(graph, u) == 1
        )
        # Further down a column stand other quantities, as a row has none.
        if may_be_u and (
            (at in BESIDE and (is_alike or not at[1])) or (is_alike and _is_used_alike(graph, u, example))
        ):
            return u, size
    return None


def _is_used_alike(graph: Graph, u: Cell, example: Line) -> bool:
    """Not at all, or by a copy of a formula that works out another line."""
    forms = {relative(graph, cell) for cell in (*example.term.path, *example.term.powers)}
    return all(relative(graph, reader) in forms for reader in graph.readers(u)[:_MOST_MISSING])


def _own_budget(graph: Graph, x: Cell) -> tuple[Cell, float] | None:
    """x times a root, which nothing reads."""
    unread = (c for c in graph.readers(x)[:_MOST_MISSING] if combines(graph, c) and not graph.readers(c))
    roots = (root for cell in unread if (root := root_in(graph, cell)) and [f.cell for f in root.factors] == [x])
    return next(((root.cell, abs(graph.value(root.cell))) for root in roots), None) if graph.sources(x) else None


def texts_left_out(graph: Graph, root: Root) -> Iterator[Omitted]:
    """Numbers that are stored as text, which a sum passes over."""
    for cell in dict.fromkeys(cell for total in root.sums[:_MOST_MISSING] for cell in graph.named_by(total)):
        if number := number_as_text(graph, cell):
            yield Omitted(cell, number * number, True)


def number_as_text(graph: Graph, cell: Cell) -> float | None:
    text = graph.value(cell)
    return number_in(text.replace(",", ".").replace("−", "-")) if isinstance(text, str) else None


def line_of_terms(budget: Budget) -> list[Cell]:
    """The cells that the sum names, squared or not, as far as they stand in line."""
    sums, terms = budget.root.sums, [line.term for line in budget.lines]
    own = [next((c for c in term.path if c not in sums), term.cell) for term in terms]
    rivals = [c for term in terms if term.owner in sums and is_operation(term.base, "max") for c in cells_in(term.base)]
    return line_of([*(cell for cell in own if cell not in sums), *rivals])


def lines_left_out(budget: Budget) -> Iterator[Omitted]:
    graph, root, line = budget.graph, budget.root, line_of_terms(budget)
    if not 0 < len(line) <= _LONGEST_LINE or (
        len(line) < 2 and (_has_more(graph, root) or any(f.is_literal for f in root.terms[0].factors))
    ):
        return
    # A line that the sum names is switched off, as by SUMIF, and not forgotten.
    reached = {*graph.cone(root.cell), *(cell for total in root.sums[:3] for cell in graph.named_by(total))}
    consensus = Consensus(graph, line)

    def is_spare(cell: Cell) -> bool:
        """Beside a lone term, one with a root of its own is another sample's."""
        return cell not in reached and (len(line) > 1 or not any(root_in(graph, r) for r in graph.readers(cell)[:3]))

    copies = _continuing(line, lambda c: is_spare(c) and consensus.is_work and consensus.fits(c))
    others = _continuing(line, lambda c: is_spare(c) and _is_a_line_too(budget, line, c))
    example = next((x for x in budget.lines if x.term.cell in line), None)
    power = example.term.powers.get(example.term.cell, 1.0) if example else 1.0
    is_table = len(line) > 2 or (len(line) == 2 and (budget.result or _is_one_range(graph, root, line)))
    # A second root over some of the lines is a variant of the budget, such as that of an ideal device.
    is_only_sum = not is_combined_later(graph, root, line[0], 1)
    for cell in copies or others:
        if (value := graph.number(cell)) and not is_combined_later(graph, root, cell):
            certain = bool(copies and is_table and is_only_sum and _serves_nothing(graph, root, cell))
            yield Omitted(cell, abs(value) ** (2 if power > 1 else 1), certain)


def _has_more(graph: Graph, root: Root) -> bool:
    """More than one term, or a cell for another that is blank today."""
    return len(root.terms) > 1 or any(not a.is_cell or graph.value(a.first) is None for a in _summed(graph, root))


def _summed(graph: Graph, root: Root) -> Iterator[Area]:
    return (area for total in root.sums for area in graph.book.formula(graph.book.anchor(total)).areas)


def _serves_nothing(graph: Graph, root: Root, cell: Cell) -> bool:
    """Its every reader leads nowhere, or reads the sum too, as a column of shares does."""
    total = {root.cell, *root.sums}
    return all(not graph.readers(r) or not total.isdisjoint(graph.sources(r)) for r in graph.readers(cell))


def _continuing(line: list[Cell], belongs: Callable[[Cell], bool]) -> list[Cell]:
    grown = list(line)
    while len(grown) < len(line) + _MOST_MISSING and (fresh := list(filter(belongs, gaps_and_ends(grown)))):
        grown = sorted([*grown, *fresh])
    return [cell for cell in grown if cell not in line]


def _is_one_range(graph: Graph, root: Root, line: list[Cell]) -> bool:
    return len(line) > 1 and any(area.holds(line[0]) and area.holds(line[-1]) for area in _summed(graph, root))


def _is_a_line_too(budget: Budget, line: list[Cell], cell: Cell) -> bool:
    """A number that is no copy, and that nothing uses, counts if it stands where only a term would."""
    graph, root = budget.graph, budget.root
    if not graph.number(cell) or not _serves_nothing(graph, root, cell) or _is_no_source(budget, line, cell):
        return False
    down, one_range = cell[2] == line[0][2], _is_one_range(graph, root, line)
    totals = [total for total in root.sums if in_line(total, line[0]) and in_line(total, cell, _NEAR_THE_TOTAL)]
    if (one_range or len(line) == 1) and any(line[-1] < cell < total for total in totals):
        return True  # between the last term and the total
    if down and (one_range or line[0] < cell < line[-1]):
        return len(texts_left(graph, cell)) >= min(len(texts_left(graph, c)) for c in line[:5])
    named = any(map(UNCERTAINTY.search, texts_left(graph, cell))) if down else is_labelled(graph, cell, UNCERTAINTY)
    forms = {form_of(f.shape) for c in line if graph.sources(c) and (f := parsed(graph.book, c))}
    alike = (own := parsed(graph.book, cell)) is not None and form_of(own.shape) in forms and not graph.readers(cell)
    is_a_square = graph.is_formula(cell) and is_square(factor_in(graph, cell).parts) and not graph.readers(cell)
    return (
        named
        or alike
        or (is_a_square and line[0] in budget.lines[0].term.path)
        or degree_of(graph, cell) in (1, 2)
        or (one_range and line[0] < cell)
    )


def _is_no_source(budget: Budget, line: list[Cell], cell: Cell) -> bool:
    """It is a result, a total, a k, a U, or another version of a term, as s/√n is beside t·s/√n."""
    graph, behind, sources = budget.graph, budget.graph.cone(cell), budget.graph.sources(cell)
    is_total = len(line) > 1 and sum(in_line(c, line[0]) and in_line(c, line[-1]) for c in sources) > 1
    uncertain = {c for c in sources if degree_of(graph, c)}
    is_version = any(c in behind or not uncertain.isdisjoint(graph.sources(c)) for c in line)
    is_other = any(
        is_labelled(graph, cell, w) and not is_labelled(graph, line[0], w) for w in (COVERAGE_FACTOR, EXPANDED)
    )
    return cell == budget.result or is_total or is_version or is_other or budget.root.cell in behind
