"""What `check` gives back. The audit's reports need it too, and must not wait for all of `propagation`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from kragten.common.errors import KragtenError, listed
from kragten.common.findings import Finding, has_error
from kragten.common.text import Printed, TextTable, columns, paragraph

if TYPE_CHECKING:
    from kragten.propagation.budget import Budget
    from kragten.propagation.output import Output


@dataclass(frozen=True, repr=False)
class Compared(Printed):
    """One model of a workbook: its budget at the inputs in the cells, and each output's figures in the sheet."""

    budget: Budget
    sheet: Mapping[str, Mapping[str, Any]]

    def _blocks(self) -> list[str]:
        statements = [*(f"  {text}" for text in self._statements), *(paragraph(text, "  ") for text in self._decisions)]
        return ["\n".join([self.budget.title, *statements]), self._table, *([f"  {self._note}"] if self._note else [])]

    @property
    def _statements(self) -> list[str]:
        return [_statement(self.budget[name], figures["statement"]) for name, figures in self.sheet.items()]

    @property
    def _decisions(self) -> list[str]:
        return [o.conformity.statement for o in self.budget.outputs.values() if o.conformity]

    @property
    def _table(self) -> TextTable:
        from kragten.propagation.output import second_order_matters

        rows: list[tuple[str, ...]] = [("Output", "u (workbook)", "u (Kragten)", "u (GUM)", "u (Monte Carlo)")]
        for name, o in self.budget.outputs.items():
            figures = self.sheet[name]["u"], o.u_kragten, o.u, o.monte_carlo and o.monte_carlo.u
            rows.append((name, *("none" if x is None else f"{x:.5g}" for x in figures)))
            if second_order_matters(o.u, o.u_second_order):
                own = self.sheet[name].get("u_second_order")
                rows.append(("  second order", "" if own is None else f"{own:.5g}", "", f"{o.u_second_order:.5g}", ""))
        return columns(rows, "lrrrr")

    @property
    def _note(self) -> str:
        from kragten.propagation.linearity import why_wider

        return "" if self.budget.warnings else why_wider(self.budget)


@dataclass(frozen=True, repr=False)
class CheckReport(Printed):
    file: str
    formulas: int
    models: tuple[Compared, ...]
    findings: tuple[Finding, ...]
    _agreed: str = ""  # what was compared in a template that has no model
    _sha256: str = ""  # where it is checked for a report

    @property
    def ok(self) -> bool:
        """Whether no error was found. There may be warnings."""
        return not has_error(self.findings)

    @property
    def _is_doubted(self) -> bool:
        return any(finding.severity == "warning" for finding in self.findings)

    @property
    def _has_results(self) -> bool:
        return bool(self._agreed or self.models)

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "FAILED. Do not use this workbook's results until the errors are mended."
        is_doubted, intact = self._is_doubted, f"All {self.formulas} formulas are intact"
        if not self._has_results:
            return f"Passed. {intact}; there are no results to compare yet."
        if self._agreed:
            agreed = self._agreed
        else:
            agreed = "give the model's Kragten figures" + ("" if is_doubted else "; analytic GUM and Monte Carlo agree")
        return f"{'Passed with warnings' if is_doubted else 'Passed'}. {intact}, and {agreed}."

    def require_ok(self) -> None:
        """Raise KragtenError, with the first error, unless the check passed."""
        if not self.ok:
            first = self.findings[0]
            hint = " More `steps` under [[implicit]] may help." if "did not converge" in first.message else ""
            raise KragtenError(f"the workbook fails its cross-check {listed(first.cells)}: {first.message}{hint}")

    def to_dict(self) -> dict[str, Any]:
        models = [{**model.budget.to_dict(), "sheet": model.sheet} for model in self.models]
        findings = [finding.to_dict() for finding in self.findings]
        return {"file": self.file, "ok": self.ok, "formulas": self.formulas, "models": models, "findings": findings}

    def _blocks(self) -> list[str]:
        # A failed workbook's statement must not be copied, nor be read as the one that Python has decided on.
        blocks = [x for own in self.models for x in (own._blocks() if self.ok else (own.budget.title, own._table))]
        return [*blocks, *map(str, self.findings), f"Cross-check of {self.file}\n  {self.verdict}"]


def _statement(output: Output, in_sheet: str | None) -> str:
    if in_sheet and output._is_refuted:
        return f"{output.statement}\n    in place of the Kragten table's {in_sheet}"
    return in_sheet or f"{output.name}: no result"
