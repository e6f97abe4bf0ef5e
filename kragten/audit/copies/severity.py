"""How far a break proves a mistake.

Parallel budgets are alike throughout, so any difference between them counts. The lines of one budget differ in their
divisors and coefficients by nature, so there only a line that leaves its own figures unread counts.
"""

from kragten.audit.copies.differences import Break, Kind, Suspect, cells_named
from kragten.audit.faults import error_if
from kragten.audit.formulas.graph import close, in_line
from kragten.common.findings import Severity


def severity_of(found: Break, suspect: Suspect) -> Severity | None:
    if not suspect.on_chain:
        slip = found.kind is Kind.TYPED or found.reads_a_neighbours
        return _doubt_if(slip and found.is_flanked and found.is_alone and found.agreeing > 3)
    if not found.expected.areas and any(in_line(found.cell, peer, 1) for peer in found.consensus.agreeing):
        return None  # a 2 between two of =SQRT(3) is the divisor of another source
    if any(peer in suspect.lines for peer in found.consensus.agreeing):
        return _among_lines(found, suspect)
    return _among_budgets(found, suspect) if found.agreeing > 1 else _beside_a_twin(found, suspect)


def _doubt_if(likely: object) -> Severity | None:
    return "warning" if likely else None


def _typed_for_a_reason(found: Break) -> bool:
    """A 0 for 'does not apply', or a figure of its own line taken as it is."""
    value = found.graph.value(found.cell)
    return not value or any(close(value, found.graph.number(c) or 0.0) for c in found.missing)


def _among_lines(found: Break, suspect: Suspect) -> Severity | None:
    if found.agreeing < 2 or not found.consensus.is_work:
        return None
    own_line = bool(found.missing) and all(in_line(found.cell, c) for c in found.missing)
    no_divisor = found.is_alone and found.is_plain
    match found.kind:
        case Kind.DISPLACED if found.reads_a_neighbours and (own_line or found.orphans):
            return error_if(found.orphans and suspect.in_budget)
        case Kind.DISPLACED:
            return _doubt_if(found.orphans and own_line)
        case Kind.TYPED if _typed_for_a_reason(found):
            return None
        case Kind.TYPED if not found.orphans:
            return _doubt_if(found.is_flanked and found.agreeing > 2)
        case Kind.TYPED if found.is_alone:
            return error_if(no_divisor and found.agreeing > 2 and suspect.in_budget)
        case Kind.DROPPED:
            return _doubt_if(no_divisor and own_line and all(map(found.graph.number, found.missing)))
        case Kind.ARITHMETIC:  # a column of squares has nothing but squares in it
            return _doubt_if(no_divisor or (found.is_alone and "^" in found.expected.text))
        case Kind.ADDED:
            return _doubt_if(no_divisor and found.agreeing > 3 and found.calculates_with_more)
    return None


def _among_budgets(found: Break, suspect: Suspect) -> Severity | None:
    firm = found.is_alone and found.agreeing > 2 and (found.is_flanked or bool(found.orphans))
    proved = firm and suspect.in_budget and found.family.is_run
    match found.kind:
        case Kind.TYPED if _typed_for_a_reason(found):
            return _doubt_if(firm and found.is_flanked)
        case Kind.TYPED:
            likely = (
                (found.is_flanked and (found.family.is_run or found.consensus.is_work))
                or found.orphans
                or (found.is_alone and found.reads_own_line)
            )
            return error_if(proved and found.is_flanked and found.consensus.is_work) if likely else None
        case Kind.DISPLACED if found.reads_a_neighbours:
            return error_if(proved)
        case Kind.DROPPED:
            return error_if(proved and found.orphans)
        case Kind.ARITHMETIC if found.only_numbers_differ:
            return _doubt_if(firm and found.family.is_run and found.expected.areas)
        case Kind.ARITHMETIC:
            return "warning"
        case Kind.ADDED:
            return _doubt_if(
                found.is_alone and found.calculates_with_more and (found.family.is_run or found.agreeing > 2)
            )
    shares = cells_named(found.graph, found.expected) - found.missing
    return _doubt_if(found.is_alone and (found.orphans or (found.is_flanked and (shares or found.consensus.is_work))))


def _beside_a_twin(found: Break, suspect: Suspect) -> Severity | None:
    """One other formula is no majority, so this is a doubt, and only where something seems to have been lost."""
    match found.kind:
        case Kind.TYPED if not found.family.is_run:
            return _doubt_if(found.orphans and found.consensus.is_work and not _typed_for_a_reason(found))
        case Kind.DISPLACED:
            return _doubt_if(found.reads_a_neighbours and found.orphans)
        case Kind.DROPPED:
            return _doubt_if(suspect.combines and (found.orphans or (found.family.is_run and not found.same_form)))
        case Kind.ARITHMETIC:
            worked = found.actual is not None and found.actual.shape.tree[0] not in ("slot", "value")
            return _doubt_if(worked and not found.same_form)
    return None
