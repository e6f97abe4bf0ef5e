"""What the comparison of a copy with its master gives back. It is plain data, which can pass between processes."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from kragten.cells.address import Cell
from kragten.common.findings import Finding, Severity

Figure = float | str | None  # what a cell shows
SAME, DIFFERS, NO_COPY, MASTER = "same", "differs", "no copy", "master"


@dataclass(frozen=True)
class ChangedCell:
    """A cell before and after, as it is typed. None stands for a blank, or for a cell with no counterpart."""

    master_cell: str | None
    cell: str | None
    before: Figure
    after: Figure


@dataclass(frozen=True)
class Effect:
    """A result or a u from the copy's entries: with this one change, and by the master's formulas."""

    cell: str
    value: Figure
    by_master: Figure


@dataclass(frozen=True)
class Change:
    """One cause, however often it was filled down. `effects` is None where they could not be worked out."""

    rule: str
    severity: Severity
    kind: str
    cells: tuple[ChangedCell, ...]
    effects: tuple[Effect, ...] | None
    _in_master: str  # the sentence that holds for every copy with this change
    _in_copy: str
    _key: Hashable = field(repr=False)  # the same in those copies
    _repairs: tuple[tuple[str, str], ...] = field(default=(), repr=False)

    @property
    def finding(self) -> Finding:
        cells = tuple(dict.fromkeys(one.cell for one in self.cells if one.cell))
        return Finding(self.rule, self.severity, cells, f"{self._in_master} {self._in_copy}".strip(), (), self._repairs)

    def to_dict(self) -> dict[str, Any]:
        own = {"rule": self.rule, "severity": self.severity, "kind": self.kind, "cells": list(map(asdict, self.cells))}
        return {**own, "effects": None if self.effects is None else list(map(asdict, self.effects))}


@dataclass(frozen=True)
class Figures:
    value: Figure = None
    u: Figure = None
    U: Figure = None


@dataclass(frozen=True)
class CopyResult:
    """A result of a copy. `by_master` is what its entries give with all changes undone, if that is known."""

    name: str
    cell: str
    figures: Figures
    by_master: Figures | None


@dataclass(frozen=True)
class Comparison:
    """A copy's `status`: same, differs, no copy or master. `inherited` findings are the master's too."""

    status: str
    results: tuple[CopyResult, ...] = ()
    changes: tuple[Change, ...] = ()
    moved: tuple[str, ...] = ()
    inherited: tuple[Finding, ...] = ()
    _entries: Mapping[Cell, float | None] = field(default_factory=dict, repr=False)  # where not as in the master

    def to_dict(self) -> dict[str, Any]:
        inherited = [{"rule": f.rule, "severity": f.severity, "cells": list(f.cells)} for f in self.inherited]
        own = {"status": self.status, "results": list(map(asdict, self.results)), "moved": list(self.moved)}
        return {**own, "changes": [change.to_dict() for change in self.changes], "inherited": inherited}
