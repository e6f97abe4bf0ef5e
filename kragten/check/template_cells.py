"""The input cells of a template that has a table of samples, and the comparison of each sample."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kragten.cells.address import Cell
from kragten.check.decisions import as_in_sheet, decision_findings, typed_specification
from kragten.check.outcome import Outcome, flag_findings, results_agree
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import FoundBlock, TypedCells, area_under
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.common.progress import tracked
from kragten.model.specification import Specification
from kragten.propagation.output import Output
from kragten.sheets.input_cells.entries import VALUE


def settings_in(saved: Saved, described: Recorded) -> dict[str, Any]:
    """The settings as they are typed, and not as the workings read them."""
    block = FoundBlock(saved, TypedCells(), *described["block"])
    return {key: saved.entry(block.named(row, {"value": VALUE})["value"]) for key, row in described["settings"].items()}


def rows_in(saved: Saved, table: Sequence[Any]) -> dict[int, tuple[Cell, list[Any]]]:
    """The rows that are not empty, by their index, each with its first cell."""
    area = area_under(saved, *table)
    cells = ([(sheet, row + i, column) for sheet, row, column in area.firsts] for i in range(area.capacity))
    rows = {i: (own[0], [saved.entry(cell) for cell in own]) for i, own in enumerate(cells)}
    return {i: found for i, found in rows.items() if any(x is not None for x in found[1])}


def specification_of(settings: Mapping[str, Any], lower: float | None, upper: float | None) -> Specification:
    """The specification of the settings, with a sample's own limits."""
    own = {end: limit for end, limit in (("lower", lower), ("upper", upper)) if limit is not None}
    return typed_specification({**settings, **own})


def compare_samples(
    saved: Saved, described: Recorded, findings: list[Finding], result_of: Callable[[list[Any]], tuple[Output, float]]
) -> Outcome:
    """Each row against `result_of`, which gives its right output and the size of the terms that cancel in it."""
    compared = 0
    try:
        for index, (cell, row) in tracked(rows_in(saved, described["samples"]).items(), "Comparing the samples"):
            flags, has_result = flag_findings(saved, saved.cell(described["figures"]["Flag"], index), cell)
            findings += [*flags, *(_differences(saved, described, index, cell, *result_of(row)) if has_result else ())]
            compared += has_result
    except KragtenError as error:
        findings.append(unfounded(error))
    return Outcome(findings, results_agree(compared, "analytic GUM"))


def unfounded(error: KragtenError) -> Finding:
    return Finding("mismatch", "error", (), f"The workbook gives a result, but should not: {error}.")


def _differences(
    saved: Saved, described: Recorded, index: int, cell: Cell, want: Output, size: float
) -> Iterator[Finding]:
    got = {name: saved.entry(saved.cell(first, index)) for name, first in described["figures"].items()}
    for name, figure in {"Result": want.value, "u": want.u, "U": want.U}.items():
        tolerance = (1e-12 * (size + abs(want.value)) + 1e-6 * want.u) * (want.k if name == "U" else 1)
        x = got[name]
        if not (x is None if want._entered else type(x) is float and abs(x - figure) <= tolerance):
            message = f"For this sample the workbook's {name} is {got[name]}, and the model's is {figure:.10g}."
            yield Finding("mismatch", "error", (saved.label(cell),), message)
            return
    if cells := {key: saved.cell(first, index) for key, first in described.get("decisions", {}).items()}:
        own = as_in_sheet("this sample", want._specification, *(got[name] for name in ("Result", "u", "ν eff", "U")))
        yield from decision_findings(saved, cells, replace(want, name=own.name) if want._entered else own, cell)
