"""A folder of copies, each compared with the master and with the others."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from kragten.audit.folders import Job
from kragten.audit.master.changes import DIFFERS, SAME
from kragten.audit.master.comparison import compared, own_report
from kragten.audit.master.validated import Master
from kragten.audit.report import AuditReport
from kragten.cells.address import Cell
from kragten.common.errors import KragtenError
from kragten.readers.workbooks import WorkbookFile

Runner = Callable[[Sequence[Path], Job[AuditReport]], list[AuditReport]]
_FEWEST_COPIES = 3  # that can show a number to be shared
_ONE_IN = 20  # of so many copies, one may differ from a number that is still taken as shared


@lru_cache(maxsize=1)  # so that a process reads it once, for all its copies
def _master(file: WorkbookFile, results: tuple[str, ...], pictured: bool) -> Master:
    return Master(file, results, pictured)


@dataclass(frozen=True)
class _Job:
    master: tuple[WorkbookFile, tuple[str, ...], bool]
    usual: Mapping[Path, Mapping[Cell, float]] = field(default_factory=dict)

    def __call__(self, file: WorkbookFile) -> AuditReport:
        return compared(_master(*self.master), file, self.usual.get(file.path, {}))


def review(
    file: WorkbookFile, files: Sequence[Path], run: Runner, results: Sequence[str] = (), pictured: bool = False
) -> tuple[AuditReport, tuple[AuditReport, ...]]:
    """The master's report, and one for each file. The master may be among them."""
    try:
        master = _master(*(key := (file, tuple(results), pictured)))
        if not master.formulas:
            raise KragtenError(f"{file.path}: the master has no formula, so there is nothing to compare copies with")
        own, copies = own_report(master), [path for path in files if not _is_the_same_file(path, file.path)]
        reports = dict(zip(copies, run(copies, _Job(key)), strict=True)) if copies else {}
        # The effect of a number can be worked out only once all copies have shown that it is no entry.
        if usual := _unusual(master, reports):
            reports.update(zip(usual, run(list(usual), _Job(key, usual)), strict=True))
        return own, tuple(reports.get(path, own) for path in files)
    finally:
        _master.cache_clear()


def _is_the_same_file(a: Path, b: Path) -> bool:
    return os.path.exists(a) and os.path.samefile(a, b)


def _unusual(master: Master, reports: Mapping[Path, AuditReport]) -> dict[Path, dict[Cell, float]]:
    """The number that the other copies and the master share, for each copy and cell that departs from it."""
    compared = {path: x._entries for path, r in reports.items() if (x := r.comparison) and x.status in (SAME, DIFFERS)}
    found, by_cell = defaultdict[Path, dict[Cell, float]](dict), defaultdict[Cell, dict[Path, float | None]](dict)
    for path, entries in compared.items() if len(compared) >= _FEWEST_COPIES else ():
        for cell in entries.keys() - master.constants.keys():
            by_cell[cell][path] = entries[cell]
    filled = sum(map(bool, compared.values()))
    for cell, own in by_cell.items():
        counts = Counter(own.values()) + Counter({master.graph.number(cell): len(compared) - len(own)})
        [(usual, count)] = counts.most_common(1)
        if usual is not None and len(compared) - count <= max(1, len(compared) // _ONE_IN):
            # Beside copies that nobody has filled in yet, every entry would seem to be a constant.
            odd = (p for p, x in own.items() if x not in (usual, None) and (filled > 1 or len(compared[p]) == 1))
            for path in odd:
                found[path][cell] = usual
    return dict(found)
