"""A cell that breaks its copies, and how far that proves a mistake.

Parallel budgets are alike throughout, so any difference between them counts. The lines of one budget differ in their
divisors and coefficients by nature, so there only a line that leaves its own figures unread counts.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from kragten._findings import Severity
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.families import Family, families_of, has_a_copy
from kragten.audit.copies.forms import form_of, relative
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas.graph import Graph, close, in_line, moved
from kragten.audit.formulas.labels import holds, shown_formula
from kragten.audit.formulas.layout import neighbours
from kragten.audit.formulas.readers import parsed
from kragten.audit.roles.readings import has_partner, statistics_in
from kragten.cells.address import Cell
from kragten.cells.book import Formula
from kragten.cells.traced import value_of
from kragten.cells.values import Unsupported

_LARGEST_RANGE = 400  # a larger one is a look-up table or a whole column, and stands for its first cell
_TOKEN = re.compile(r"[\w.]+|\S")
_NUMBER = re.compile(r"(?<![\w^.])(?<!\^\()[0-9.]+")
_CONSTANT = re.compile(r"(?<![\w^.])(?<!\^\()(?<!,)[0-9.]+")


class Kind(Enum):
    TYPED = auto()
    DISPLACED = auto()  # the same arithmetic on other cells
    DROPPED = auto()  # it names fewer cells
    ADDED = auto()
    ARITHMETIC = auto()  # other arithmetic on the same cells
    OTHER = auto()


@dataclass(frozen=True)
class Suspect:
    """A cell, and its part in the uncertainty that it feeds."""

    cell: Cell
    is_line: Callable[[Cell], bool]  # whether a peer feeds the same budget
    on_chain: bool  # it holds an uncertainty or a factor of one, and not a value behind them
    in_budget: bool
    combines: bool  # it is a root, or a sum under one


def _named(graph: Graph, formula: Formula | None) -> set[Cell]:
    areas = [graph.book.used(area) for area in formula.areas] if formula else []
    return {c for a in areas for c in (a.cells() if a.height * a.width <= _LARGEST_RANGE else [a.first])}


@dataclass(frozen=True)
class Break:
    graph: Graph
    cell: Cell
    family: Family
    consensus: Consensus
    expected: Formula

    @cached_property
    def actual(self) -> Formula | None:
        return parsed(self.graph.book, self.cell)

    @cached_property
    def missing(self) -> set[Cell]:
        return _named(self.graph, self.expected) - _named(self.graph, self.actual)

    @cached_property
    def extra(self) -> set[Cell]:
        return _named(self.graph, self.actual) - _named(self.graph, self.expected)

    @property
    def kind(self) -> Kind:
        if self.actual is None or (self.expected.areas and not self.actual.areas):
            return Kind.TYPED
        if self.missing and self.extra:
            return Kind.DISPLACED if self.same_form else Kind.OTHER
        return Kind.DROPPED if self.missing else Kind.ADDED if self.extra else Kind.ARITHMETIC

    @property
    def same_form(self) -> bool:
        return self.actual is not None and form_of(self.actual.shape) == form_of(self.expected.shape)

    @property
    def agreeing(self) -> int:
        return len(self.consensus.agreeing)

    @property
    def is_alone(self) -> bool:
        """No other cell of the family differs, but for a first row or a total at its end."""
        ends = {*self.family.before[1:][-1:], *self.family.after[1:][-1:]}
        return all(c in self.consensus.agreeing or c in ends for c in self.family.peers)

    @property
    def is_flanked(self) -> bool:
        return sum(c in self.consensus.agreeing for c in self.family.nearest) == 2

    @cached_property
    def orphans(self) -> list[Cell]:
        """Figures that the copies would read here, and that now nothing reads."""
        return [c for c in self.missing if self.graph.number(c) and not self.graph.readers(c)]

    @property
    def calculates_with_more(self) -> bool:
        """And does not only have one more switch."""
        return not self.extra.isdisjoint(self.graph.sources(self.cell))

    @property
    def reads_own_line(self) -> bool:
        """The copies' formula reads cells across the family, and not along it."""
        peer = self.consensus.agreeing[0]
        return any(in_line(self.cell, c) and not in_line(peer, c) for c in self.missing) and self.consensus.is_work

    @property
    def reads_a_neighbours(self) -> bool:
        """In place of its own cell it reads one that a copy reads."""
        theirs = {c for peer in self.consensus.agreeing for c in _named(self.graph, parsed(self.graph.book, peer))}
        return self.kind is Kind.DISPLACED and self.extra <= theirs and not self.missing & theirs

    @property
    def only_numbers_differ(self) -> bool:
        texts = [_NUMBER.sub("0", f.shape.text) for f in (self.actual, self.expected) if f]
        return len(texts) == 2 and texts[0] == texts[1]

    @property
    def is_plain(self) -> bool:
        """Neither formula has a constant but an exponent: c·u, u/x or a square, and no divisor."""
        return not any(_CONSTANT.search(f.shape.text) for f in (self.actual, self.expected) if f)

    @cached_property
    def due(self) -> float | None:
        node = self.graph.tracer.trace(self.cell, self.expected.text)
        return value if type(value := value_of(node)) is float else None


def break_at(graph: Graph, suspect: Suspect) -> Fault | None:
    cell = suspect.cell
    if graph.book.anchor(cell) != cell or graph.number(cell) is None or has_a_copy(graph, cell):
        return None
    if cell in graph.invented or cell in graph.evaluator.kept:
        return None
    breaks = []
    for family in families_of(graph, cell, suspect.on_chain):
        majority = _majority(graph, family)
        if majority and majority.fits(cell):
            return None
        agreed = [majority] if majority else _twins(graph, cell, family) if suspect.on_chain else []
        breaks += filter(None, (_break(graph, cell, family, consensus) for consensus in agreed))
    judged = [(found, severity) for found in breaks if (severity := _severity(found, suspect)) and _is_possible(found)]
    if not judged:
        return None
    found, severity = max(judged, key=lambda pair: (pair[1] == "error", pair[0].family.is_run, pair[0].agreeing))
    return _fault(found, suspect, severity)


def _majority(graph: Graph, family: Family) -> Consensus | None:
    """Of the whole family; or of one side of a run, since the next block may start on the other."""
    sides = [family.before, family.after] if family.is_run and family.before and family.after else []
    for peers in (family.peers, *sides):
        if 2 * sum(peer in graph.book.formulas for peer in peers) > len(peers) > 1:
            consensus = Consensus(graph, peers)
            touches = not family.is_run or set(family.nearest) & set(consensus.agreeing)
            if 2 * len(consensus.agreeing) > len(peers) and touches:
                return consensus
    # Blocks that were each adapted by hand agree only in part.
    forms = Counter(filter(None, (relative(graph, peer) for peer in family.peers if not family.is_run)))
    usual = next((form for form, count in forms.most_common(1) if count > 2), None)
    return Consensus(graph, [peer for peer in family.peers if relative(graph, peer) == usual]) if usual else None


def _twins(graph: Graph, cell: Cell, family: Family) -> list[Consensus]:
    """Single formulas that this one may have been copied from."""
    own = parsed(graph.book, cell)
    peers = {relative(graph, peer): peer for peer in (family.nearest if family.is_run else family.peers[:6])}
    formulas = {peer: formula for peer in peers.values() if (formula := parsed(graph.book, peer))}
    if own is None:
        return [] if family.is_run else [Consensus(graph, [peer]) for peer in formulas]
    return [Consensus(graph, [peer]) for peer, formula in formulas.items() if _is_part_of(own, formula)]


def _is_part_of(part: Formula, whole: Formula) -> bool:
    """Whether its text is the other's, references aside, with at most something taken out."""
    rest = iter(_TOKEN.findall(whole.shape.text.upper()))
    return all(token in rest for token in _TOKEN.findall(part.shape.text.upper()))


def _break(graph: Graph, cell: Cell, family: Family, consensus: Consensus) -> Break | None:
    graph.spend(100)
    try:
        return Break(graph, cell, family, consensus, graph.book.formula(cell, consensus.formula_for(cell)))
    except Unsupported:
        return None


def _is_possible(found: Break) -> bool:
    """Whether the copies' formula makes sense in this cell, and would change it."""
    graph, cell, peers = found.graph, found.cell, set(found.family.peers)
    expected, actual = _named(graph, found.expected), _named(graph, found.actual)
    if any(
        area.is_cell and area.first in found.missing and graph.value(area.first) is None
        for area in found.expected.areas
    ):
        return False
    if found.due is None or (
        found.missing and not any(graph.number(c) is not None for c in found.missing) and not found.extra
    ):
        return False
    if cell in expected or any(cell in graph.cone(c) for c in found.missing if graph.is_formula(c)):
        return False
    if len(actual & peers) > 1 or (not found.is_flanked and (expected | actual) & peers):
        return False  # a total, or the start of a running one
    form = relative(graph, found.consensus.agreeing[0])
    if not expected & peers and any(relative(graph, reader) == form for reader in graph.readers(cell)[:10]):
        return False  # an input of the copies, which stands at their end
    own = statistics_in(graph, cell)
    if (
        own
        and found.kind is not Kind.ARITHMETIC
        and all(has_partner(graph, s) for s in own)
        and not found.reads_a_neighbours
    ):
        return False  # fewer readings, or one struck out of both the mean and the SD
    return not _is_on_a_diagonal(found)


def _is_on_a_diagonal(found: Break) -> bool:
    """As in a Kragten table, which breaks each row of plain links once."""
    if found.expected.shape.tree[0] != "slot":
        return False
    graph = found.graph
    corners = [moved(found.cell, (0, down, right)) for down in (-1, 1) for right in (-1, 1)]
    odd = [c for c in corners if graph.number(c) is not None and not has_a_copy(graph, c)]
    return found.kind is Kind.ADDED or any(sum(has_a_copy(graph, n) for n in neighbours(c)) > 1 for c in odd)


def _severity(found: Break, suspect: Suspect) -> Severity | None:
    if not suspect.on_chain:
        slip = found.kind is Kind.TYPED or found.reads_a_neighbours
        return "warning" if slip and found.is_flanked and found.is_alone and found.agreeing > 3 else None
    if any(map(suspect.is_line, found.consensus.agreeing)):
        return _among_lines(found, suspect)
    return _among_budgets(found, suspect) if found.agreeing > 1 else _beside_a_twin(found, suspect)


def _typed_for_a_reason(found: Break) -> bool:
    """A 0 for 'does not apply', or a figure of its own line taken as it is."""
    value = found.graph.value(found.cell)
    return not value or any(close(value, found.graph.number(c) or 0.0) for c in found.missing)


def _among_lines(found: Break, suspect: Suspect) -> Severity | None:
    if found.agreeing < 2 or not found.consensus.is_work:
        return None
    own_line = bool(found.missing) and all(in_line(found.cell, c) for c in found.missing)
    if found.kind is Kind.DISPLACED:
        if found.reads_a_neighbours and (own_line or found.orphans):
            return error_if(found.orphans and suspect.in_budget)
        return "warning" if found.orphans and own_line else None
    if found.kind is Kind.TYPED:
        if _typed_for_a_reason(found) or not found.orphans:
            return "warning" if found.is_flanked and found.agreeing > 2 and not _typed_for_a_reason(found) else None
        return (
            error_if(found.is_plain and found.is_alone and found.agreeing > 2 and suspect.in_budget)
            if found.is_alone
            else None
        )
    # A column of squares has nothing but squares in it.
    if not found.is_alone or not (found.is_plain or (found.kind is Kind.ARITHMETIC and "^" in found.expected.text)):
        return None
    if found.kind is Kind.DROPPED:
        return "warning" if own_line and all(found.graph.number(c) for c in found.missing) else None
    return (
        "warning"
        if found.kind is Kind.ARITHMETIC
        or (found.kind is Kind.ADDED and found.agreeing > 3 and found.calculates_with_more)
        else None
    )


def _among_budgets(found: Break, suspect: Suspect) -> Severity | None:
    firm = found.is_alone and found.agreeing > 2 and (found.is_flanked or bool(found.orphans))
    proved = firm and suspect.in_budget and found.family.is_run
    match found.kind:
        case Kind.TYPED if _typed_for_a_reason(found):
            return "warning" if firm and found.is_flanked else None
        case Kind.TYPED:
            likely = found.is_flanked or found.orphans or (found.is_alone and found.reads_own_line)
            return error_if(proved and found.is_flanked and found.consensus.is_work) if likely else None
        case Kind.DISPLACED if found.reads_a_neighbours:
            return error_if(proved)
        case Kind.DROPPED:
            return error_if(proved and found.orphans)
        case Kind.ARITHMETIC if found.only_numbers_differ:
            return "warning" if firm and found.family.is_run and found.expected.areas else None
        case Kind.ARITHMETIC:
            return "warning"
        case Kind.ADDED:
            return (
                "warning"
                if found.is_alone and found.calculates_with_more and (found.family.is_run or found.agreeing > 2)
                else None
            )
    shares = _named(found.graph, found.expected) - found.missing
    return (
        "warning"
        if found.is_alone and (found.orphans or (found.is_flanked and (shares or found.consensus.is_work)))
        else None
    )


def _beside_a_twin(found: Break, suspect: Suspect) -> Severity | None:
    """One other formula is no majority, so this is a doubt, and only where something seems to have been lost."""
    if found.kind is Kind.TYPED:
        return (
            "warning"
            if found.orphans and found.consensus.is_work and not _typed_for_a_reason(found) and not found.family.is_run
            else None
        )
    if found.kind is Kind.DISPLACED:
        return "warning" if found.reads_a_neighbours and found.orphans else None
    if found.kind is Kind.DROPPED:
        return (
            "warning" if suspect.combines and (found.orphans or (found.family.is_run and not found.same_form)) else None
        )
    worked = found.actual is not None and found.actual.shape.tree[0] not in ("slot", "value")
    return "warning" if found.kind is Kind.ARITHMETIC and worked and not found.same_form else None


def _fault(found: Break, suspect: Suspect, severity: Severity) -> Fault | None:
    graph, cell, formula, due = found.graph, found.cell, found.expected.text, found.due or 0.0
    value, typed, peers = graph.value(cell), found.kind is Kind.TYPED, sorted(found.consensus.agreeing)
    if close(abs(value), abs(due)) and not typed and severity != "error":
        return None
    names = ", ".join(graph.name(peer, cell) for peer in peers[:3]) + " and more" * (len(peers) > 3)
    like = f"Like its copies in {names}" if len(peers) > 1 else f"Like its twin in {names}"
    rounded = typed and _is_rounded(value, due)
    verb = "should" if severity == "error" and not rounded else "would"
    message = f"{holds(graph, cell)}. {like}, it {verb} hold ={shown_formula(formula)}."
    message += f" Nothing reads {graph.name(min(found.orphans), cell)} now." if found.orphans and not typed else ""
    if rounded:
        return (
            Fault(
                "typed-number",
                [cell],
                f"{message} The number is right today, and will not follow its inputs.",
                "warning",
            )
            if found.is_flanked or found.orphans
            else None
        )
    cells = [cell, *peers] if len(peers) == 1 else [cell]
    least = 0.0 if suspect.on_chain else MATERIAL
    return Fault(
        "typed-number" if typed else "odd-formula",
        cells,
        message,
        severity,
        {cell: formula},
        shown_in=None if suspect.in_budget else cell,
        if_harmless="warning" if severity == "error" else None,
        least_effect=least,
    )


def _is_rounded(typed: float, due: float) -> bool:
    digits = len(f"{abs(typed):.14e}".partition("e")[0].rstrip("0")) - 1
    return close(typed, due) or (digits > 1 and float(f"{due:.{digits}g}") == typed)
