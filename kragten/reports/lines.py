"""An audited budget's table in words and figures, the same in the terminal and on the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from kragten.audit.report import AuditedBudget
from kragten.audit.tabulation import AuditedLine
from kragten.common.errors import listed
from kragten.common.text import columns, paragraph

_FIGURES = {
    "Amount": "amount",
    "Divisor": "divisor",
    "u": "u",
    "Sensitivity": "sensitivity",
    "Contribution": "contribution",
}


@dataclass(frozen=True)
class BudgetTable:
    """A budget's table: the `lines` that are shown, and the smaller `rest` that there is no room for."""

    budget: AuditedBudget
    lines: Sequence[AuditedLine]
    rest: Sequence[AuditedLine]

    @classmethod
    def of(cls, budget: AuditedBudget, most: int | None = None) -> "BudgetTable":
        lines = budget.lines
        kept = set(map(id, sorted(lines, key=lambda line: -abs(line.share or 0.0))[:most]))
        return cls(budget, [x for x in lines if id(x) in kept], [x for x in lines if id(x) not in kept])

    @cached_property
    def headings(self) -> list[str]:
        """The headings, without the columns that would be empty, or would only repeat u."""
        divided = any(line.divisor not in (None, 1) for line in self.lines)
        filled = (name for name, key in _FIGURES.items() if any(getattr(x, key) is not None for x in self.lines))
        return [name for name in filled if divided or name not in ("Amount", "Divisor")]

    def figures(self, line: AuditedLine) -> list[str]:
        return ["" if (x := getattr(line, _FIGURES[name])) is None else f"{x + 0.0:.4g}" for name in self.headings]

    def place(self, line: AuditedLine) -> str:
        sheet = (self.budget.u_cell or self.budget.result_cell or "").rpartition("!")[0]
        return line.cell.removeprefix(f"{sheet}!")

    @property
    def unexplained(self) -> list[str]:
        """Each once, and without the budget's own reason."""
        said = (*(text for line in self.lines for text in line.unexplained), *self.budget.unexplained)
        texts = [text for text in dict.fromkeys(said) if text != self.budget.reason]
        smaller = listed(self.place(line) for line in self.rest if line.unexplained)
        return [*texts, f"The smaller lines of {smaller} are not proved; --lines says why."] if smaller else texts


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "< 0.1 %" if 0 < share < 0.0005 else f"{100 * share:.1f} %".replace("-", "−")


def lines_text(budget: AuditedBudget) -> str:
    table = BudgetTable.of(budget)
    holds = f" holds {budget.u_sheet:.5g}, as {budget.u_meaning}" if budget.u_sheet is not None else ""
    of = f" of {budget.result_cell}" if budget.u_cell and budget.result_cell else ""
    blocks = [paragraph(f"{budget.u_cell or budget.result_cell}{holds}{of}: {budget.status}. {budget.reason or ''}")]
    if rows := [(x.source, table.place(x), *table.figures(x), percent(x.share)) for x in table.lines]:
        blocks.append(columns([("Source", "Cell", *table.headings, "Share"), *rows], "ll".ljust(len(rows[0]), "r")))
    return "\n".join([*blocks, *(paragraph(text, "  ") for text in table.unexplained)])
