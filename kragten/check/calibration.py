"""The cross-check of a calibration workbook: each sample's figures against those of a model made from its cells."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kragten.cells.address import Cell
from kragten.check.outcome import Outcome, flag_findings, results_agree, state_findings
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import FoundBlock, Typed, area_under
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.common.progress import tracked
from kragten.model.calibration import Calibration
from kragten.model.fields import Document
from kragten.model.file import parse_model
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget
from kragten.propagation.output import Output
from kragten.sheets.templates.calibration.curve import DETECTION
from kragten.sheets.templates.calibration.entry import RESPONSES, WEIGHTS
from kragten.sheets.yellow.entries import VALUE


def check_calibration(saved: Saved, described: Recorded) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome(findings)
    sheet = _Sheet(saved, described)
    compared = 0
    try:
        findings += sheet.curve_differs()
        for index, (cell, row) in tracked(sheet.samples.items(), "Comparing the samples"):
            flags, has_result = flag_findings(saved, sheet.figure("Flag", index), cell)
            findings += flags
            findings += sheet.differences(index, cell, row) if has_result else []
            compared += has_result
    except KragtenError as error:
        findings.append(Finding("mismatch", "error", (), f"The workbook gives a result, but should not: {error}."))
    return Outcome(findings, results_agree(compared, "analytic GUM"))


class _Sheet:
    """Reads the yellow cells themselves, and not what the workings make of them."""

    def __init__(self, saved: Saved, described: Recorded) -> None:
        self._saved, self._described = saved, described
        block = FoundBlock(saved, Typed(), *described["block"])
        self._settings: dict[str, Any] = {
            name: self._saved.entry(block.named(row, {"value": VALUE})["value"])
            for name, row in described["settings"].items()
        }
        rows = [row for _, row in self._rows("standards").values()]
        self._points = [[x, y] for x, *responses in rows for y in responses if y is not None]
        self.samples = self._rows("samples")

    def _rows(self, table: str) -> dict[int, tuple[Cell, list[Any]]]:
        """By their index, those that are not empty, each with its first cell."""
        headings, capacity = self._described[table]
        area = area_under(self._saved, headings, capacity)
        cells = ([(sheet, row + i, column) for sheet, row, column in area.firsts] for i in range(area.capacity))
        rows = {i: (own[0], [self._saved.entry(cell) for cell in own]) for i, own in enumerate(cells)}
        return {i: found for i, found in rows.items() if any(x is not None for x in found[1])}

    def figure(self, name: str, index: int) -> Cell:
        return self._saved.cell(self._described["figures"][name], index)

    def _document(self, responses: Sequence[float], factor: float, u_rel: float) -> Document:
        weights = WEIGHTS[self._settings["weights"].lower()].format(x="x", y="y")
        return {
            "equations": "result = c * stock * dilution",
            "outputs": {"result": {}},
            "inputs": {
                "c": {"read": "y", "against": "x", "responses": responses},
                "stock": {"value": 1.0, "u": self._settings["stock"]},
                "dilution": {"value": factor, "u_rel": u_rel},
            },
            "data": {
                "columns": {"x": {}, "y": {}},
                "rows": self._points,
                "fit": self._settings["fit"].lower(),
                "weights": weights,
            },
        }

    def _result(self, row: Sequence[Any]) -> Output:
        responses, (factor, u_rel) = [y for y in row[1 : 1 + len(RESPONSES)] if y is not None], row[-2:]
        if u_rel is None:
            u_rel = 0.0 if factor in (None, 1) else self._settings["dilution"]
        model = parse_model(self._document(responses, factor or 1.0, u_rel), "calibration")
        return linear_budget(model.measurement(), Coverage(self._settings["p"], self._settings["k"]))["result"]

    def differences(self, index: int, cell: Cell, row: Sequence[Any]) -> Iterator[Finding]:
        want = self._result(row)
        size = max(abs(x) for x, _ in self._points) * abs(row[-2] or 1.0) + abs(want.value)
        tolerance = 1e-12 * size + 1e-6 * want.u
        wanted: Mapping[str, float] = {"Result": want.value, "u": want.u, "U": want.U}
        for name, figure in wanted.items():
            got = self._saved.value(self.figure(name, index))
            if type(got) is not float or abs(got - figure) > tolerance * (want.k if name == "U" else 1):
                message = f"For this sample the workbook's {name} is {got}, and the model's is {figure:.10g}."
                yield Finding("mismatch", "error", (self._saved.label(cell),), message)
                return

    def curve_differs(self) -> Iterator[Finding]:
        model = parse_model(self._document([], 1.0, 0.0), "calibration")
        assert model.data
        curve = Calibration(model.data, model.fixed)
        figures = {
            "detection": ("limit of detection", DETECTION * curve.sd_of_x("y", curve.x.min()), abs(curve.x).max()),
            "r_squared": ("r²", curve.read_back("y").r_squared, 1.0),
        }
        for key in filter(self._described.__contains__, figures):  # an older workbook has no r²
            (name, want, size), got = figures[key], self._saved.value(cell := self._saved.cell(self._described[key]))
            if type(got) is float and not math.isclose(got, want, rel_tol=1e-6, abs_tol=1e-12 * size):
                message = f"The workbook's {name} is {got:.10g}, and the model's is {want:.10g}."
                yield Finding("mismatch", "error", (self._saved.label(cell),), message)
