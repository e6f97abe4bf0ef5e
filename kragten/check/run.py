"""The cross-check of a run's workbook: every sample's figures against Python's own reduction of the yellow cells."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kragten.cells.address import Cell
from kragten.cells.values import Value
from kragten.check.outcome import Outcome, flag_findings, results_agree, state_findings
from kragten.check.retyped import Retyped
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import area_under
from kragten.common.errors import listed
from kragten.common.findings import Finding
from kragten.model.data_set import as_label, label_key
from kragten.model.model import Measurement
from kragten.propagation.linear import Samples, propagate
from kragten.propagation.output import finite_or_none
from kragten.readers.exports import FEWEST_CYCLES, Stated
from kragten.runs import quality
from kragten.runs.analysis import Analysis
from kragten.runs.options import Known, RunOptions
from kragten.runs.recipe import recipe_for
from kragten.runs.reduction import Reduced, reduced
from kragten.runs.roles import is_wash, material_of, own_roles, role_of
from kragten.sheets.run.entry import ACCEPTED, AMOUNT, CYCLE, FILE, ID, IS_NET, OMIT, SD, TAKE_AS, TYPE, U_ACCEPTED, N
from kragten.sheets.run.workbook import MEAN, OF_MEAN

Row = Mapping[str, Value]


def check_run(saved: Saved, described: Recorded, retyped: Retyped) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome(findings)
    sheet = _Sheet(saved, described, retyped)
    findings += [*sheet.role_findings(), *sheet.sample_findings(), *sheet.standard_findings()]
    findings += [*sheet.replicate_findings(), *sheet.reference_findings()]
    return Outcome(findings, results_agree(len(sheet.results), "Python's reduction of the run"))


def _text(row: Row, heading: str) -> str:
    return "" if row.get(heading) is None else " ".join(as_label(row[heading]).split())


def _figure(rows: Sequence[Row], heading: str) -> float | None:
    """That which a measurement has in any of its rows: NaN for none, and None if they hold more than one number."""
    entries = {row.get(heading) for row in rows} - {None} or {math.nan}
    return entry if type(entry := entries.pop()) is float and not entries else None


class _Sheet:
    """Reads the yellow cells themselves, and not what the workings make of them.

    Before format 7, the type alone gave a measurement its role, and the blank counted for the sample alone.
    """

    def __init__(self, saved: Saved, described: Recorded, retyped: Retyped) -> None:
        self._saved, self._described, told = saved, described, described["recipe"]
        self._model, self._coverage = retyped.model, retyped.coverage
        self._is_early, self._options = TAKE_AS not in described["headings"], self._chosen(told)
        recipe = recipe_for(self._model, self._options, told["given"], told["rows"], told["ratios_only"])
        self._recipe = replace(recipe, weighs_standards=False) if self._is_early else recipe
        self._groups = self._measurements()
        self._roles = self._taken_for([rows[0] for rows in self._groups])
        analyses = {i: analysis for i in range(len(self._groups)) if (analysis := self._analysis(i))}
        common = {**self._model.fixed, **self._model.measurement().values}
        self._found = reduced(self._recipe, analyses, common, self._options).found
        self._samples = [i for i, role in enumerate(self._roles) if role == "sample"]
        self.results = {i: self._result(own) for i in self._samples if (own := self._found.get(i)) and own.inputs}

    def _chosen(self, told: Recorded) -> RunOptions:
        cells = {name: self._described.get(name) for name in ("precision", "blank", "average")}
        chosen = {name: as_label(self._saved.value(self._saved.cell(x))).lower() for name, x in cells.items() if x}
        return RunOptions(
            told["ratio"],
            normalise=told["normalise"],
            interference=told.get("interference", ()),
            sd_of_mean=chosen["precision"] == OF_MEAN.lower(),
            mean_blank=chosen.get("blank") == MEAN,
            average=chosen.get("average", 2),
        )

    def _taken_for(self, firsts: Sequence[Row]) -> list[str]:
        if self._is_early:
            return [role_of(_text(row, TYPE)) for row in firsts]
        roles = own_roles([(_text(row, ID), _text(row, TYPE)) for row in firsts])
        return [role_of(_text(row, TAKE_AS)) or role for row, role in zip(firsts, roles, strict=True)]

    def _rows(self) -> Iterator[Row]:
        headings = self._described["headings"]
        area = area_under(self._saved, list(headings.values()), self._described["capacity"])
        for i in range(area.capacity):
            entries = (self._saved.entry((sheet, row + i, column)) for sheet, row, column in area.firsts)
            yield dict(zip(headings, entries, strict=True))

    def _is_filled(self, row: Row) -> bool:
        return any(row[name] is not None for name in (OMIT, *self._described["signals"]))

    def _measurements(self) -> list[list[Row]]:
        groups, label, counted = list[list[Row]](), "", 0.0
        for row in self._rows():
            name = label if row[ID] is None else label_key(as_label(row[ID]))
            number = row.get(CYCLE)
            if self._recipe.rows != "cycles":
                starts = row[ID] is not None or self._is_filled(row)
            else:
                is_recounted = type(number) is float and number <= counted
                starts = name != label or is_recounted or (not groups and self._is_filled(row))
                for heading in () if self._is_early else (FILE,) if type(number) is float else (FILE, TYPE):
                    starts |= _text(row, heading).lower() not in (
                        "",
                        _text(groups[-1][0], heading).lower() if groups else "",
                    )
            if type(number) is float or name != label:
                counted = number if type(number) is float else 0.0
            label = name
            if starts:
                groups.append([])
            if groups:
                groups[-1].append(row)
        return groups

    def _analysis(self, index: int) -> Analysis | None:
        """None for one that the workbook must leave out."""
        rows, role, names = self._groups[index], self._roles[index], self._described["signals"]
        kept = [row for row in rows if row[OMIT] is None and self._is_filled(row)]
        marks = {str(row[IS_NET]).lower() for row in rows if row.get(IS_NET) is not None}
        sd, count = rows[0].get(SD), rows[0].get(N)
        amount, accepted, u = (_figure(rows, heading) for heading in (AMOUNT, ACCEPTED, U_ACCEPTED))
        if amount is None or accepted is None or u is None:
            return None
        faults = (
            bool(_text(rows[0], TAKE_AS)) and not role_of(_text(rows[0], TAKE_AS)),
            math.isnan(accepted) != math.isnan(u) or u < 0 or (role == "sample" and amount <= 0),
            role not in ("standard", "sample", "blank") or rows[0][ID] is None,
            len(kept) < (FEWEST_CYCLES if self._recipe.rows == "cycles" else 1),
            any(type(row[name]) is not float for row in kept for name in names),
            bool(marks - ({"no"} if role == "blank" else {"yes", "no"})),
            self._recipe.rows == "stated" and role != "blank" and not (type(sd) is float and sd >= 0),
            count is not None and not (type(count) is float and count >= 2),
        )
        if any(faults) or (role == "blank" and not self._recipe.cups):
            return None
        signals = {
            c.signal: np.array([row[n] for row in kept]) for c, n in zip(self._recipe.channels, names, strict=True)
        }
        stated = Stated(sd, count if type(count) is float else math.nan) if type(sd) is float else None
        return Analysis(role, signals, is_net="yes" in marks, stated=stated, amount=amount)

    def _measurement(self, own: Reduced) -> Measurement:
        model, paired = self._model, self._recipe.paired
        inputs = {
            n: model.inputs[n].estimated_as(x.value, x.u, x.dof, paired.get(n, "")) for n, x in own.inputs.items()
        }
        typed = {pair: r for pair, r in model.correlations.items() if {*pair} not in map(set, own.pairs)}
        return replace(model, inputs={**model.inputs, **inputs}, correlations=typed | own.pairs).measurement(False)

    def _result(self, own: Reduced) -> quality.Result:
        """With Kragten's u, which is what the workbook has."""
        measurement, averaged = self._measurement(own), self._options.standards_averaged
        [found] = propagate(measurement, Samples.single(measurement)).values()
        shared = quality.shared_variance(self._recipe, [x.name for x in measurement.inputs], found, averaged)
        return quality.Result(found.value[0], found.u_kragten[0], found.dof[0], shared[0], own.standards)

    def _cell(self, key: str, index: int) -> Cell:
        return self._saved.cell(self._described["figures"][key], index)

    def _differs(self, key: str, index: int, want: float | None, tolerance: float) -> Iterator[Finding]:
        """`want` is None where the workbook should show nothing."""
        cell = self._cell(key, index)
        got = self._saved.value(cell)
        is_shown = type(got) is float
        if is_shown == (want is None) or (is_shown and abs(got - want) > tolerance):
            figures = (f"{x:.10g}" if isinstance(x, float) else "no figure" for x in (got, want))
            message = "The workbook has {}, and the yellow cells give {}.".format(*figures)
            yield Finding("mismatch", "error", (self._saved.label(cell),), message)

    def _figures_differ(
        self, stem: str, index: int, value: float, u: float, dof: float, tolerance: float
    ) -> list[Finding]:
        """The first that does. Its k is for its own degrees of freedom, which may round the other way."""
        shown = self._saved.value(self._cell(f"shown {stem} ν eff", index))
        own = shown if type(shown) is float else math.inf
        k = float(self._coverage.factor(own if abs(1 / own - 1 / dof) <= 0.01 / dof else dof))
        rounding = 1e-12 * (abs(value) + 1000 * self._recipe.gives_delta)
        wanted = {"value": (value, 1e-6 * u), "u": (u, tolerance * u), "U": (k * u, tolerance * k * u)}
        found = (self._differs(f"shown {stem} {key}", index, x, own + rounding) for key, (x, own) in wanted.items())
        return [finding for findings in found for finding in findings][:1]

    def role_findings(self) -> Iterator[Finding]:
        firsts = [(rows[0], role) for rows, role in zip(self._groups, self._roles, strict=True)]
        for i, (row, role) in enumerate(firsts):
            if not self._is_early and (shown := self._saved.value(cell := self._cell("shown role", i))) != role:
                message = f"The workbook takes {_text(row, ID)} for a {shown}, and the yellow cells make it a {role}."
                yield Finding("mismatch", "error", (self._saved.label(cell),), message)
            elif self._is_early and role in ("blank", "standard") and is_wash(_text(row, ID)):
                # `batch` wrote a role in full, so that may have been meant.
                message = f"{_text(row, ID)} counts as a {role}, by its type. If it is a wash, type that."
                yield Finding("method", "warning" if row[TYPE] == role else "error", (), message)
        used = (row for i, (row, role) in enumerate(firsts) if role == "standard" and i in self._found)
        ids = {material_of(_text(row, ID)): _text(row, ID) for row in used if not _text(row, TAKE_AS)}
        if len(ids) > 1:
            message = f"The standards have different IDs ({listed(ids.values())}), and are all taken as one material."
            yield Finding("method", "warning", (), message)

    def reference_findings(self) -> Iterator[Finding]:
        """With the workbook's U, which has been compared."""
        rows = ((self._samples.index(i), x, self._groups[i]) for i, x in self.results.items())
        known = ((n, x, [_figure(own, heading) or 0.0 for heading in (ACCEPTED, U_ACCEPTED)]) for n, x, own in rows)
        for index, (n, x, figures) in enumerate(own for own in known if not math.isnan(own[2][0])):
            if type(expanded := self._saved.value(self._cell("shown result U", n))) is float:
                want = quality.normalised_error(x.value, expanded, Known(*figures))
                yield from self._differs("reference En", index, finite_or_none(want), 1e-5)

    def sample_findings(self) -> Iterator[Finding]:
        for index, position in enumerate(self._samples):
            yield from flag_findings(self._saved, self._cell("shown flag", index))[0]
            if (x := self.results.get(position)) and math.isfinite(x.value + x.u):
                yield from self._figures_differ("result", index, x.value, x.u, x.dof, 1e-5)
            else:
                yield from self._differs("shown result value", index, None, 0.0)

    def standard_findings(self) -> Iterator[Finding]:
        for i, own in self._found.items():
            yield from self._differs(
                "shown deviation", i, 1000 * own.deviation if math.isfinite(own.deviation) else None, 1e-8
            )

    def replicate_findings(self) -> Iterator[Finding]:
        named = {i: (as_label(self._groups[i][0][ID]), result) for i, result in self.results.items()}
        for index, x in enumerate(quality.replicates_among(named).values()):
            yield from self._figures_differ("joint", index, x.mean, x.u, x.dof, 2e-3)
