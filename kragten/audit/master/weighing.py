"""From differences to changes: one for each cause, with its effect and its severity."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import moved, offset
from kragten.audit.master import wording
from kragten.audit.master.changes import Change, ChangedCell, Effect
from kragten.audit.master.constants import BookSetting, constants_changed, names_changed
from kragten.audit.master.counterparts import Difference, are_alike, differ
from kragten.audit.master.effects import Undoing, Values
from kragten.audit.master.formulas import Formulas
from kragten.audit.master.spelling import as_written
from kragten.audit.master.validated import Master, MasterResult, behind
from kragten.audit.wording import as_entered
from kragten.cells.address import Area, Cell
from kragten.cells.parser import as_typed
from kragten.common.findings import Severity

MOST_CAUSES = 20  # in one copy; the rest are said together, kind by kind
_DOUBTS = ("shared", "miscounted")  # these may be as they should
_MOST_TYPED = 3  # formulas that were typed over one by one; more are values that were pasted, which is one cause
_MOST_HIDDEN = 50  # cells that are listed


class _Outcome(NamedTuple):
    effects: tuple[Effect, ...] | None
    sentence: str


class Weighing:
    def __init__(self, master: Master, undoing: Undoing, own_results: Sequence[MasterResult]) -> None:
        """`own_results` are those of the copy's budgets, where the master shows none."""
        self._own_results = own_results
        self.master, self.undoing, self.formulas = master, undoing, undoing.formulas
        self._alignment, self._copy = self.formulas.alignment, self.formulas.alignment.copy
        self._names = list(names_changed(self._alignment))
        others = [*undoing.miscounted(), *constants_changed(self._alignment, undoing.constants)]
        self._differences = [*map(self._told_apart, self.formulas.differences), *others]

    @cached_property
    def results(self) -> Sequence[MasterResult]:
        return self._own_results or list(_results_in_copy(self.master, self.formulas))

    @cached_property
    def _listed(self) -> list[Cell]:
        return [cell for result in self.results for cell in result if cell]

    @cached_property
    def outputs(self) -> list[Cell]:
        """The copy's results and uncertainties, those of its new rows too."""
        own = dict.fromkeys(self._listed)
        own.update(dict.fromkeys(place for cell in self.master.outputs for place in self._alignment.places(cell)))
        return [*own, *(c for c, source in (self.formulas.filled | self.formulas.lacking).items() if source in own)]

    @cached_property
    def behind_outputs(self) -> set[Cell]:
        return behind(self._copy.graph, self.outputs)

    @cached_property
    def by_master(self) -> Values | None:
        """The copy with all its differences undone."""
        return self.undoing.without(self._that_matter)

    @cached_property
    def _that_matter(self) -> list[Difference]:
        return list(filter(self._matters, self._differences))

    def _matters(self, one: Difference) -> bool:
        return one.master in self.master.behind_outputs or one.cell in self.behind_outputs

    def _told_apart(self, one: Difference) -> Difference:
        """A formula that reads as the master's does may differ only by what its names stand for."""
        if one.kind != "changed" or not self._names or not (one.master and one.cell and one.pair):
            return one
        books = (self.master.book, one.master), (self._copy.book, one.cell)
        ours, theirs = (as_written(book, book.formulas.get(cell, ""), cell[0]) for book, cell in books)
        return replace(one, kind="name") if are_alike(self._alignment, one.pair, ours, theirs) else one

    def changes(self) -> Iterator[Change]:
        causes: dict[Hashable, list[Difference]] = {}
        for one in sorted((x for x in self._differences if x.kind != "name"), key=lambda x: not self._matters(x)):
            cause = self._cause(one)
            causes.setdefault(cause if cause in causes or len(causes) < MOST_CAUSES else cause[:2], []).append(one)
        for group in causes.values():
            yield self._change(sorted(group, key=lambda one: one.cell is not None))
        yield from self._of_names([one for one in self._differences if one.kind == "name"])

    def _cause(self, one: Difference) -> tuple[Hashable, ...]:
        if self.undoing.needs_deleted_cells(one):
            return "deleted", self._matters(one)
        if one.kind == "typed over" and self._are_values_pasted:
            return one.kind, self._matters(one)
        if wording.KINDS[one.kind][0] == wording.CONSTANT:
            return one.kind, self._matters(one), one.master
        graphs = (self.master.graph, one.master), (self._copy.graph, one.cell)
        forms = [cell and relative(graph, cell) for graph, cell in graphs]
        return one.kind, self._matters(one), forms[1] or forms[0]

    @cached_property
    def _are_values_pasted(self) -> bool:
        return sum(one.kind == "typed over" for one in self._differences) > _MOST_TYPED

    def _changed_cell(self, one: Difference) -> ChangedCell:
        master, copy = self.master.book, self._copy.book
        before = wording.entry_in(master, one.master)
        if one.master and one.kind == "shared":
            before = cast(float, self.undoing.constants[one.master][1])
        labels = one.master and master.label(one.master), one.cell and copy.label(one.cell)
        return ChangedCell(*labels, before, wording.entry_in(copy, one.cell))

    def _change(self, group: list[Difference]) -> Change:
        first, master, copy, cells = group[0], self.master, self._copy, tuple(map(self._changed_cell, group))
        (rule, in_master, in_copy), before, after = wording.KINDS[first.kind], cells[0].before, cells[0].after
        words = wording.spoken(before, wording.holds_a_formula(master.book, first.master), after)
        in_master = in_master.format(first.master and wording.named(master.graph, first.master), before=words)
        in_copy = in_copy.format(after=wording.spoken(after, wording.holds_a_formula(copy.book, first.cell), before))
        dues = {one.cell: text for one in group if one.cell and (text := self.undoing.due(one))}
        if first.cell in dues and first.master and dues[first.cell] != master.book.formulas[first.master]:
            in_copy += wording.WOULD_READ.format(wording.spoken(f"={as_typed(dues[first.cell])}", True, after))
        effects, said = self._outcome(group)
        said = wording.AS_AN_ENTRY if first.kind == "added" and effects == () and self._matters(first) else said
        severity: Severity = "note" if not self._matters(first) else "warning" if first.kind in _DOUBTS else "error"
        key = first.kind, *(one.master or one.cell for one in group), self._after(first)
        repairs = tuple((copy.book.label(cell), as_entered(text)) for cell, text in dues.items())
        sentences = in_master + wording.others_like(group), f"{in_copy} {said}".strip()
        return Change(rule, severity, first.kind, cells, effects, *sentences, key, repairs)

    def _after(self, one: Difference) -> Hashable:
        """What the copy has there, in the master's addresses. Which number was typed over a formula does not count."""
        if one.cell and (own := self._copy.formulas.get(one.cell)):
            ends = ((x.first, (x.sheet, x.bottom, x.right)) for x in own.operands if type(x) is Area)
            return own.mark, *(self._alignment.back(cell) for two in ends for cell in two)
        return None if one.kind == "typed over" else wording.entry_in(self._copy.book, one.cell)

    def _of_names(self, users: list[Difference]) -> Iterator[Change]:
        """A formula that has none of them in its text has it through another name."""
        patterns = [re.compile(rf"(?i)(?<![\w.]){re.escape(name)}(?![\w.])") for name, _, _ in self._names]
        texts = [self.master.book.formulas[one.master] if one.master else "" for one in users]
        owners = [next((i for i, name in enumerate(patterns) if name.search(text)), 0) for text in texts]
        for i, own in enumerate(self._names):
            group = [one for one, owner in zip(users, owners, strict=True) if owner == i]
            (effects, said), (in_master, in_copy) = self._outcome(group), wording.of_a_name(*own)
            severity: Severity = "error" if any(map(self._matters, group)) else "note"
            cells = tuple(map(self._changed_cell, group))
            yield Change(wording.CONSTANT, severity, "name", cells, effects, in_master, f"{in_copy} {said}", own[0])

    def of_setting(self, one: BookSetting) -> Change:
        effects, said = _Outcome(None if one.is_doubt and not one.cells else (), "")
        if one.undo:
            undone = self.undoing.values_of(replace(self._copy.book, **one.undo))
            effects, said = self._compared(self._copy.graph.shown.value, undone, True)
        is_doubt = one.is_doubt or (one.kind == "hidden" and not self.behind_outputs.isdisjoint(one.cells))
        severity: Severity = "error" if effects else "warning" if is_doubt else "note"
        listed = [Difference(one.kind, self._alignment.back(cell), cell) for cell in one.cells[:_MOST_HIDDEN]]
        cells, key = tuple(map(self._changed_cell, listed)), (one.sentence, *(x.master for x in listed))
        return Change(wording.CONSTANT, severity, one.kind, cells, effects, one.sentence, said, key)

    def _outcome(self, group: Sequence[Difference]) -> _Outcome:
        """What a change does to the results. One may hide another, so each is tried among the master's formulas."""
        graph, own = self._copy.graph, set(filter(self._matters, group))
        if not own:
            return _Outcome((), wording.NO_DEPENDENCE)
        after = graph.index.downstream(one.cell for one in own if one.cell) if graph.shown.kept else set()
        is_kept = any(one.master in self.master.graph.shown.kept for one in own)
        if is_kept or not after.isdisjoint(self.behind_outputs.intersection(graph.shown.kept)):
            return _Outcome(None, wording.NOT_RECALCULATED)
        others = [one for one in self._that_matter if one not in own]
        if others and all(map(self.undoing.is_in_place, self._that_matter)):
            return self._compared(self.undoing.without(others), self.by_master, False)
        return self._compared(graph.shown.value, self.undoing.without(list(own)) if others else self.by_master, True)

    def _compared(self, changed: Values | None, due: Values | None, is_as_shown: bool) -> _Outcome:
        if changed is None or due is None:
            return _Outcome(None, wording.NOT_UNDONE)
        found = [(cell, now, right) for cell in self.outputs if differ(now := changed(cell), right := due(cell))]
        effects = (Effect(self._copy.book.label(cell), *map(wording.as_figure, two)) for cell, *two in found)
        listed = set(self._listed)
        said = [one for one in found if one[0] in listed] or found
        return _Outcome(tuple(effects), wording.of_effects(self._copy.graph, said, is_as_shown))


def _results_in_copy(master: Master, formulas: Formulas) -> Iterator[MasterResult]:
    """The master's results on each duplicate of their sheet, and in each row that was filled."""
    alignment, fills = formulas.alignment, defaultdict[Cell, list[Cell]](list)
    for cell, source in formulas.filled.items():
        fills[source].append(cell)
    for result in master.results:
        first = next(filter(None, result))
        for pair in (pair for pair in alignment.pairs.values() if pair.master == first[0] and pair.to(first)):
            own = [named.to(c) if c and (named := alignment.seen_from(pair, c[0])) else None for c in result]
            yield MasterResult(*own)
            for by in (offset(place, cell) for place in filter(None, [pair.to(first)]) for cell in fills[place]):
                yield MasterResult(*(c and (moved(c, by) if alignment.is_new(moved(c, by)) else c) for c in own))
