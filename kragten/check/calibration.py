"""The cross-check of a calibration workbook: each sample's figures against those of a model made from its cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from kragten.check.outcome import Outcome, state_findings
from kragten.check.saved import Recorded, Saved
from kragten.check.template_cells import compare_samples, rows_in, settings_in, specification_of, unfounded
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.model import units
from kragten.model.calibration import Calibration
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.model.specification import TIMES_SD
from kragten.propagation.conformity import entered_as
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget
from kragten.propagation.output import Output
from kragten.readers.table.below_limits import entered_below
from kragten.sheets.templates.calibration.entry import RESPONSES, SAMPLE_HEADINGS, WEIGHTS

_EQUATION = "result = (c * dilution - blank * blank_dilution) * stock * volume / mass / recovery * factor"


def check_calibration(saved: Saved, described: Recorded) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome(findings)
    sheet = _CalibrationSheet(saved, described)
    try:
        findings += sheet.curve_differs()
    except KragtenError as error:
        return Outcome([*findings, unfounded(error)])
    return compare_samples(saved, described, findings, sheet.result)


def _responses(row: Sequence[Any], internal: float | None) -> list[Any]:
    """A row's responses, which follow its first entry."""
    return [y / internal if internal and type(y) is float else y for y in row[1 : 1 + len(RESPONSES)] if y is not None]


class _CalibrationSheet:
    """A saved calibration workbook. Before format 8 it has no tab Method, no blanks, and no columns for them."""

    def __init__(self, saved: Saved, described: Recorded) -> None:
        self._saved, self._described = saved, described
        self._settings = settings_in(saved, described)
        self._settings |= settings_in(saved, described["method"]) if "method" in described else {}
        standards, blanks = (
            [[*row, None] for _, row in rows_in(saved, described[key]).values()] if key in described else []
            for key in ("standards", "blanks")
        )
        self._points: list[list[Any]] = [[r[0], y] for r in standards for y in _responses(r, r[1 + len(RESPONSES)])]
        self._blanks = [y for row in blanks for y in _responses(row, row[1 + len(RESPONSES)])]

    def _model(self, responses: Sequence[float], **inputs: tuple[float | None, float | None]) -> Model:
        """The model of one sample. Each of the `inputs` has its value and u; with no value, it is 1."""
        own, diluted = self._settings, self._settings.get("blank dilution")
        u_diluted = diluted * own["dilution"] if self._blanks and diluted not in (None, 1) else 0.0
        common = {"stock": (1.0, own["stock"]), "recovery": (own.get("recovery"), own.get("u(recovery)"))}
        unused = dict.fromkeys(("dilution", "volume", "mass", "factor"), (None, None))
        inputs = {**unused, **common, "blank_dilution": (diluted, u_diluted), **inputs}
        reading = {"read": "y", "against": "x"}
        document = {
            "equations": _EQUATION,
            "outputs": {"result": {}},
            "inputs": {
                "c": {**reading, "responses": responses},
                "blank": {**reading, "responses": self._blanks} if self._blanks else {"value": 0.0, "u": 0.0},
                **{name: {"value": x or 1.0, "u": (u or 0.0) if x else 0.0} for name, (x, u) in inputs.items()},
            },
            "data": {
                "columns": {"x": {}, "y": {}},
                "rows": self._points,
                "fit": own["fit"].lower(),
                "weights": WEIGHTS[own["weights"].lower()].format(x="x", y="y"),
            },
        }
        return parse_model(document, "calibration")

    def _factor(self, is_weighed: bool) -> float:
        own = self._settings
        if own.get("factor") or (not is_weighed and own.get("result unit") in (None, own["unit"])):
            return own.get("factor") or 1.0
        given, wanted = ("".join(str(own[key]).lower().split()) for key in ("unit", "result unit"))
        wanted = {"%": "cg/g"}.get(wanted, wanted)
        if (factor := units.factor(f"{given}*mL/g" if is_weighed else given, wanted)) is None:
            raise KragtenError(f"{own['unit']} cannot be converted to {own['result unit']}")
        return factor

    def result(self, row: Sequence[Any]) -> tuple[Output, float]:
        own, padded = self._settings, [*row, *[None] * (len(SAMPLE_HEADINGS) - len(row))]
        dilution, u_rel, internal, mass, volume, lower, upper = padded[1 + len(RESPONSES) :]
        if u_rel is None:
            u_rel = 0.0 if dilution in (None, 1) else own["dilution"]
        responses = _responses(row, internal)
        entered = entered_below(responses[0])
        model = self._model(
            [self._points[0][1]] if entered else responses,
            dilution=(dilution or 1.0, (dilution or 1.0) * u_rel),
            mass=(mass, own.get("u(mass)")),
            volume=(mass and (volume or own["volume"]), own.get("u(volume)")),
            factor=(self._factor(bool(mass)), 0.0),
        )
        against = {"result": specification_of(own, lower, upper)} if "rule" in own else {}
        measurement = replace(model, specifications=against).measurement()
        found = linear_budget(measurement, Coverage(own["p"], own["k"]))["result"]
        limit = math.nan if entered and entered.limit else None
        below = entered and entered_as(entered.kind, entered.text, limit, found._specification)
        size = max(abs(x) for x, _ in self._points) * abs(found.budget[0].sensitivity)
        return replace(found, _entered=below) if below else found, size

    def curve_differs(self) -> Iterator[Finding]:
        model = self._model([])
        curve = Calibration(model.table_of("c"), model.fixed)
        figures = {
            "detection": ("limit of detection", TIMES_SD["lod"] * curve.lowest_sd("y"), abs(curve.x).max()),
            "r_squared": ("r²", curve.read_back("y").r_squared, 1.0),
        }
        for key in filter(self._described.__contains__, figures):  # an older workbook has no r²
            (name, want, size), got = figures[key], self._saved.value(cell := self._saved.cell(self._described[key]))
            if type(got) is float and not math.isclose(got, want, rel_tol=1e-6, abs_tol=1e-12 * size):
                message = f"The workbook's {name} is {got:.10g}, and the model's is {want:.10g}."
                yield Finding("mismatch", "error", (self._saved.label(cell),), message)
