"""What `check` and `audit` have to say about cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from kragten.common.errors import listed
from kragten.common.text import paragraph

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")  # the worst first


@dataclass(frozen=True)
class Finding:
    """A proved error, a doubt (warning) or a note for the record, about cells of which the first is the cause."""

    rule: str
    severity: Severity
    cells: tuple[str, ...]
    message: str
    # Those of the cells that only show the effect, or what the cause is compared with.
    _related: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _repairs: tuple[tuple[str, str], ...] = field(default=(), repr=False, compare=False)

    @property
    def repairs(self) -> list[dict[str, str]]:
        """The entries that were tried together, and ended the finding. Mostly there is one."""
        return [{"cell": cell, "formula": formula} for cell, formula in self._repairs]

    @property
    def repair(self) -> dict[str, str] | None:
        return next(iter(self.repairs), None)

    def to_dict(self) -> dict[str, Any]:
        own = {"rule": self.rule, "severity": self.severity, "cells": list(self.cells), "message": self.message}
        return {**own, "repair": self.repair, "repairs": self.repairs}

    def __str__(self) -> str:
        place = f" at {places(self.cells, 5)}" if self.cells else ""
        return f"{self.severity.upper()} [{self.rule}]{place}\n{paragraph(self.message, '  ')}"


def places(cells: Sequence[str], most: int = 8) -> str:
    """A list of cells, in which a sheet is named once for a run of its cells."""
    sheets = ["", *(cell[: cell.rfind("!") + 1] for cell in cells)]
    runs = zip(cells, pairwise(sheets), strict=True)
    return listed((cell.removeprefix(own) if own == last else cell for cell, (last, own) in runs), most)


def is_cause(finding: Finding, cell: str) -> bool:
    return cell not in finding._related


def has_error(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def by_severity(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda f: SEVERITIES.index(f.severity)))
