"""The audit as one self-contained page."""

import base64
import hashlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from kragten.audit.exhibits.parts import Exhibit, Picture, Role
from kragten.audit.report import AuditedBudget, AuditReport
from kragten.check.report import CheckReport
from kragten.common.findings import places
from kragten.reports.lines import BudgetTable, percent
from kragten.reports.pages import PAGE, rendered
from kragten.reports.standing import Report, short_names, standing_of, tally, worst_first

_LINKS = {
    "readings": "mean, SD and √n of readings",
    "type B": "divisors of type B terms",
    "copies": "agreement with its copies",
    "sensitivities": "sensitivity coefficients",
    "sum": "the sum of squares",
    "degrees of freedom": "degrees of freedom",
    "k": "the coverage factor",
}
_KINDS = {
    "Kragten table": "A Kragten table, which steps each input by its uncertainty.",
    "GUM table": "A table of inputs, each with its uncertainty and its sensitivity.",
    "propagation formula": "A formula that propagates the uncertainties of the inputs.",
    "sum of squares": "A sum of squares, with no formula for its result.",
    "named": "A budget whose result and inputs were named for the audit.",
}
_MOST_LINES = 30  # about half a page; JSON and --lines have them all
_FIGURES = ("as it stands", "as repaired", "by the GUM")


def audit_page(reports: Sequence[Report]) -> str:
    return workbooks_page("page.html.j2", reports, reports=worst_first(reports), tally=tally(reports))


def workbooks_page(template: str, shown: Sequence[Report], **context: Any) -> str:
    filters: dict[str, Callable[..., object]] = {"figure": _figure, "places": places, "percent": percent}
    shared = {
        "standing_of": standing_of,
        "is_ours": lambda report: isinstance(report, CheckReport),
        "roles_in": _roles_in,
        "figures_of": _figures_of,
        "figures_in": _figures_in,
        "spread_of": _spread_of,
        "table_of": lambda budget: BudgetTable.of(budget, _MOST_LINES),
    }
    script = (PAGE / "sources.js").read_text(encoding="utf-8")
    return rendered(
        template,
        filters,
        shared,
        names=short_names([report.file for report in shown]),
        links=_LINKS,
        in_words=lambda links: "; ".join(words for link, words in _LINKS.items() if link in links),
        kinds=_KINDS,
        unchecked=("not-recalculated", "limit", "no-budget"),
        links_checked=lambda report: Counter(link for budget in report.budgets for link in budget.checked),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **context,
    )


def _is_figure(x: float | None) -> bool:
    return x is not None and math.isfinite(x)


def _figure(x: float | None, digits: int = 4) -> str:
    return f"{x:.{digits}g}" if _is_figure(x) else "–"


def _roles_in(picture: Picture) -> list[Role]:
    used = {cell.role for _, row in picture.rows for cell in row}
    return [role for role in Role if role in used]


def _figures_of(budget: AuditedBudget) -> dict[str, float]:
    """The figures for u that it has, by name."""
    figures = zip(_FIGURES, (budget.u_sheet, budget.u_repaired, budget.u_gum), strict=True)
    return {name: abs(x or 0.0) for name, x in figures if _is_figure(x)}


def _figures_in(report: AuditReport) -> list[str]:
    """The names of those that any of its exhibits has."""
    shown = [_figures_of(report.budgets[exhibit.budgets[0]]) for exhibit in report._exhibits.budgets]
    return [name for name in _FIGURES if any(name in own for own in shown)]


def _spread_of(report: AuditReport, exhibit: Exhibit) -> list[str]:
    """The smallest and the largest u of its copies."""
    figures = [u or 0.0 for place in exhibit.budgets[1:] if _is_figure(u := report.budgets[place].u_sheet)]
    return list(dict.fromkeys(_figure(end(figures)) for end in (min, max))) if figures else []
