"""The command that audits anybody's workbooks."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from click import argument, command, option

from kragten.cli import options
from kragten.cli.console import show, show_json
from kragten.cli.progress_bar import progress_bar
from kragten.common.errors import KragtenError
from kragten.common.outputs import require_free, write_whole

if TYPE_CHECKING:
    from kragten.audit.report import AuditReport


@command(short_help="Find the mistakes in anybody's uncertainty workbooks.")
@argument("paths", nargs=-1, required=True, type=options.PATH)
@option("--against", type=options.PATH, metavar="MASTER", help="Name what differs from this validated workbook.")
@options.cells
@option("--lines", is_flag=True, help="Show each budget's table, as the sheet works it out.")
@options.report
@option("--annotate", type=options.PATH, help="Write a copy with the cells marked and commented.")
@options.force
@options.json
def audit(
    paths: Sequence[Path],
    against: Path | None,
    result: Sequence[str],
    cells: Sequence[str],
    lines: bool,
    report: Path | None,
    annotate: Path | None,
    force: bool,
    json: bool,
) -> None:
    """Is the uncertainty in this workbook right? If not, which cell is wrong, and by how much?

    PATHS are workbooks, folders of them, or patterns such as *.xlsx. With --against they are filled copies of MASTER,
    and --result names a result of MASTER, with its U.
    """
    from kragten.audit.folders import Job, audit_all, workbooks_in
    from kragten.audit.run import audit_file
    from kragten.readers.workbooks import read_workbook
    from kragten.reports.standing import terminal_text
    from kragten.reports.workbooks import Workbooks, write_annotated

    files, written = workbooks_in(paths), []
    _require_targets(files, against, report, annotate, force)
    if against and (cells or lines):
        flag = "--input" if cells else "--lines"
        raise KragtenError(f"{flag} does not go with --against; audit the master on its own")
    with progress_bar():
        # A file that is named alone is refused if it is broken.
        file = read_workbook(files[0]) if annotate or list(paths) == files[:1] else None

        def run(own: Sequence[Path], job: Job["AuditReport"]) -> list["AuditReport"]:
            return [job(file)] if file else audit_all(own, job)

        found: Workbooks[AuditReport]
        if against:
            from kragten.audit.master.review import review
            from kragten.reports.copies import CopiesReport

            master, copies = review(read_workbook(against), files, run, result, bool(report))
            found = CopiesReport(copies, master)
        else:
            named = partial(audit_file, results=result, inputs=cells, pictured=bool(report))
            found = Workbooks(tuple(run(files, named)))
        if report:
            write_whole(report, found.to_html().encode(), force, ".html")
            written.append(f"Wrote {report}")
        if annotate and file:
            losses = write_annotated(file, found.workbooks[0], annotate, force)
            written.append(". ".join([f"Wrote {annotate}", *losses]))
    if json:
        show_json(found.to_dict())
    else:
        show("\n".join([terminal_text(found.workbooks, True) if lines else str(found), *written]))
    sys.exit(0 if found.ok else 1)


def _require_targets(
    files: Sequence[Path], master: Path | None, report: Path | None, annotate: Path | None, force: bool
) -> None:
    from kragten.reports.workbooks import require_copy_name

    if annotate and len(files) > 1:
        raise KragtenError("--annotate takes one workbook at a time")
    if annotate:
        require_copy_name(annotate)
    if report:
        require_free(report, force, [*files, master], ".html")
    if annotate:
        require_free(annotate, True, [*files, master])
        if annotate.exists() and not force:  # --annotate *.xlsx takes the first workbook for the copy's name
            raise KragtenError(
                f"{annotate}: already exists, and the copy of {files[0]} would replace it. Give --annotate a new name; "
                "only if this file may go, use --force"
            )
