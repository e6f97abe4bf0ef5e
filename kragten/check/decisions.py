"""A workbook's decisions and limits, against Python's for the same figures and input cells."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

from kragten.cells.address import Cell
from kragten.cells.values import Value
from kragten.check.saved import Saved
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.model.specification import PARTS, Specification
from kragten.propagation.conformity import NO_DECISION
from kragten.propagation.output import Output
from kragten.sheets.input_cells.specification import BAND_IS, BAND_WORDS


def typed_specification(entries: Mapping[str, Value]) -> Specification:
    """The specification that input cells hold. An empty one is None in `entries`."""
    parts = {key: entry for key in PARTS if (entry := entries.get(key)) is not None}
    of = next((of for of, word in BAND_WORDS.items() if word.lower() == str(entries[BAND_IS]).lower()), None)
    if of is None:
        raise KragtenError(f"{BAND_IS} must be picked from its list")
    if of and type(size := parts.get("guard_band")) is float and size >= 0:
        parts["guard_band"] = f"{size!r} {of}"
    return Specification().changed(parts)


def as_in_sheet(name: str, against: Specification | None, value: Any, u: Any, dof: Any, expanded: Any) -> Output:
    """An output with the figures of a workbook's cells, where infinite degrees of freedom are no number."""
    dof = dof if type(dof) is float else math.inf
    return Output(name, value, u, u, dof, math.nan, expanded, "", (), {}, _specification=against)


def judgement_of(output: Output) -> dict[str, float | str | None]:
    """An output's decision and limit, by the keys of the recorded cells."""
    below, decided = output._below, output.conformity
    return {
        "below": output.below,
        "limit": below.limit if below and math.isfinite(below.limit) else None,
        "decision": (decided.decision or NO_DECISION) if decided else None,
        "probability": decided.probability if decided else None,
    }


def decision_findings(
    saved: Saved, cells: Mapping[str, Cell], output: Output, about: Cell | None = None
) -> Iterator[Finding]:
    """The first difference. `output` has the workbook's own figures, which were compared already."""
    for key, want in judgement_of(output).items():
        got = saved.entry(cells[key])
        tolerance = {"abs_tol": 1e-5} if key == "probability" else {"rel_tol": 1e-9}
        are_numbers = isinstance(got, float) and isinstance(want, float)
        if not (math.isclose(cast(float, got), cast(float, want), **tolerance) if are_numbers else got == want):
            message = f"The workbook's {key} for {output.name} is {got or 'empty'}, and should be {want or 'empty'}."
            yield Finding("mismatch", "error", (saved.label(about or cells[key]),), message)
            return
