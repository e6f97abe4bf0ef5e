"""Finding that a cell breaks its copies, and saying so."""

import re
from collections import Counter
from dataclasses import replace

from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.differences import Break, Kind, Suspect, cells_named
from kragten.audit.copies.families import Family, families_of, has_a_copy
from kragten.audit.copies.forms import relative
from kragten.audit.copies.severity import severity_of
from kragten.audit.faults import MATERIAL, Fault
from kragten.audit.formulas.graph import Graph, close, moved, offset
from kragten.audit.formulas.layout import neighbours
from kragten.audit.formulas.readers import parsed
from kragten.audit.reading.statistics import has_partner, statistics_in
from kragten.cells.address import Cell
from kragten.cells.formula import Formula
from kragten.cells.values import Unsupported
from kragten.common.findings import Severity

_TOKEN = re.compile(r"[\w.]+|\S")


def break_at(graph: Graph, suspect: Suspect) -> Fault | None:
    cell = suspect.cell
    if graph.book.anchor(cell) != cell or graph.number(cell) is None or has_a_copy(graph, cell):
        return None
    if cell in graph.invented or cell in graph.evaluator.kept:
        return None
    breaks: list[Break] = []
    for family in families_of(graph, cell, suspect.on_chain):
        majority = _majority(graph, family)
        if majority and majority.fits(cell):
            return None
        twins = _twins(graph, cell, family) if suspect.on_chain and not majority else []
        agreed = [majority] if majority else twins
        breaks += filter(None, (_break(graph, cell, family, consensus) for consensus in agreed))
    judged = [
        (found, severity) for found in breaks if (severity := severity_of(found, suspect)) and _is_possible(found)
    ]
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
    places = {offset(cell, source) for source in graph.sources(cell)}

    def reads_alike(peer: Cell) -> bool:
        return len(places) > 2 and {offset(peer, c) for c in graph.sources(peer)} == places and has_a_copy(graph, peer)

    return [Consensus(graph, [peer]) for peer, f in formulas.items() if _is_part_of(own, f) or reads_alike(peer)]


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
    """Whether the copies' formula makes sense in this cell."""
    excuses = (_would_read_nothing, _would_be_circular, _ends_the_run, _has_other_readings, _is_on_a_diagonal)
    return not any(excuse(found) for excuse in excuses)


def _would_read_nothing(found: Break) -> bool:
    graph = found.graph
    if any(a.is_cell and a.first in found.missing and graph.value(a.first) is None for a in found.expected.areas):
        return True
    only_blanks = bool(found.missing) and not found.extra and all(graph.number(c) is None for c in found.missing)
    return found.due is None or only_blanks


def _would_be_circular(found: Break) -> bool:
    graph, cell = found.graph, found.cell
    reads_itself = cell in cells_named(graph, found.expected)
    return reads_itself or any(cell in graph.cone(c) for c in found.missing if graph.is_formula(c))


def _ends_the_run(found: Break) -> bool:
    """As a total, as the start of a running one, or as an input of the copies."""
    graph, peers = found.graph, set(found.family.peers)
    expected, actual = cells_named(graph, found.expected) & peers, cells_named(graph, found.actual) & peers
    if len(actual) > 1 or (not found.is_flanked and (expected or actual)):
        return True
    form = relative(graph, found.consensus.agreeing[0])
    return not expected and any(relative(graph, reader) == form for reader in graph.readers(found.cell)[:10])


def _has_other_readings(found: Break) -> bool:
    """Fewer of them, or one that was struck out of both the mean and the SD."""
    own = statistics_in(found.graph, found.cell)
    if not own or found.kind is Kind.ARITHMETIC:
        return False
    return all(has_partner(found.graph, statistic) for statistic in own) and not found.reads_a_neighbours


def _is_on_a_diagonal(found: Break) -> bool:
    """As in a Kragten table, which breaks each row of plain links once."""
    if not found.expected.shape.is_link:
        return False
    graph = found.graph
    corners = [moved(found.cell, (0, down, right)) for down in (-1, 1) for right in (-1, 1)]
    odd = [c for c in corners if graph.number(c) is not None and not has_a_copy(graph, c)]
    return found.kind is Kind.ADDED or any(sum(has_a_copy(graph, n) for n in neighbours(c)) > 1 for c in odd)


def _fault(found: Break, suspect: Suspect, severity: Severity) -> Fault | None:
    graph, cell, formula, due = found.graph, found.cell, found.expected.text, found.due or 0.0
    value, typed, peers = graph.value(cell), found.kind is Kind.TYPED, sorted(found.consensus.agreeing)
    if close(abs(value), abs(due)) and not typed and severity != "error":
        return None
    if typed and _is_rounded(value, due):
        fault = Fault("typed-number", "right today", [cell], {"copies": peers}, "warning", [{cell: formula}], vague=1)
        return replace(fault, shown_in=cell, of_copies=True) if found.is_flanked or found.orphans else None
    return Fault(
        "typed-number" if typed else "odd-formula",
        "copies" if len(peers) > 1 else "twin",
        [cell, *peers] if len(peers) == 1 else [cell],
        {"copies": peers, "unread": [] if typed else sorted(found.orphans)[:1]},
        severity,
        [{cell: formula}],
        shown_in=None if suspect.in_budget else cell,
        if_harmless="warning" if severity == "error" else None,
        least_effect=MATERIAL if not suspect.on_chain else 0.0 if typed or severity == "error" else MATERIAL / 2,
        vague=0 if typed else 2,
        of_copies=True,
    )


def _is_rounded(typed: float, due: float) -> bool:
    digits = len(f"{abs(typed):.14e}".partition("e")[0].rstrip("0")) - 1
    return close(typed, due) or (digits > 1 and float(f"{due:.{digits}g}") == typed)
