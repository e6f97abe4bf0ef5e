"""What an audit gives back."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from kragten.audit.exhibits.parts import Exhibits
from kragten.audit.master.changes import Comparison
from kragten.audit.tabulation import AuditedLine
from kragten.common.findings import Finding, has_error
from kragten.common.text import Printed, columns, paragraph, plural

HINT = (
    "No uncertainty budget was found. Name it yourself, with the result's cell and that of its uncertainty, and "
    "each input's cell with its u: --result B7=C7 --input B2=C2 --input B4=0.5"
)
LINKS = ("readings", "type B", "copies", "sensitivities", "sum", "degrees of freedom", "k")
STATUSES = ("failed", "doubtful", "not verified", "arithmetic only", "passed")  # the worst first


@dataclass(frozen=True)
class AuditedBudget:
    """The verdict on one budget.

    `status` is passed, failed, doubtful, not verified, or, where nothing was found or proved, arithmetic only.
    `u_sheet` is what `u_cell` holds, which `u_meaning` names. `u_gum` and `u_repaired` are figures for that same cell.
    """

    kind: str
    result_cell: str | None
    u_cell: str | None
    value: float | None
    u_sheet: float | None
    u_gum: float | None
    status: str
    u_repaired: float | None = None
    checked: tuple[str, ...] = ()
    reason: str | None = None  # why it did not pass
    u_meaning: str = "standard uncertainty"
    unexplained: tuple[str, ...] = ()  # besides what its lines have
    _lines: Callable[[], tuple[AuditedLine, ...]] = field(default=tuple, repr=False, compare=False)

    @property
    def lines(self) -> tuple[AuditedLine, ...]:
        """The table that the sheet works out."""
        return self._lines()

    @property
    def not_checked(self) -> tuple[str, ...]:
        return tuple(link for link in LINKS if link not in self.checked)

    def to_dict(self) -> dict[str, Any]:
        own = {key: x for key, x in vars(self).items() if key[0] != "_"}
        figures = {key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in own.items()}
        lists = {"checked": self.checked, "not_checked": self.not_checked, "unexplained": self.unexplained}
        return {**figures, **{key: list(x) for key, x in lists.items()}, "lines": [x.to_dict() for x in self.lines]}

    @property
    def row(self) -> tuple[str, ...]:
        digits = ((self.value, 8), (self.u_sheet, 5), (self.u_gum, 5))
        figures = (f"{x:.{n}g}" if x is not None and math.isfinite(x) else "" for x, n in digits)
        return self.kind, self.result_cell or "", self.u_cell or "", *figures, self.status, ", ".join(self.checked)


@dataclass(frozen=True, repr=False)
class AuditReport(Printed):
    file: str
    sha256: str
    formulas: int
    recalculated: int
    mismatched: int
    budgets: tuple[AuditedBudget, ...]
    findings: tuple[Finding, ...]
    _named: int = field(default=0, compare=False)  # so many of the first budgets were named by the user
    _exhibits: Exhibits = field(default=Exhibits(), compare=False)
    comparison: Comparison | None = None  # with a master

    HEADINGS = ("Kind", "Result", "u in", "Value", "u (sheet)", "u (GUM)", "Status", "Checked")

    @property
    def ok(self) -> bool:
        """Whether no error was found, which is not to say that there is a budget, or that it was verified."""
        return not has_error([*self.findings, *(self.comparison.inherited if self.comparison else ())])

    @property
    def verdict(self) -> str:
        counts = Counter(finding.severity for finding in self.findings)
        found = ", ".join(f"{counts[word] or 'no'} {plural(word, counts[word])}" for word in ("error", "warning"))
        states = ", ".join(f"{n} {status}" for status, n in Counter(budget.status for budget in self.budgets).items())
        return f"{found.capitalize()}. " + (f"Budgets: {states}." if states else "No budget was judged.")

    @property
    def recalculation(self) -> str:
        counts = f"Formulas: {self.formulas}. Recalculated: {self.recalculated}."
        return f"{counts} Different from the stored result: {self.mismatched}."

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if key[0] != "_" and value is not None}
        own |= {"comparison": self.comparison.to_dict()} if self.comparison else {}
        return own | {key: [one.to_dict() for one in own[key]] for key in ("budgets", "findings")}

    def _blocks(self) -> list[str]:
        """The verdict, the findings, and one line for the rest. Figures are given only where they were asked for."""
        blocks = [f"{self.file}\n{paragraph(self.verdict, '  ')}", *map(str, self.findings)]
        if asked := self.budgets[: self._named]:
            blocks.append(columns([self.HEADINGS, *(budget.row for budget in asked)], "lllrrrll"))
        return blocks + ([self.recalculation] if self.sha256 else [])
