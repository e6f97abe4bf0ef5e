"""What a part of the check finds, and what the live checks of a template say."""

from dataclasses import dataclass, replace

from kragten.cells.address import Cell
from kragten.check.report import Compared
from kragten.check.saved import Saved
from kragten.common.findings import Finding
from kragten.common.text import counted


@dataclass(frozen=True)
class Outcome:
    findings: list[Finding]
    agreed: str = ""  # what was compared, for the verdict of a template
    models: tuple[Compared, ...] = ()


def state_findings(saved: Saved, state: Cell, about: Cell | None = None) -> tuple[list[Finding], bool]:
    """What a line of live checks says, and whether it allows a result. `about` is the cell to name for it."""
    said, cells = str(saved.value(state)), (saved.label(about or state),)
    kind, _, text = said.partition(": ")
    if kind == "ok":
        return [], True
    if kind == "WARNING":
        return [Finding("method", "warning", cells, f"The workbook warns: {text}.")], True
    if said.startswith(("enter", "waiting")):
        return [Finding("incomplete", "note", cells, f"No result yet: {said}.")], False
    return [Finding("input", "error", cells, f"No result: {text or said}.")], False


def flag_findings(saved: Saved, flag: Cell, about: Cell | None = None) -> tuple[list[Finding], bool]:
    """The same for one sample of many. One that has no result spoils no other, so that is only a warning."""
    findings, has_result = state_findings(saved, flag, about)
    return [replace(f, severity="warning") if f.severity == "error" else f for f in findings], has_result


def results_agree(count: int, reference: str) -> str:
    """The verdict's words on the results; empty if nothing was compared."""
    return f"the {counted(count, 'result')} {'agrees' if count == 1 else 'agree'} with {reference}" if count else ""
