"""The search for a root's result among the formulas that share its inputs, and the budget that they make."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from kragten.audit.budgets import Budget, Component, crosses_among
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, in_line, moved
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.identities.lines import BESIDE, CLOSE_BESIDE
from kragten.audit.identities.matching import pair
from kragten.audit.identities.pairing import Pairing
from kragten.audit.identities.points import Model, model_of, open_sources
from kragten.audit.identities.spare import spare_inputs
from kragten.audit.roles.degrees import degree_of
from kragten.audit.roles.multiples import followers, multiples_of
from kragten.audit.roles.recognition import is_cross
from kragten.cells.address import Cell

TABLE, BY_HAND = "GUM table", "propagation formula"
MOST_RESULTS = 8  # formulas that are tried for one root
MOST_PAIRED = 100  # terms
_MOST_LOOKED_AT = 80


def find_pairing(graph: Graph, root: Root, results: Sequence[Cell] | None = None, told: bool = False) -> Budget | None:
    """Only `results` are tried, if given. With `told`, the user has said that this is the result."""
    terms = _without_cross_terms(root)
    if not terms or len(terms) > MOST_PAIRED:
        return None
    shown = [m.cell for m in multiples_of(graph, root)[:5] if m.whole]
    own = {root.cell, *root.sums, *followers(graph, root.cell)}
    own.update(cell for term in root.terms for cell in (*term.path, *graph.aliases(term.cell)))
    cells = islice(_possible_results(graph, root, terms, shown), _MOST_LOOKED_AT) if results is None else results
    values = [c for c in dict.fromkeys(cells) if told or (c not in own and _may_be_a_value(graph, root, c))]
    models = [m for cell in values if own.isdisjoint((m := model_of(graph, cell, frozenset())).cells) or told]
    best = None
    for model in models if told else _likeliest(graph, root, terms, shown, models):
        if (pairing := pair(model, root, terms, shown, told)) and (best is None or _merit(pairing) > _merit(best)):
            best = pairing
            if len(best.right) == len(terms) and best.certain and not any(spare_inputs(best)):
                break
    return _budget(best) if best else None


def _may_be_a_value(graph: Graph, root: Root, cell: Cell) -> bool:
    """A copy of the root's own formula, or of a sum under it, is that of another sample."""
    if not graph.number(cell) or not open_sources(graph, cell):
        return False
    is_copy = any(relative(graph, cell) == relative(graph, own) for own in (root.cell, *root.sums[:2]))
    return not is_copy and not degree_of(graph, cell)


def _likeliest(graph: Graph, root: Root, terms: Sequence[Term], shown: list[Cell], models: list[Model]) -> list[Model]:
    """Those that the root is multiplied by, and those that read a cell in, or beside, most of the terms."""
    clues = [_clues(graph, term) for term in terms[:8]]
    multipliers = {f.cell for multiple in multiples_of(graph, root)[:5] for f in multiple.factors} | {
        f.cell for f in root.factors
    }
    merits = {}
    for model in models:
        reached = sum(not own.isdisjoint(model.cells) for own in clues)
        near, used = any(in_line(model.result, cell, 2) for cell in shown), model.result in multipliers
        if used or near or 2 * reached > len(clues) or (reached > 1 and len(terms) > 4):
            is_coefficient = sum(model.result in term.product.passed for term in terms) == 1
            merits[model] = used, not is_coefficient, reached, near, -len(model.cells)
    return sorted(merits, key=merits.__getitem__, reverse=True)[:MOST_RESULTS]


def _clues(graph: Graph, term: Term) -> set[Cell]:
    named = term.product.named[:12]
    behind = [source for cell in named for source in open_sources(graph, cell)[:4]]
    beside = [moved(cell, place, -1) for cell in list(term.product.passed)[:6] for place in BESIDE]
    return {*named, *behind, *beside, *(graph.origin(cell) for cell in beside if cell in graph.book.formulas)}


def _without_cross_terms(root: Root) -> list[Term]:
    """Nor those that are only a number, such as an allowance of 1 %."""
    return [term for term in root.terms if term.product.named and not is_cross(root, term)]


def _possible_results(graph: Graph, root: Root, terms: Sequence[Term], shown: list[Cell]) -> Iterator[Cell]:
    """What the root is multiplied by, what stands beside it, and then what is worked out from the terms' values."""
    yield from (
        f.cell for multiple in multiples_of(graph, root)[:5] for f in multiple.factors if f.cell and f.power > 0
    )
    yield from (f.cell for f in root.factors if f.cell)
    yield from (c for cell in shown for place in BESIDE if graph.is_formula(c := moved(cell, place, -1)))
    named = list(dict.fromkeys(cell for term in terms[:4] for cell in term.product.named[:12]))
    yield from filter(graph.sources, named)
    beside = [c for cell in named for place in CLOSE_BESIDE if graph.number(c := moved(cell, place, -1)) is not None]
    queue = list(dict.fromkeys(alias for cell in (*named, *beside) for alias in graph.aliases(cell)))
    seen = {*queue, root.cell, *root.sums, *(cell for term in terms for cell in term.path)}
    for cell in islice(queue, _MOST_LOOKED_AT):
        fresh = [c for c in graph.readers(cell)[:8] if c not in seen]
        seen.update(fresh)
        queue += fresh
        yield from (c for c in fresh if not is_operation(graph.trace(c), "cell"))


def _merit(pairing: Pairing) -> tuple[int, ...]:
    """A whole fit comes first, unless the sheet itself multiplies the root by another result."""
    fitting = len(pairing.right) + len(pairing.misread)
    complete = pairing.is_whole and len(pairing.right) == len(_without_cross_terms(pairing.root))
    return (
        complete and bool(pairing.decisive),
        pairing.scale.names_result,
        complete and (bool(pairing.telling) or pairing.beside),
        len(pairing.telling),
        fitting - len(pairing.wrong),
        not any(spare_inputs(pairing)),
        pairing.named + pairing.beside + pairing.near,
    )


def _budget(pairing: Pairing) -> Budget:
    graph, root, result = pairing.model.graph, pairing.root, pairing.model.result
    lines = sorted(pairing.lines, key=lambda line: line.reading.u_cell or root.cell)
    components = []
    for line in lines:
        u, reading = pairing.standard_u(line), line.reading
        components.append(
            Component(line.x, reading.u_cell, u, line.slope * u, math.copysign(reading.size, line.slope), reading.term)
        )
    rest = [term for term in root.terms if all(term is not c.term for c in components)]
    crosses = crosses_among(
        graph, rest, [c.u_cell or root.cell for c in components], set(pairing.model.cells), components
    )
    extras = [term for term in rest if not any(term in cross.terms for cross in crosses)]
    inputs = pairing.model.cells.keys() - set(graph.aliases(result))
    independent = not any(
        term.value and inputs & set(term.product.named) and not _is_own_source(graph, term, result) for term in extras
    )
    own_cells = {line.reading.term.cell for line in lines} - {root.cell, *root.sums}
    tabular = len(own_cells) == len(lines) and any(line.reading.term.cell != line.reading.u_cell for line in lines)
    return Budget(
        TABLE if tabular else BY_HAND,
        graph,
        root,
        result,
        components,
        crosses,
        extras,
        pairing.scale.value,
        pairing,
        independent,
    )


def _is_own_source(graph: Graph, term: Term, result: Cell) -> bool:
    """A share of the result, such as a repeatability, reads the inputs only through the result."""
    return result in term.product.passed
