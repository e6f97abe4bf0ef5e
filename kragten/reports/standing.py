"""How a workbook stands after its audit, in words for someone who signs it and does not read formulas."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from kragten.audit.report import AuditedBudget, AuditReport
from kragten.audit.wording import how_far
from kragten.check.report import CheckReport
from kragten.common.text import counted, paragraph
from kragten.reports.lines import lines_text

# The worst first.
LEVELS = {
    "error": "Needs correcting",
    "unread": "Could not be read",
    "warning": "Has open questions",
    "unjudged": "Not judged",
    "partly": "No mistake found, checked in part",
    "passed": "No mistake found",
}
Report = AuditReport | CheckReport
R = TypeVar("R", bound=Report)


@dataclass(frozen=True)
class Standing:
    level: str
    reason: str

    @property
    def title(self) -> str:
        return LEVELS[self.level]


def standing_of(report: Report) -> Standing:
    if isinstance(report, CheckReport):
        level = "warning" if report._is_doubted else "passed" if report._has_results else "unjudged"
        return Standing(level if report.ok else "error", report.verdict)
    found, states = Counter(f.severity for f in report.findings), Counter(b.status for b in report.budgets)
    if not report.sha256:
        return Standing("unread", report.findings[0].message.removeprefix(f"{report.file}: ").rstrip(".") + ".")
    if found["error"]:
        proved = f"The workbook has {counted(found['error'], 'error')}, proved from its own formulas."
        return Standing("error", proved + _concerning(states["failed"], report) + _worst_effect(report))
    if found["warning"]:
        doubts = f"No error was proved, but {counted(found['warning'], 'doubt')} should be settled before it is signed."
        return Standing("warning", doubts + _concerning(states["doubtful"] + states["not verified"], report))
    if not report.budgets:
        return Standing("unjudged", "No uncertainty budget was found in it, so nothing is said of its uncertainties.")
    count = len(report.budgets)
    budgets = "its uncertainty budget" if count == 1 else f"its {count:,} uncertainty budgets"
    if unproved := [budget for budget in report.budgets if budget.status != "passed"]:
        which = f"{len(unproved):,} of them" if states["passed"] else "it" if len(unproved) == 1 else "they"
        first = f"{unproved[0].u_cell or unproved[0].result_cell}: {unproved[0].reason}"
        return Standing("partly", f"No mistake was found in {budgets}, but {which} could not be proved. {first}")
    return Standing("passed", f"The formulas of {budgets} follow the GUM's law of propagation.")


def _concerning(count: int, report: AuditReport) -> str:
    if not count or len(report.budgets) == 1:
        return ""
    which = "all" if count == len(report.budgets) else f"{count:,}"
    return f" That concerns {which} of its {len(report.budgets):,} uncertainty budgets."


def misstated_by(budget: AuditedBudget) -> float:
    """How far its u is from the repaired one, as the size of a logarithm."""
    now, should = abs(budget.u_sheet or 0.0), abs(budget.u_repaired or 0.0)
    return abs(math.log(now) - math.log(should)) if 0 < now < math.inf and 0 < should < math.inf else 0.0


def _worst_effect(report: AuditReport) -> str:
    worst = max(report.budgets, key=misstated_by, default=None)
    if worst is None or misstated_by(worst) < 1e-3:
        return ""
    now, should = abs(worst.u_sheet or 0.0), abs(worst.u_repaired or 0.0)
    return f" The uncertainty in {worst.u_cell} is {now:.4g} instead of {should:.4g}{how_far(now, should)}."


def worst_first(reports: Sequence[R]) -> list[R]:
    def badness(report: Report) -> tuple[float, ...]:
        found = Counter(f.severity for f in report.findings)
        effect = max(map(misstated_by, report.budgets), default=0) if isinstance(report, AuditReport) else 0
        return list(LEVELS).index(standing_of(report).level), -effect, -found["error"], -found["warning"]

    return sorted(reports, key=badness)


def tally(reports: Sequence[Report]) -> str:
    levels = Counter(standing_of(report).level for report in reports)
    return " ".join(f"{title}: {levels[level]}." for level, title in LEVELS.items() if levels[level])


def short_names(files: Sequence[str]) -> dict[str, str]:
    """The files' names without the folders that they share."""
    levels = zip(*(Path(file).parts[:-1] for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {file: str(Path(*Path(file).parts[shared:])) for file in files}


def _has_much_to_say(report: Report) -> bool:
    is_named = isinstance(report, AuditReport) and bool(report._named)
    return is_named or any(finding.severity != "note" for finding in report.findings)


def terminal_text(reports: Sequence[Report], with_lines: bool = False) -> str:
    """The reports as text. Among many, one with no error or warning has one line, unless `with_lines`."""

    def in_full(report: Report) -> str:
        budgets = report.budgets if with_lines and isinstance(report, AuditReport) else ()
        return "\n\n".join([str(report), *map(lines_text, budgets)])

    if len(reports) == 1:
        return in_full(reports[0])
    ordered = [(report, with_lines or _has_much_to_say(report)) for report in worst_first(reports)]
    lines = (f"{report.file}: {report.verdict}" for report, is_long in ordered if not is_long)
    blocks = [*(in_full(report) for report, is_long in ordered if is_long), "\n".join(lines)]
    return "\n\n\n".join(filter(None, [*blocks, paragraph(f"{counted(len(reports), 'workbook')}. {tally(reports)}")]))
