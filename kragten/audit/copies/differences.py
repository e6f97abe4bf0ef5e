"""How a cell differs from what its copies would hold in its place, and how far that proves a mistake.

Parallel budgets are alike throughout, so any difference between them counts. The lines of one budget differ in their
divisors and coefficients by nature, so there only a line that leaves its own figures unread counts.
"""

import math
import re
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.families import Family
from kragten.audit.copies.forms import form_of
from kragten.audit.faults import error_if
from kragten.audit.formulas.graph import Graph, close, in_line
from kragten.cells.address import Cell
from kragten.cells.formula import Formula
from kragten.cells.traced import value_of
from kragten.common.findings import Severity

_NUMBER = re.compile(r"(?<![\w^.])(?<!\^\()[0-9.]+")
_CONSTANT = re.compile(r"(?<![\w^.])(?<!\^\()(?<!,)[0-9.]+")  # other than an exponent
_LARGEST_RANGE = 400  # a larger one is a look-up table or a whole column, and stands for its first cell


class Suspect(NamedTuple):
    """A cell, and its part in the uncertainty that it feeds."""

    cell: Cell
    lines: Container[Cell] = ()  # the other cells that feed the same budget
    on_chain: bool = True  # it holds an uncertainty or a factor of one, and not a value behind them
    in_budget: bool = True
    combines: bool = False  # it is a root, or a sum under one
    is_off: bool = False  # from its result's derivatives, so even a slip that was made twice may show


def cells_named(graph: Graph, formula: Formula | None) -> set[Cell]:
    areas = [graph.book.used(area) for area in formula.areas] if formula else []
    return {c for a in areas for c in (a.cells() if a.size <= _LARGEST_RANGE else [a.first])}


@dataclass(frozen=True)
class Break:
    graph: Graph
    cell: Cell
    family: Family
    consensus: Consensus
    expected: Formula
    actual: Formula | None
    missing: set[Cell]  # the cells that only the expected formula names
    extra: set[Cell]

    @cached_property
    def due(self) -> float:
        """What the expected formula would give, or NaN. It is asked for last, since a long sum takes a while."""
        return x if type(x := value_of(self.graph.tracer.trace(self.cell, self.expected.text))) is float else math.nan

    @property
    def kind(self) -> Literal["typed", "displaced", "other", "dropped", "added", "arithmetic"]:
        """How it differs. "displaced" is the same arithmetic on other cells, and "arithmetic" the reverse."""
        if self.actual is None or (self.expected.areas and not self.actual.areas):
            return "typed"
        if self.missing and self.extra:
            return "displaced" if self.same_form else "other"
        return "dropped" if self.missing else "added" if self.extra else "arithmetic"

    @property
    def same_form(self) -> bool:
        return self.actual is not None and form_of(self.actual.shape) == form_of(self.expected.shape)

    @property
    def agreeing(self) -> int:
        return len(self.consensus.agreeing)

    @property
    def is_alone(self) -> bool:
        """Whether no other cell of the family differs, but for a first row or a total at its end."""
        ends = {*self.family.before[1:][-1:], *self.family.after[1:][-1:]}
        return all(c in self.consensus.agreeing or c in ends for c in self.family.peers)

    @property
    def is_flanked(self) -> bool:
        return sum(c in self.consensus.agreeing for c in self.family.nearest) == 2

    @cached_property
    def orphans(self) -> list[Cell]:
        """Figures that the copies would read here, and that now nothing reads."""
        return [c for c in self.missing if self.graph.number(c) and not self.graph.dependents(c)]

    @property
    def reads_a_neighbours(self) -> bool:
        """Whether, in place of its own cell, it reads one that a copy reads."""
        theirs = {c for peer in self.consensus.agreeing for c in cells_named(self.graph, self.graph.formula(peer))}
        return self.kind == "displaced" and self.extra <= theirs and not self.missing & theirs


def severity_of(found: Break, suspect: Suspect) -> Severity | None:
    if not suspect.on_chain:
        slip = found.kind == "typed" or found.reads_a_neighbours
        return _doubt_if(slip and found.is_flanked and found.is_alone and found.agreeing > 3)
    if not found.expected.areas and any(in_line(found.cell, peer, 1) for peer in found.consensus.agreeing):
        return None  # a 2 between two of =SQRT(3) is the divisor of another source
    if any(peer in suspect.lines for peer in found.consensus.agreeing):
        return _among_lines(found, suspect)
    return _among_budgets(found, suspect) if found.agreeing > 1 else _beside_a_twin(found, suspect)


def _doubt_if(likely: object) -> Severity | None:
    return "warning" if likely else None


def _typed_for_a_reason(found: Break) -> bool:
    """Whether it is a 0 for 'does not apply', or a figure of its own line taken as it is."""
    value = found.graph.figure(found.cell)
    return not value or any(close(value, found.graph.number(c) or 0.0) for c in found.missing)


def _among_lines(found: Break, suspect: Suspect) -> Severity | None:
    if found.agreeing < 2 or not found.consensus.is_work:
        return None
    own_line = bool(found.missing) and all(in_line(found.cell, c) for c in found.missing)
    no_divisor = found.is_alone and not any(_CONSTANT.search(f.shape.text) for f in (found.actual, found.expected) if f)
    match found.kind:
        case "displaced" if found.reads_a_neighbours and (own_line or found.orphans):
            return error_if(found.orphans and suspect.in_budget)
        case "displaced":
            return _doubt_if(found.orphans and own_line)
        case "typed" if not _typed_for_a_reason(found) and not found.orphans:
            return _doubt_if(found.is_flanked and found.agreeing > 2)
        case "typed" if not _typed_for_a_reason(found) and found.is_alone:
            return error_if(no_divisor and found.agreeing > 2 and suspect.in_budget)
        case "dropped":
            return _doubt_if(no_divisor and own_line and all(map(found.graph.number, found.missing)))
        case "arithmetic":  # a column of squares has nothing but squares in it
            return _doubt_if(no_divisor or (found.is_alone and "^" in found.expected.text))
    return _doubt_if(found.kind == "added" and no_divisor and found.agreeing > 3 and _calculates_with_more(found))


def _calculates_with_more(found: Break) -> bool:
    """Whether it calculates with its extra cells, and does not only have one more switch."""
    return found.same_form or not found.extra.isdisjoint(found.graph.sources(found.cell))


def _among_budgets(found: Break, suspect: Suspect) -> Severity | None:
    is_run, is_work, flanked = found.family.is_run, found.consensus.is_work, found.is_flanked
    firm = found.is_alone and found.agreeing > 2 and (flanked or bool(found.orphans))
    proved = firm and suspect.in_budget and is_run
    match found.kind:
        case "typed" if _typed_for_a_reason(found):
            return _doubt_if(firm and flanked)
        case "typed":
            across = any(in_line(found.cell, c) and not in_line(found.consensus.agreeing[0], c) for c in found.missing)
            likely = (flanked and (is_run or is_work)) or found.orphans or (found.is_alone and is_work and across)
            return error_if(proved and flanked and is_work) if likely else None
        case "displaced" | "dropped" if found.reads_a_neighbours or found.kind == "dropped":
            return error_if(proved and (found.reads_a_neighbours or found.orphans))
        case "arithmetic":
            is_number = len({_NUMBER.sub("0", f.shape.text) for f in (found.actual, found.expected) if f}) == 1
            return _doubt_if(not is_number or (firm and is_run and found.expected.areas))
        case "added":
            return _doubt_if(found.is_alone and _calculates_with_more(found) and (is_run or found.agreeing > 2))
    return _doubt_if(found.is_alone and (found.orphans or (flanked and is_work)))


def _beside_a_twin(found: Break, suspect: Suspect) -> Severity | None:
    """A warning where something seems lost. One other formula is no majority, so it is never an error."""
    match found.kind:
        case "typed" if not found.family.is_run:
            return _doubt_if(found.orphans and found.consensus.is_work and not _typed_for_a_reason(found))
        case "dropped":
            return _doubt_if(suspect.combines and (found.orphans or (found.family.is_run and not found.same_form)))
        case "arithmetic":
            worked = found.actual and found.actual.shape.tree[0] not in ("slot", "value")
            return _doubt_if(worked and not found.same_form)
    return _doubt_if(found.reads_a_neighbours and found.orphans)
