"""What `check` finds in a template that carries no model."""

from dataclasses import dataclass, replace

from kragten._findings import Finding
from kragten._text import counted
from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator


@dataclass(frozen=True)
class Outcome:
    findings: list[Finding]
    agreed: str = ""  # what was compared, for the verdict


def state_findings(evaluator: Evaluator, state: Cell, about: Cell | None = None) -> tuple[list[Finding], bool]:
    """What a line of live checks says, and whether it allows a result. `about` is the cell to name for it."""
    said, cells = str(evaluator.value(state)), (evaluator.book.label(about or state),)
    kind, _, text = said.partition(": ")
    if kind == "ok":
        return [], True
    if kind == "WARNING":
        return [Finding("method", "warning", cells, f"{text[0].upper()}{text[1:]}.")], True
    if said.startswith(("enter", "waiting")):
        return [Finding("incomplete", "note", cells, f"No result yet: {said}.")], False
    return [Finding("input", "error", cells, f"No result: {text or said}.")], False


def flag_findings(evaluator: Evaluator, flag: Cell, about: Cell | None = None) -> tuple[list[Finding], bool]:
    """The same for one sample of many. One that has no result spoils no other, so that is only a warning."""
    findings, has_result = state_findings(evaluator, flag, about)
    return [replace(f, severity="warning") if f.severity == "error" else f for f in findings], has_result


def results_agree(count: int, reference: str) -> str:
    """For the verdict; empty if nothing was compared."""
    return f"the {counted(count, 'result')} agree{'s' * (count == 1)} with {reference}" if count else ""
