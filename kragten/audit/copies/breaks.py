"""Finding that a cell breaks its copies, and saying so."""

import math
import re
from collections import Counter
from dataclasses import replace

from kragten.audit.budget import NEARLY
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.differences import Break, Suspect, cells_named, severity_of
from kragten.audit.copies.families import Family, families_of, has_a_copy
from kragten.audit.copies.forms import relative
from kragten.audit.faults import MATERIAL, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, last_place, moved, offset
from kragten.audit.formulas.layout import DOWN, RIGHT, neighbours
from kragten.audit.reading.statistics import has_partner, statistics_in
from kragten.cells.address import Cell
from kragten.cells.errors import Unsupported
from kragten.cells.formula import Formula
from kragten.common.findings import Severity

_TOKEN = re.compile(r"[\w.]+|\S")


def break_at(graph: Graph, suspect: Suspect) -> Fault | None:
    cell = suspect.cell
    is_own = graph.book.anchor(cell) == cell and cell not in graph.invented and cell not in graph.evaluator.kept
    if not is_own or graph.number(cell) is None or ((was_meant := has_a_copy(graph, cell)) and not suspect.is_off):
        return None
    breaks: list[Break] = []
    for family in families_of(graph, cell, suspect.on_chain):
        majority = _majority(graph, family)
        if majority and majority.fits(cell):
            return None
        agreed = [majority] if majority else _twins(graph, cell, family) if suspect.on_chain and not was_meant else []
        breaks += filter(None, (_break(graph, cell, family, consensus) for consensus in agreed))
    if was_meant:
        fault = next((_fault(one, "warning", suspect) for one in breaks if _is_possible(one)), None)
        return fault and replace(fault, must_cure=True)
    judged = [(one, own) for one in breaks if (own := severity_of(one, suspect)) and _is_possible(one)]
    best = max(judged, key=lambda pair: (pair[1] == "error", pair[0].family.is_run, pair[0].agreeing), default=None)
    return best and _fault(*best, suspect)


def short_range(graph: Graph, suspect: Suspect) -> Fault | None:
    """A sum behind a budget, as of the squared residuals, that stops short of the run of copies which it adds up."""
    cell, is_behind = suspect.cell, suspect.on_chain and suspect.in_budget and not suspect.combines
    for area in (a for a in graph.areas(cell) if is_behind and a.size > 1 and "SUM" in graph.text(cell).upper()):
        way, last = DOWN if area.height > 1 else RIGHT, (area.sheet, area.bottom, area.right)
        for other in (moved(area.first, way, -1), moved(last, way)) if min(area.height, area.width) == 1 else ():
            is_copy = relative(graph, area.first) == relative(graph, last) == relative(graph, other) is not None
            if (
                is_copy
                and graph.number(other)
                and "SUM" not in "".join(map(graph.text, graph.dependents(other))).upper()
            ):
                return Fault("left-out", "copy", [cell, other], {}, "warning", edits.with_terms(graph, cell, [other]))
    return None


def _majority(graph: Graph, family: Family) -> Consensus | None:
    """The formula that most of a family share, or most of one side of a run, since a block may start on the other."""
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
    own = graph.formula(cell)
    peers = {relative(graph, peer): peer for peer in (family.nearest if family.is_run else family.peers)}
    formulas = {peer: formula for peer in peers.values() if (formula := graph.formula(peer))}
    if own is None:
        return [] if family.is_run else [Consensus(graph, [peer]) for peer in formulas]
    copied = [c for c in formulas if has_a_copy(graph, c)]
    places = {c: {offset(c, source) for source in graph.sources(c)} for c in (cell, *copied) if copied}
    alike = [c for c in copied if len(places[c]) > 2 and places[c] == places[cell]]
    return [Consensus(graph, [peer]) for peer, f in formulas.items() if _is_part_of(own, f) or peer in alike]


def _is_part_of(part: Formula, whole: Formula) -> bool:
    """Whether its text is the other's, references aside, with at most something taken out."""
    rest = iter(_TOKEN.findall(whole.shape.text.upper()))
    return all(token in rest for token in _TOKEN.findall(part.shape.text.upper()))


def _break(graph: Graph, cell: Cell, family: Family, consensus: Consensus) -> Break | None:
    graph.spend(100)
    try:
        expected, actual = graph.book.formula(cell, consensus.formula_for(cell)), graph.formula(cell)
    except Unsupported:
        return None
    theirs, own = cells_named(graph, expected), cells_named(graph, actual)
    return Break(graph, cell, family, consensus, expected, actual, theirs - own, own - theirs)


def _is_possible(found: Break) -> bool:
    """Whether the copies' formula makes sense in this cell."""
    graph, missing = found.graph, found.missing
    reads_nothing = any(a.is_cell and a.first in missing and graph.value(a.first) is None for a in found.expected.areas)
    only_blanks = missing and not found.extra and all(graph.number(cell) is None for cell in missing)
    if reads_nothing or only_blanks or any(found.cell in graph.upstream(cell) for cell in missing):
        return False
    return not (_ends_the_run(found) or _has_other_readings(found) or _is_on_a_diagonal(found) or math.isnan(found.due))


def _ends_the_run(found: Break) -> bool:
    """Whether the cell ends its run as a total, as the start of a running total, or as an input of the copies."""
    graph, peers = found.graph, set(found.family.peers)
    expected, actual = cells_named(graph, found.expected) & peers, cells_named(graph, found.actual) & peers
    if len(actual) > 1 or (not found.is_flanked and (expected or actual)):
        return True
    form = relative(graph, found.consensus.agreeing[0])
    return not expected and any(relative(graph, reader) == form for reader in graph.dependents(found.cell))


def _has_other_readings(found: Break) -> bool:
    """Fewer of them, or one that was struck out of both the mean and the SD."""
    own = statistics_in(found.graph, found.cell)
    is_of_cells = bool(own) and found.kind != "arithmetic" and not found.reads_a_neighbours
    return is_of_cells and all(has_partner(found.graph, statistic) for statistic in own)


def _is_on_a_diagonal(found: Break) -> bool:
    """Whether it breaks a row of plain links once, as the diagonal of a Kragten table does."""
    graph, corners = found.graph, [moved(found.cell, (0, down, right)) for down in (-1, 1) for right in (-1, 1)]
    odd = (c for c in corners if graph.number(c) is not None and not has_a_copy(graph, c))
    others = (sum(has_a_copy(graph, n) for n in neighbours(c)) > 1 for c in odd)
    return found.expected.shape.is_link and (found.kind == "added" or any(others))


def _fault(found: Break, severity: Severity, suspect: Suspect) -> Fault | None:
    cell, typed, peers = found.cell, found.kind == "typed", sorted(found.consensus.agreeing)
    value, facts = found.graph.figure(cell), {"copies": peers, "unread": [] if typed else sorted(found.orphans)[:1]}
    rule, reason = "typed-number" if typed else "odd-formula", "copies" if len(peers) > 1 else "twin"
    cells, shown_in = [cell, *peers] if len(peers) == 1 else [cell], None if suspect.in_budget else cell
    fault = Fault(rule, reason, cells, facts, severity, [found.expected.text], shown_in=shown_in, of_copies=True)
    if typed and abs(value - found.due) <= min(last_place(value) / 2, NEARLY * abs(value)):
        fault = replace(fault, reason="right today", severity="warning", shown_in=cell, vague=1)
        return fault if found.is_flanked or found.orphans else None
    least = MATERIAL if not suspect.on_chain else 0.0 if typed or severity == "error" else MATERIAL / 2
    harmless: Severity | None = "warning" if severity == "error" else None
    fault = replace(fault, if_harmless=harmless, least_effect=least, vague=0 if typed else 2)
    return None if close(abs(value), abs(found.due)) and not typed and severity != "error" else fault
