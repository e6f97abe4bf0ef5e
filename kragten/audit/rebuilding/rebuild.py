"""From a workbook to a model file, whose figures are worked out and set beside the sheet's before it is given back."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kragten.audit.formulas.graph import AS_TYPED, Graph, close
from kragten.audit.rebuilding.budgets import AGREEING, Carried, Rebuilder, as_named
from kragten.audit.rebuilding.choice import Chosen, all_found, in_turn, picked, repaired
from kragten.audit.rebuilding.draft import ModelDraft
from kragten.audit.rebuilding.report import SAME, Rebuilt, RebuiltOutput
from kragten.audit.rebuilding.written import written
from kragten.audit.report import HINT
from kragten.audit.run import Audit, audit_of, graph_of
from kragten.cells.address import Cell
from kragten.common.collector import without_collector
from kragten.common.errors import KragtenError, at, listed
from kragten.common.findings import places
from kragten.propagation.output import Output
from kragten.readers.workbooks import WorkbookFile

MOST_OUTPUTS = 25  # that a workbook of the model has room for
_MOST_FAILURES = 100  # budgets that are tried in vain
_NO_ROOM = f"The budgets in {{}}, since {MOST_OUTPUTS} are taken at most. Pick them with --result CELL."
_UNEXPLAINED = "they differ"


@dataclass
class _Taken:
    graph: Graph
    carried: list[Carried] = field(default_factory=list)
    failed: dict[str, list[str]] = field(default_factory=dict)  # the cells of u, by cause
    spare: list[str] = field(default_factory=list)  # those for which there was no room


def rebuild(file: WorkbookFile, results: Sequence[str] = (), inputs: Sequence[str] = ()) -> Rebuilt:
    """A workbook's model. `results` pick among the audit's budgets, or with `inputs` are the results of those."""
    original, draft = graph_of(file.book()), ModelDraft()
    with without_collector(), np.errstate(all="ignore"):
        audit = None if inputs else audit_of(file, original)
        with at(file.path):
            taken = _as_found(file, audit, draft, results) if audit else _as_named(original, draft, results, inputs)
            failed = [f"The budget in {places(cells, 4)}: {cause}." for cause, cells in taken.failed.items()]
            if not (carried := taken.carried):
                raise KragtenError(f"nothing can be carried over. {' '.join(failed[:3])}" if failed else HINT)
            remarks = list(dict.fromkeys(text for one in carried for text in one.remarks))
            symbols = list(dict.fromkeys(one.symbol for one in carried))
            text, outputs = written(taken.graph, draft, symbols, file.path.name, remarks)
        rows = tuple(_beside(original, one, outputs[one.symbol]) for one in carried)
        is_off = (row.agreement != SAME and math.isinf(x.cause.within) for x, row in zip(carried, rows, strict=True))
        ok = not failed and not any(is_off) and all(row.agreement != _UNEXPLAINED for row in rows)
        left_out = (*failed, *([_NO_ROOM.format(places(taken.spare, 6))] if taken.spare else []))
        return Rebuilt(str(file.path), text, rows, (*remarks, *_of_coverage(carried, outputs)), left_out, ok)


def _as_named(graph: Graph, draft: ModelDraft, results: Sequence[str], inputs: Sequence[str]) -> _Taken:
    graph.shown.recalculated()  # which shows the cells that cannot be
    graph.allowance = math.inf
    return _Taken(graph, list(as_named(graph, draft, results, inputs)))


def _as_found(file: WorkbookFile, original: Audit, draft: ModelDraft, results: Sequence[str]) -> _Taken:
    audit, repairs = repaired(file, original)
    found, book, taken = all_found(audit), audit.graph.book, _Taken(audit.graph)
    rebuilder = Rebuilder(original.graph, audit, repairs, {x.result: x for x in reversed(found) if x.result}, draft)
    done, spare, inside = dict[Chosen, Carried](), list[Chosen](), set[Cell]()

    def is_its_own(one: Chosen) -> bool:
        """A sum of squares that another budget takes in stands there, as the components of an input."""
        return bool(results or one.result) or one.root not in inside

    for one in filter(is_its_own, picked(audit, found, results) or in_turn(audit, found, repairs)):
        if not results and (len(done) >= MOST_OUTPUTS or sum(map(len, taken.failed.values())) >= _MOST_FAILURES):
            spare.append(one)
            continue
        try:
            done[one] = rebuilder.carried(one)
            inside |= book.upstream(book.precedents(one.root))
        except (KragtenError, ArithmeticError) as error:
            cause = str(error) if isinstance(error, KragtenError) else "its numbers are out of range"
            taken.failed.setdefault(cause, []).append(book.label(one.u_cell))
    taken.carried += (done[one] for one in sorted(filter(is_its_own, done), key=lambda one: one.root))
    taken.spare += (book.label(one.u_cell) for one in sorted(spare, key=lambda one: one.root))
    return taken


def _beside(graph: Graph, one: Carried, output: Output) -> RebuiltOutput:
    value = one.result and graph.as_shown(one.result)
    pairs = [(value, output.value)] * bool(one.result) + [(one.u_sheet, output.u)] * bool(one.u_cell)
    agreements = (SAME, AGREEING), one.cause, (_UNEXPLAINED, math.inf)
    agreement = next(words for words, tol in agreements if all(close(a or 0.0, b, tol) or tol > 1 for a, b in pairs))
    cells = [cell and graph.book.label(cell) for cell in (one.result, one.u_cell)]
    return RebuiltOutput(output.name, cells[0], cells[1], value, output.value, one.u_sheet, output.u, agreement)


def _of_coverage(carried: Sequence[Carried], outputs: Mapping[str, Output]) -> Iterator[str]:
    for k in dict.fromkeys(one.k for one in carried if one.k):
        if own := [outputs[x.symbol] for x in carried if x.k == k and not close(k, outputs[x.symbol].k, AS_TYPED)]:
            yield (
                f"The sheet's U of {listed(x.name for x in own)} has k = {k:.4g}. The model takes k from the degrees "
                f"of freedom, which give {own[0].k:.3g}; add --k {k:.4g} to a command for the sheet's."
            )
