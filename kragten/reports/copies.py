"""The review of a master's copies: a table of them, and each change and finding said once."""

from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from kragten.audit.master.changes import DIFFERS, MASTER, NO_COPY, SAME, Change, CopyResult, Figure, Figures
from kragten.audit.report import AuditReport
from kragten.common.errors import shortened
from kragten.common.findings import SEVERITIES, Finding, places
from kragten.common.text import capitalised, columns, counted, paragraph
from kragten.readers.sources import PathLike
from kragten.reports.standing import short_names
from kragten.reports.workbooks import Verdict, Workbooks, verdict_of

# The worst first: each with its tone on a page, and its words.
STATES = {
    "differs": ("error", "Differs"),
    "no copy": ("error", "No copy of this master"),
    "unread": ("unread", "Could not be read"),
    "doubt": ("warning", "Differs, to be settled"),
    "aside": ("partly", "Differs, but in no result"),
    "same": ("passed", "Same as the master"),
}
_MOST_RESULTS = 3  # of one copy in the table; JSON has them all
_MOST_IN_FULL = 5  # copies of which a terminal shows a shared change with its effect


class SharedChange(NamedTuple):
    """A change, in each copy that has it."""

    first: Change
    copies: dict[str, Change]  # by file

    @property
    def place(self) -> str:
        """Its cells in the master, if it has any there."""
        return places(list(dict.fromkeys(str(one.master_cell or one.cell) for one in self.first.cells)), 5)

    @property
    def by_sentence(self) -> dict[str, list[str]]:
        """The files, by what is to be said of each."""
        found: dict[str, list[str]] = {}
        for file, change in self.copies.items():
            is_moved = any(one.cell and one.master_cell not in (None, one.cell) for one in change.cells)
            place = f"It is at {places(change.finding.cells, 3)}." if is_moved else ""
            found.setdefault(f"{place} {change._in_copy}".strip(), []).append(file)
        return found


class ResultRow(NamedTuple):
    """One result of a copy, in words."""

    name: str
    value: str
    uncertainty: str
    by_master: str


@dataclass(frozen=True, repr=False)
class CopiesReport(Workbooks[AuditReport]):
    """The review of a master's copies. Each report in `workbooks` has a `comparison` with the master."""

    master: AuditReport

    @property
    def verdicts(self) -> list[Verdict]:
        """The verdicts on the copies, the worst first, and then on the master."""
        master = verdict_of(self.master, f"The master, {Path(self.master.file).name}")
        return [*(_verdict(report, self._names[report.file]) for report in self._copies), master]

    @property
    def tally(self) -> str:
        states = Counter(map(state_of, self._copies))
        return " ".join(f"{words}: {states[state]}." for state, (_, words) in STATES.items() if states[state])

    def to_html(self, file: PathLike | None = None) -> str:
        from kragten.reports.audit_html import audit_page, workbooks_page

        if file is not None and self._report_of(file) is self.master:
            return audit_page([self.master])
        own = self if file is None else replace(self, workbooks=(self._report_of(file),))
        results, states = list(map(rows_of, own._copies)), [STATES[state_of(report)] for report in own._copies]
        return workbooks_page("copies.html.j2", [self.master], review=own, results=results, states=states)

    @property
    def _reports(self) -> Sequence[AuditReport]:
        return self.master, *self.workbooks

    def to_dict(self) -> dict[str, Any]:
        def shared(first: Change, copies: dict[str, Change]) -> dict[str, Any]:
            own = {"rule": first.rule, "severity": first.severity, "kind": first.kind, "message": first._in_master}
            return own | {"master_cells": [x.master_cell for x in first.cells if x.master_cell], "files": list(copies)}

        reports = {"master": self.master.to_dict(), "workbooks": [report.to_dict() for report in self.workbooks]}
        return reports | {"changes": [shared(*one) for one in self._changes]}

    @cached_property
    def _copies(self) -> list[AuditReport]:
        """The worst first."""
        own = (r for r in self.workbooks if not (r.comparison and r.comparison.status == MASTER))
        return sorted(own, key=lambda report: (list(STATES).index(state_of(report)), report.ok))

    @cached_property
    def _names(self) -> dict[str, str]:
        return short_names([report.file for report in self._copies])

    @cached_property
    def _changes(self) -> list[SharedChange]:
        found: dict[Hashable, SharedChange] = {}
        for report in self.workbooks:
            for change in report.comparison.changes if report.comparison else ():
                found.setdefault((change.severity, change._key), SharedChange(change, {})).copies[report.file] = change
        return sorted(found.values(), key=lambda one: (SEVERITIES.index(one.first.severity), -len(one.copies)))

    @cached_property
    def _others(self) -> dict[Finding, list[str]]:
        """The errors and warnings that are no change and not the master's, each with its files."""
        found: dict[Finding, list[str]] = {}
        for report in self._copies:
            for finding in other_findings(report):
                found.setdefault(finding, []).append(report.file)
        return dict(sorted(found.items(), key=lambda own: SEVERITIES.index(own[0].severity)))

    @cached_property
    def _numbers(self) -> dict[str, list[tuple[int, str]]]:
        """The numbers that each file's changes and other findings have on the page, with their severities."""
        said: list[tuple[str, Iterable[str]]] = [(x.first.severity, x.copies) for x in self._changes]
        said += [(finding.severity, files) for finding, files in self._others.items()]
        found: dict[str, list[tuple[int, str]]] = {report.file: [] for report in self._copies}
        for number, (severity, files) in enumerate(said, 1):
            for file in files:
                found[file].append((number, severity))
        return found

    @property
    def _tone(self) -> str:
        findings = (finding for report in (self.master, *self._copies) for finding in report.findings)
        return _worst({finding.severity for finding in findings}, STATES[state_of(self._copies[0])][0])

    def _listed(self, files: Sequence[str]) -> str:
        return ", ".join(self._names[file] for file in files)

    def _blocks(self) -> list[str]:
        heading = f"{counted(len(self._copies), 'file')} compared with {self.master.file}"
        blocks = [f"{heading}\n{paragraph(self.tally, '  ')}"]
        blocks += [self._table(), *map(self._shared_text, self._changes)]
        blocks += [f"{paragraph(self._listed(files))}: {finding}" for finding, files in self._others.items()]
        moved = {self._names[r.file]: r.comparison.moved for r in self._copies if r.comparison and r.comparison.moved}
        if len(self._copies) <= _MOST_IN_FULL:
            blocks += [paragraph(f"Lined up first in {name}: {'; '.join(own)}.") for name, own in moved.items()]
        return [*blocks, f"The master, {self.master}"]

    def _table(self) -> str:
        rows: list[tuple[str, ...]] = [
            ("File", "Against the master", "Findings", "Result", "Value", "U", "By the master")
        ]
        for report in self._copies:
            own = self._names[report.file], STATES[state_of(report)][1], findings_in_short(report)
            for i, row in enumerate(rows_of(report) or [ResultRow("", "", "", "")]):
                rows.append((*(x * (not i) for x in own), shortened(row.name, 30), *row[1:]))
        used = [i for i in range(len(rows[0])) if i < 2 or any(row[i] for row in rows[1:])]
        return columns([[row[i] for i in used] for row in rows], "".join("llllrrr"[i] for i in used))

    def _shared_text(self, one: SharedChange) -> str:
        first, said = one.first, list(one.by_sentence.items())
        place = f" at {one.place}" if first.cells else ""
        lines = [first._in_master, *(f"{self._listed(own)}: {x}".rstrip(": ") for x, own in said[:_MOST_IN_FULL])]
        if rest := [file for _, files in said[_MOST_IN_FULL:] for file in files]:
            lines.append(f"Also in {self._listed(rest)}.")
        title = f"{first.severity.upper()} [{first.rule}]{place}, in {counted(len(one.copies), 'file')}"
        return "\n".join([title, *(paragraph(line, "  ") for line in lines)])


def state_of(report: AuditReport) -> str:
    if not report.comparison or report.comparison.status != DIFFERS:
        return {SAME: "same", NO_COPY: "no copy"}[report.comparison.status] if report.comparison else "unread"
    found = {change.severity for change in report.comparison.changes}
    return "differs" if "error" in found else "doubt" if "warning" in found else "aside"


def _verdict(report: AuditReport, name: str) -> Verdict:
    """A copy that is the same as its master is no better than that."""
    own, (tone, title) = verdict_of(report, name), STATES[state_of(report)]
    if not report.comparison:
        return own
    found = {tone, *(finding.severity for finding in (*report.findings, *report.comparison.inherited))}
    return replace(own, level=_worst(found, tone), title=title, reason=capitalised(findings_in_short(report)))


def _worst(tones: Container[str], otherwise: str) -> str:
    return next((word for word in SEVERITIES[:2] if word in tones), otherwise)


def other_findings(report: AuditReport) -> Iterator[Finding]:
    changes = {change.finding for change in report.comparison.changes} if report.comparison else set()
    return (finding for finding in report.findings if finding.severity != "note" and finding not in changes)


def findings_in_short(report: AuditReport) -> str:
    def counts(findings: Sequence[Finding]) -> str:
        found = Counter(finding.severity for finding in findings)
        return ", ".join(counted(found[word], word) for word in SEVERITIES[:2] if found[word])

    inherited = counts(report.comparison.inherited) if report.comparison else ""
    return "; ".join(filter(None, [counts(report.findings), inherited and f"the master's {inherited}"]))


def rows_of(report: AuditReport) -> list[ResultRow]:
    results = report.comparison.results if report.comparison else ()
    # Those that a change has moved are the ones to see.
    shown = sorted(results, key=lambda one: not _by_master(one))[:_MOST_RESULTS]
    names = Counter(one.name for one in results)
    rows = [
        ResultRow(one.name if one.name and names[one.name] == 1 else one.cell, *_words(one.figures), _by_master(one))
        for one in shown
    ]
    rest = len(results) - len(shown)
    return [*rows, ResultRow(f"and {rest:,} more", "", "", "")] if rest else rows


def _by_master(result: CopyResult) -> str:
    if result.by_master is None:
        return "not known"
    value, uncertainty = own = _words(result.by_master)
    mark = ", " if result.by_master.U is None else " ± " if value else "U = "
    return "" if own == _words(result.figures) else (value + mark * bool(uncertainty) + uncertainty).lstrip(", ")


def _words(figures: Figures) -> tuple[str, str]:
    """The value and U. A standard uncertainty, where the sheet has no U, says that it is one."""

    def word(x: Figure, digits: int) -> str:
        return f"{x:.{digits}g}" if isinstance(x, float) else shortened(x or "", 20)

    return word(figures.value, 7), word(figures.U, 4) or (word(figures.u, 4) and f"u = {word(figures.u, 4)}")
