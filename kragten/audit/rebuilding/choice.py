"""The budgets of a workbook whose errors were repaired in memory, and which of them go into a model."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from kragten.audit.budget import SheetBudget
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import offset
from kragten.audit.named import cell_named
from kragten.audit.reading.budgets import read_again
from kragten.audit.run import Audit, audit_of, graph_of
from kragten.audit.search import Group
from kragten.cells.address import Cell, CopiedFormula
from kragten.common.errors import KragtenError, at, listed
from kragten.readers.workbooks import WorkbookFile

_MOST_ROUNDS = 3  # a repair may bring another error to light


@dataclass(frozen=True, eq=False)
class Chosen:
    """A budget that the audit read, or one of its copies."""

    group: Group
    root: Cell

    def at(self, cell: Cell) -> Cell:
        return self.group.sharing.at(cell, [self.root])[0]

    @cached_property
    def budget(self) -> SheetBudget | None:
        first = self.group.budget
        if self.root == first.root.cell:
            return first
        own = replace(first, root=replace(first.root, cell=self.root), result=first.result and self.at(first.result))
        return read_again(own, first.graph)

    @property
    def is_doubted(self) -> bool:
        """Whether a finding on its u is left."""
        own = (one for one in self.group.judged.faults if one.severity != "note" and not one.fault.beside)
        return any(x.fault.rule != "not-verified" and x.fault.shown_in in (None, self.group.budget.u_cell) for x in own)

    @property
    def u_cell(self) -> Cell:
        return self.at(self.group.budget.u_cell)

    @property
    def result(self) -> Cell | None:
        return self.group.budget.result and self.at(self.group.budget.result)


def repaired(file: WorkbookFile, audit: Audit) -> tuple[Audit, dict[Cell, str]]:
    """The audit of the workbook with its errors repaired, and those repairs. A doubt is left as it is."""
    repairs: dict[Cell, str] = {}
    for _ in range(_MOST_ROUNDS):
        if not (more := {cell: text for cell, text in _repairs(audit) if repairs.get(cell) != text}):
            break
        repairs |= more
        audit = audit_of(file, graph_of(audit.graph.shown.book.rewritten(more, {})))
    return audit, repairs


def _repairs(audit: Audit) -> Iterator[tuple[Cell, str]]:
    for group in audit.budgets:
        for cell, text in group.judged.repaired.budget.graph.rewritten.items():
            # The copies of a budget that share its mistake, each with its own cells.
            places = group.at([cell])
            yield from ((own, CopiedFormula(text).shifted(*offset(cell, own)[1:])) for own in places)


def all_found(audit: Audit) -> list[Chosen]:
    return [Chosen(group, root) for group in audit.budgets for root in group.roots]


def in_turn(audit: Audit, found: Sequence[Chosen], repairs: Collection[Cell]) -> list[Chosen]:
    """The budgets in order: one of each formula first, then those in no other budget, then those with a finding."""
    book, seen, turns = audit.graph.book, Counter[Hashable](), {}
    inner = book.upstream(cell for one in found for cell in book.precedents(one.root))
    for one in found:
        seen[form := relative(audit.graph, one.root)] += 1
        turns[one] = seen[form]
    mended = audit.graph.index.downstream(repairs) if repairs else set()
    return sorted(
        found, key=lambda x: (turns[x] > 1, x.root in inner, not (x.is_doubted or x.root in mended), turns[x])
    )


def picked(audit: Audit, found: Sequence[Chosen], results: Sequence[str]) -> list[Chosen]:
    """The budgets that `results` name, by the cell of their result, of their u, or of what is made from that."""
    chosen, label = [], audit.graph.book.label
    for text in results:
        with at(f"--result {text}"):
            cell = cell_named(audit.graph.book, text.rpartition("=")[2], None)
            own = [x for x in found if cell in (x.result, x.u_cell, *(x.at(m.cell) for m in x.group.budget.multiples))]
            if not own:
                known = f"; those found end in {listed(label(one.u_cell) for one in found)}" if found else ""
                raise KragtenError(f"no budget was found there{known}. Or name its inputs with --input CELL=UCELL")
        chosen += own
    return list(dict.fromkeys(chosen))
