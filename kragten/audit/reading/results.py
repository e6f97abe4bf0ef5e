"""The search for a root's result among the formulas that share its inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

from kragten.audit.budget import BY_HAND, SheetBudget, Unexplained
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, in_line, moved
from kragten.audit.formulas.labels import EXPANDED, is_labelled, is_marked_relative
from kragten.audit.formulas.layout import BESIDE, CLOSE_BESIDE
from kragten.audit.formulas.points import Subexpression, open_sources
from kragten.audit.formulas.products import cut, gain_of, walk
from kragten.audit.formulas.roots import Root, Term, multiplied_out, root_in
from kragten.audit.formulas.walks import reach
from kragten.audit.reading.evidence import Candidate
from kragten.audit.reading.expansion import Multiple, combines, followers, is_combined_later, multiples_of
from kragten.audit.reading.fitting import Options, fit
from kragten.audit.reading.lines import plain_line
from kragten.audit.reading.model import SheetModel, model_of
from kragten.audit.reading.omitted import inputs_left_out
from kragten.audit.reading.recognition import is_a_lone_square
from kragten.audit.reading.sources import degree_of, is_known_k, may_be_k
from kragten.audit.reading.splits import splits_of
from kragten.cells.address import Cell

MOST_RESULTS = 8  # formulas that are fitted to one root
MOST_TERMS = 100  # of a root whose result is looked for; the work grows with their square
_MOST_LOOKED_AT, _MOST_REACHED = 80, 240  # formulas from which those are picked, and cells on the way to them
_TERMS_FOLLOWED, _CELLS_FOLLOWED = 8, 12  # of a root and of one term; a result reads most of them, so a few will do
_MOST_SHOWN = 5  # cells that scale a root, nearest first


def with_result(
    graph: Graph, root: Root, terms: Sequence[Term], results: Sequence[Cell] | None, told: bool
) -> SheetBudget | None:
    """The budget with the result that fits best, among `results` if given. With `told`, the user has named it."""
    if not terms or len(terms) > MOST_TERMS:
        return None
    shown = [m for m in multiples_of(graph, root)[:_MOST_SHOWN] if m.whole and m.power == 1]
    own = {root.cell, *followers(graph, root.cell)}
    if not terms[0].stated:  # a weighted mean reads the weights that its u adds up
        own.update(root.sums, *((*term.path, *graph.aliases(term.cell)) for term in root.terms))
    cells = _possible_results(graph, root, terms, shown) if results is None else results
    cells = islice(dict.fromkeys(cells), _MOST_LOOKED_AT)
    values = [c for c in cells if told or (c not in own and _may_be_a_value(graph, root, c))]
    models = [m for cell in values if own.isdisjoint((m := model_of(graph, cell, frozenset())).cells) or told]
    best: Candidate | None = None
    for model in models if results is not None else _likeliest(graph, terms, shown, models):
        for found in _candidates(model, root, terms, shown) if model.inputs else ():
            if (found.tied if told else found.is_likely) and ((found := _completed(found, shown)).is_own or told):
                best = max(filter(None, (best, found)), key=lambda one: one.merit)
            if best and best.is_whole and best.is_firm and not best.budget.omitted and not best.doubts:
                return _settled(best, terms, shown, told)
    return _settled(best, terms, shown, told) if best else None


def _may_be_a_value(graph: Graph, root: Root, cell: Cell) -> bool:
    """A copy of the root's own formula, or of a sum under it, is that of another sample. A term is no value."""
    if not graph.number(cell) or not open_sources(graph, cell):
        return False
    is_copy = any(relative(graph, cell) == relative(graph, own) for own in (root.cell, root.total))
    roots = (root_in(graph, reader) for reader in graph.dependents(cell) if combines(graph, reader))
    is_a_term = any(term.cell == cell for other in roots if other for term in other.terms)
    return not is_copy and not is_a_term and not degree_of(graph, cell)


def _possible_results(graph: Graph, root: Root, terms: Sequence[Term], shown: list[Multiple]) -> Iterator[Cell]:
    """What the root is multiplied by, what stands beside it, and then what is worked out from the terms' values."""
    yield from (f.cell for multiple in shown for f in walk(multiple.factors) if f.cell and f.power > 0)
    yield from (c for multiple in shown for place in BESIDE if graph.is_formula(c := moved(multiple.cell, place, -1)))
    named = list(dict.fromkeys(cell for term in terms[:_TERMS_FOLLOWED] for cell in term.named[:_CELLS_FOLLOWED]))
    yield from filter(graph.sources, named)
    beside = [c for cell in named for place in CLOSE_BESIDE if graph.number(c := moved(cell, place, -1)) is not None]
    # A constant that every row reads says little.
    starts = sorted((x for c in (*named, *beside) for x in graph.aliases(c)), key=lambda c: len(graph.dependents(c)))
    own = {*root.sums, *(cell for term in terms for cell in term.path)}
    later = reach(starts, lambda c: (reader for reader in graph.dependents(c)[:_TERMS_FOLLOWED] if reader not in own))
    yield from (c for c in islice(later, _MOST_REACHED) if graph.sources(c) and graph.origin(c) == c)


def _likeliest(
    graph: Graph, terms: Sequence[Term], shown: list[Multiple], models: list[SheetModel]
) -> list[SheetModel]:
    """Those that the root is multiplied by, and those that read a cell in, or beside, most of the terms."""
    clues, merits = [_clues(graph, term) for term in terms[:_TERMS_FOLLOWED]], {}
    multipliers = {f.cell for multiple in shown for f in walk(multiple.factors) if f.power > 0}
    named = {cell for term in terms for cell in term.named}
    for model in models:
        reached = sum(not own.isdisjoint(model.cells) for own in clues)
        near, used = any(in_line(model.result, m.cell, 2) for m in shown), model.result in multipliers
        if used or near or 2 * reached > len(clues) or (reached > 1 and len(terms) > 4):
            is_coefficient = sum(model.result in term.powers for term in terms) == 1
            shared = len(named & model.cells.keys())
            merits[model] = used, near or not is_coefficient, reached, near, shared, -len(model.cells)
    return sorted(merits, key=merits.__getitem__, reverse=True)[:MOST_RESULTS]


def _clues(graph: Graph, term: Term) -> set[Cell]:
    named = term.named[:_CELLS_FOLLOWED]
    behind = [source for cell in named for source in open_sources(graph, cell)[:_CELLS_FOLLOWED]]
    beside = [moved(cell, place, -1) for cell in islice(term.powers, _CELLS_FOLLOWED) for place in BESIDE]
    return {*named, *behind, *beside, *(graph.origin(cell) for cell in beside if cell in graph.book.formulas)}


def _scalings(model: SheetModel, root: Root, shown: list[Multiple]) -> Iterator[SheetBudget]:
    """Budgets with no lines yet: the root's cell as an absolute and a relative u, and later cells with inputs."""
    graph, seen = model.graph, set[float]()
    for multiple in shown:
        factors = list(cut(multiple.factors, model.stops_at))
        if (key := gain_of(moving := [f for f in factors if model.moves(f)])) in seen:
            continue
        seen.add(key)
        ks = tuple(f for f in factors if f.power == 1 and f not in moving and may_be_k(graph, f))
        for coverage in dict.fromkeys([tuple(k for k in ks if not k.is_literal), ks]):
            outer = tuple(f for f in factors if f not in coverage)
            own = SheetBudget(
                BY_HAND, graph, root, (), multiple.cell, outer, (), coverage, result=model.result, model=model
            )
            yield from [own] if any(f.cell == model.result for f in moving) else [own, replace(own, relative=True)]


def _candidates(model: SheetModel, root: Root, terms: Sequence[Term], shown: list[Multiple]) -> Iterator[Candidate]:
    graph, cells = model.graph, [multiple.cell for multiple in shown]
    # A sum of variances that reads the inputs may be relative or absolute. Only its own terms show which.
    sums = ((t, f) for t in terms for f in t.leaves if f.cell and f.power == 1 and not f.squared and f.holds("sum"))
    chains = {term: multiplied_out(graph, term) for term, f in sums if model.moves(f)}
    terms = [part for term in terms for part in chains.get(term) or [term]]
    options = cache(lambda term: Options(model, term, splits_of(model, term, terms)))
    for budget in _scalings(model, root, shown):
        found = fit(budget, list(map(options, terms)), cells)
        doubted = (line for line in found.budget.lines if line not in found.fitting or line.per)
        if apart := {line.term: parts for line in doubted if (parts := multiplied_out(graph, line.term))}:
            again = fit(budget, [options(part) for term in terms for part in apart.get(term, [term])], cells)
            right = {line.term for line in again.fitting if not (line.per and line.own_u)}
            found = again if all(right.issuperset(parts) for parts in apart.values()) else found
        yield found


def _completed(found: Candidate, shown: list[Multiple]) -> Candidate:
    budget, omitted = found.budget, list(inputs_left_out(found.budget, found.model, found.place))
    return replace(found, budget=replace(budget, unexplained=[*_assumed(budget, found.model, shown)], omitted=omitted))


def _assumed(budget: SheetBudget, model: SheetModel, shown: list[Multiple]) -> Iterator[Unexplained]:
    """The assumptions that the sheet does not state: that the root is relative or expanded, or an input exact."""
    graph, cell = budget.graph, budget.u_cell
    if budget.relative and budget.unit == 1:
        marked = any(is_marked_relative(graph, m.cell) for m in shown) or is_combined_later(graph, budget.root, cell)
        yield from [] if marked else [Unexplained("relative root", cell)]
    own = [line for line in budget.lines if line.size]
    is_of_one = len({x.input for x in own}) == 1 and sum(x.placed for x in own) < len(budget.root.terms)
    if is_of_one or is_a_lone_square(graph, budget.root):  # it may have lost the term of another input
        yield from [Unexplained("lone", c) for c in model.besides(x.input for x in own) if not graph.sources(c)][:1]
    if not all(is_known_k(graph, k) or is_labelled(graph, cell, EXPANDED) for k in budget.coverage):
        yield Unexplained("coverage", cell, gain_of(budget.coverage))


def _settled(found: Candidate, terms: Sequence[Term], shown: list[Multiple], told: bool) -> SheetBudget:
    """The final budget, without lines whose derivative is not known whole, and with a word on dependent inputs."""
    budget, model = found.budget, found.model
    graph, inputs = model.graph, {line.input for line in found.tied}
    held = frozenset(x for x in inputs if x and not isinstance(x, Subexpression) and inputs & (model.behind(x) - {x}))
    if held and len(found.right) < len(found.tied):  # the author's derivatives may hold each input fixed
        tried = _candidates(model_of(graph, model.result, held), budget.root, terms, shown)
        again = _completed(max(tried, key=lambda one: one.merit), shown)
        if len(again.right) > len(found.right):
            unexplained = [*again.budget.unexplained, Unexplained("dependent", min(held))]
            return replace(again.budget, firm=told or again.is_firm, told=told, unexplained=unexplained)
    lines = [plain_line(graph, line.term) if line.input in model.unfollowed else line for line in budget.lines]
    return replace(budget, lines=lines, firm=told or found.is_firm, told=told)
