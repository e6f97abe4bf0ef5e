"""What `check` can say of a sheet whose model is the user's own formula. Its derivatives are the audit's work."""

from kragten.check.outcome import Outcome, state_findings
from kragten.check.saved import Recorded, Saved


def check_own_formula(saved: Saved, described: Recorded) -> Outcome:
    findings, has_result = state_findings(saved, saved.cell(described["state"]))
    statement = saved.value(saved.cell(described["statement"]))
    agreed = f"they give {statement}. `kragten audit` compares u with exact derivatives"
    return Outcome(findings, agreed if has_result else "")
