"""The cross-check of a top-down workbook, against the registry's model with the data of its input cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from kragten import registry
from kragten.check.outcome import Outcome, state_findings
from kragten.check.saved import Recorded, Saved
from kragten.check.template_cells import compare_samples, rows_in, settings_in, specification_of, unfounded
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.propagation.conformity import entered_as
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget
from kragten.propagation.output import Output
from kragten.readers.sources import Sources
from kragten.readers.table.below_limits import entered_below
from kragten.sheets.templates.top_down.workbook import MODELS


def check_top_down(saved: Saved, described: Recorded) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome(findings)
    try:
        sheet = _TopDownSheet(saved, described)
        findings += sheet.terms_differ()
    except KragtenError as error:
        return Outcome([*findings, unfounded(error)])
    found = compare_samples(saved, described, findings, sheet.result)
    return replace(found, agreed="u(Rw), u(bias) and U are the model's" + (f"; {found.agreed}" if found.agreed else ""))


class _TopDownSheet:
    def __init__(self, saved: Saved, described: Recorded) -> None:
        self._saved, self._described = saved, described
        self._settings = own = settings_in(saved, described)
        name, data, given = MODELS[own["terms"].lower()], {}, {}
        for key, table in registry.registered(name).tables.items():
            if rows := [row for _, row in rows_in(saved, described["tables"][key]).values()]:
                data[key] = [list(table.columns), *rows]
        if "reference" in data:
            given["certified"] = {"value": own["certified"], "U": own["U(certified)"], "k": own["k(certified)"]}
        if "recovery" in data:
            given["spike"] = {"value": 1.0, "u": own["u(spike)"]}
        self._model, self._coverage = Sources(name, None, data, given).bound(), Coverage(own["p"], own["k"])

    def _at(self, x: float, **changes: Any) -> Output:
        inputs = {**self._model.inputs, "x": replace(self._model.inputs["x"], value=x)}
        return linear_budget(replace(self._model, inputs=inputs, **changes).measurement(), self._coverage)["y"]

    def terms_differ(self) -> Iterator[Finding]:
        """Findings where u(Rw), u(bias) or u differ. At a result of 0 only their constant parts count."""
        for x in (0.0, 1.0):
            y = self._at(x)
            wanted = {f"u({line.input[2:]})": abs(line.contribution) for line in y.budget} | {"u": y.u, "U": y.U}
            for name, places in self._described["terms"].items():
                cells = list(map(self._saved.cell, places))
                proportional, constant = (part if type(part := self._saved.value(c)) is float else 0.0 for c in cells)
                if not math.isclose(got := math.hypot(x * proportional, constant), wanted[name], rel_tol=1e-8):
                    message = f"At {x:g} the workbook's {name} is {got:.10g}, and the model's is {wanted[name]:.10g}."
                    yield Finding("mismatch", "error", (self._saved.label(cells[0 if x else 1]),), message)
                    return

    def result(self, row: Sequence[Any]) -> tuple[Output, float]:
        _, x, lower, upper = row
        against = specification_of(self._settings, lower, upper)
        if not (entered := entered_below(x)):
            return self._at(x, specifications={"y": against}), 0.0
        try:
            limit = float(entered.limit.replace(",", ".")) if entered.limit else None
        except ValueError:
            raise KragtenError(f"'{x}' has no number after the <") from None
        found = self._at(1.0, specifications={"y": against})
        return replace(found, _entered=entered_as(entered.kind, entered.text, limit, against)), 0.0
