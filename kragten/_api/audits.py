"""The public functions for anybody's workbooks: auditing them, comparing them, and rebuilding their models."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from kragten._api.arguments import several
from kragten.common.collector import without_collector
from kragten.common.outputs import require_free, write_whole
from kragten.common.progress import Progress, counted_by
from kragten.readers.sources import PathLike

if TYPE_CHECKING:
    from openpyxl import Workbook

    from kragten.audit.rebuilding.report import Rebuilt
    from kragten.audit.report import AuditReport
    from kragten.check.report import CheckReport
    from kragten.readers.workbooks import WorkbookFile
    from kragten.reports.copies import CopiesReport
    from kragten.reports.workbooks import Workbooks

Paths = PathLike | Sequence[PathLike]


def audit_workbook(
    path: PathLike | Workbook, *, result: str | Sequence[str] = (), cells: Sequence[str] = ()
) -> AuditReport:
    """Audit anybody's workbook, given by its path or as an openpyxl workbook.

    Where no budget is found, name it: result="B7=C7", cells=["B2=C2", "B4=0.5"].
    """
    from kragten.audit.run import audit_file
    from kragten.readers.workbooks import from_openpyxl, read_workbook

    file = None if isinstance(path, str | os.PathLike) else from_openpyxl(path, "workbook")
    return audit_file(file or read_workbook(Path(path)), several(result), several(cells))


def audit_workbooks(
    paths: Paths, *, result: str | Sequence[str] = (), cells: Sequence[str] = (), progress: Progress | None = None
) -> Workbooks[AuditReport | CheckReport]:
    """Audit workbooks, folders or patterns. A file that cannot be read is a finding, and the rest go on.

    One that kragten wrote is checked as by `check_workbook`, unless a budget is named as for `audit_workbook`.
    `progress` is called with the workbooks done and due.
    """
    from kragten.audit.folders import audit_all
    from kragten.audit.run import audit_file
    from kragten.reports.workbooks import Workbooks

    named = partial(audit_file, results=several(result), inputs=several(cells), pictured=True)
    with counted_by(progress):
        job = named if result or cells else _checked_or_audited
        return Workbooks(tuple(audit_all(_workbooks(paths), job, on_all_cores=False)))


def audit_copies(
    copies: Paths,
    master: PathLike,
    *,
    result: str | Sequence[str] = (),
    report: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> CopiesReport:
    """Compare filled copies with their validated master. `copies` are workbooks, folders or patterns.

    `result` names a result of the master with its U, such as "B7=C8", where the audit finds none or another.
    `report` is the path of an HTML page to file.
    """
    from kragten.audit.folders import audit_all
    from kragten.audit.master.review import review
    from kragten.readers.workbooks import read_workbook
    from kragten.reports.copies import CopiesReport

    files = _workbooks(copies)
    if report:
        require_free(Path(report), force, [*files, master], ".html")
    run = partial(audit_all, on_all_cores=False)  # on Windows, a new process would run the caller's script again
    with counted_by(progress):
        own, compared = review(read_workbook(Path(master)), files, run, several(result), pictured=True)
    found = CopiesReport(compared, own)
    if report:
        write_whole(Path(report), found.to_html().encode(), force, ".html")
    return found


def rebuild_model(
    book: PathLike,
    path: PathLike | None = None,
    *,
    result: str | Sequence[str] = (),
    cells: Sequence[str] = (),
    force: bool = False,
) -> Rebuilt:
    """Turn the budgets of a workbook into a model file, which is written to `path` if there is one.

    `result` picks budgets by the cell of their result or their u. With `cells` it is as for `audit_workbook`.
    """
    from kragten.audit.rebuilding.rebuild import rebuild
    from kragten.readers.workbooks import read_workbook

    if path:
        require_free(Path(path), force, [book], ".toml")
    found = rebuild(read_workbook(Path(book)), several(result), several(cells))
    if path:
        write_whole(Path(path), found.text.encode(), force, ".toml")
    return found


def _workbooks(paths: Paths) -> list[Path]:
    from kragten.audit.folders import workbooks_in

    return workbooks_in([Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)])


def _checked_or_audited(file: WorkbookFile) -> AuditReport | CheckReport:
    """One of our own carries its model, so its check proves more than an audit could."""
    from kragten.audit.run import audit_of, graph_of
    from kragten.check.record import record_sheet
    from kragten.check.workbook import check_book

    with without_collector():
        if record_sheet(book := file.book()) is None:
            return audit_of(file, graph_of(book), pictured=True).report
        return replace(check_book(book, file.path), _sha256=file.sha256)
