"""The reports of several workbooks: their verdicts, their page and their annotated copies."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from kragten.audit.report import AuditReport
from kragten.common.errors import KragtenError
from kragten.common.files import PACKAGE_SUFFIXES
from kragten.common.outputs import require_free, write_whole
from kragten.common.text import Printed
from kragten.readers.sources import PathLike
from kragten.readers.workbooks import WorkbookFile, read_workbook
from kragten.reports.standing import R, Report, short_names, standing_of, tally, terminal_text, worst_first


@dataclass(frozen=True)
class Verdict:
    """How one file stands. `level` is error, unread, warning, unjudged, partly or passed.

    `name` is `file` without the folders that all share. It is `audited` if it was read, and not `check`ed instead.
    """

    file: str
    name: str
    level: str
    title: str
    reason: str
    audited: bool


@dataclass(frozen=True, repr=False)
class Workbooks(Printed, Generic[R]):
    """The audit of several files, with a report for each in `workbooks`."""

    workbooks: tuple[R, ...]

    @property
    def ok(self) -> bool:
        """Whether no error was found in any of the files."""
        return all(report.ok for report in self._reports)

    @property
    def verdicts(self) -> list[Verdict]:
        """The worst first."""
        names = short_names([report.file for report in self.workbooks])
        return [verdict_of(report, names[report.file]) for report in worst_first(self.workbooks)]

    @property
    def tally(self) -> str:
        """How many files have each verdict."""
        return tally(self.workbooks)

    def to_dict(self) -> dict[str, Any]:
        return {"workbooks": [report.to_dict() for report in self.workbooks]}

    def to_html(self, file: PathLike | None = None) -> str:
        """The page to file: of all the workbooks, or of one."""
        from kragten.reports.audit_html import audit_page

        return audit_page(self.workbooks if file is None else [self._report_of(file)])

    def annotate(self, file: PathLike, path: PathLike, *, force: bool = False) -> list[str]:
        """Write a copy of one workbook with its cells marked and commented. Gives what it lacks of the original."""
        if not isinstance(report := self._report_of(file), AuditReport) or not report.sha256:
            raise KragtenError(f"{file}: it was not audited, so there is nothing to mark in it")
        require_copy_name(Path(path))
        require_free(Path(path), force, [one.file for one in self._reports])
        if (original := read_workbook(Path(file))).sha256 != report.sha256:
            raise KragtenError(f"{file}: it has changed since its audit; audit it again")
        return write_annotated(original, report, Path(path), force)

    @property
    def _reports(self) -> Sequence[R]:
        return self.workbooks

    def _report_of(self, file: PathLike) -> R:
        if not (report := next((one for one in self._reports if Path(one.file) == Path(file)), None)):
            raise KragtenError(f"{file}: it is not among the workbooks of this audit")
        return report

    def _blocks(self) -> list[str]:
        return [terminal_text(self.workbooks)]


def verdict_of(report: Report, name: str) -> Verdict:
    own, is_audited = standing_of(report), isinstance(report, AuditReport) and bool(report.sha256)
    return Verdict(report.file, name, own.level, own.title, own.reason, is_audited)


def require_copy_name(path: Path) -> None:
    if path.suffix.lower() not in PACKAGE_SUFFIXES:
        raise KragtenError(f"{path}: the copy's name must end in .xlsx, or in .xlsm to keep macros")


def write_annotated(file: WorkbookFile, report: AuditReport, path: Path, force: bool) -> list[str]:
    from kragten.reports.annotated.copy import annotated_copy

    content, losses = annotated_copy(file, report, path.suffix.lower())
    write_whole(path, content, force)
    return losses
