"""What `check` can say of a sheet whose model is the user's own formula. Its derivatives are the audit's work."""

from collections.abc import Sequence
from typing import Any

from kragten.cells.evaluator import Evaluator
from kragten.sheets.outcome import Outcome, state_findings
from kragten.sheets.places import Place, needed


def check_own_formula(evaluator: Evaluator, record: dict[str, Any], places: Sequence[Place]) -> Outcome:
    described = record["general"]
    findings, has_result = state_findings(evaluator, needed(places, described["state"]))
    statement = evaluator.value(needed(places, described["statement"]))
    return Outcome(findings, f"they give {statement}. `kragten audit` compares u with exact derivatives" * has_result)
