"""What a rule says of a cell. It is data: `wording` makes the sentence, and `judging` tries the repair."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from kragten.audit.formulas.edits import Edit, Repair
from kragten.cells.address import Cell
from kragten.common.findings import Severity

Proposal = str | Edit | Repair  # a formula for a fault's first cell, an edit of that, or formulas for several cells
MATERIAL = 0.01  # a change of u below this hardly shows in the two digits with which it is stated
NEGLIGIBLE = MATERIAL / 10  # and what adds less than this was left out with good reason


@dataclass(frozen=True)
class Fault:
    """A mistake that a rule sees, caused by its first cell. It stays an error only if a proposal repairs it."""

    rule: str
    reason: str  # which of the rule's sentences
    cells: Sequence[Cell]
    facts: Mapping[str, object] = field(default_factory=dict)  # for that sentence
    severity: Severity = "error"
    proposals: Iterable[Proposal] = ()
    should: float | None = None  # what the cell `shown_in` must show after a repair, if that is known
    shown_in: Cell | None = None  # if not the budget's root
    if_harmless: Severity | None = "warning"  # for a repair that changes nothing today; None drops the fault
    least_effect: float = 0.0  # below this share of u it is dropped
    vague: int = 0  # of two faults whose repairs do equally well, the less vague names the cause
    offered: bool = True  # False if the repair shows the contradiction, but the right figure is not known
    of_copies: bool = False  # its evidence is the cell's copies, and not the budget's table
    must_cure: bool = False  # it counts only if with its repair every line follows its derivative
    beside: bool = False  # it was seen from this budget, and lies where a copy of one of its cells is due

    @property
    def key(self) -> Hashable:
        return self.rule, self.reason, *self.cells


@dataclass(frozen=True)
class Settled:
    """A fault after its repair was tried."""

    fault: Fault
    severity: Severity
    message: str
    repair: Repair = field(default_factory=dict)


def error_if(proved: object) -> Severity:
    return "error" if proved else "warning"
