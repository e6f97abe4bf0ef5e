"""What a run adds to the results of its batch: its quality control, its replicates and its reference materials."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kragten.common.text import columns
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Linear, Samples
from kragten.propagation.lines import finite_or_none
from kragten.propagation.rounding import plus_minus
from kragten.readers.samples import SampleTable
from kragten.runs import quality, report
from kragten.runs.run import Run


@dataclass(frozen=True)
class RunResults:
    run: Run
    table: SampleTable
    samples: Samples
    result: Linear
    coverage: Coverage

    @cached_property
    def _replicates(self) -> dict[tuple[int, ...], dict[str, Any]]:
        """The replicates of each ID that has more than one result, as JSON has them, by their samples' indices."""
        run, found = self.run, {}
        for members, x in quality.replicates_among(self._results()).items():
            k = float(self.coverage.factor(x.dof))
            names = {"id": run.items[run.samples[members[0]]].sample_id, "samples": [run.names[i] for i in members]}
            figures = {"value": x.mean, "sd": x.sd, "u": x.u, "dof": finite_or_none(x.dof), "k": k, "U": k * x.u}
            found[members] = names | {"n": x.count} | figures
        return found

    def _results(self) -> dict[int, tuple[str, quality.SampleResult]]:
        run, found, results, averaged = self.run, self.result, {}, self.run.options.standards_averaged
        shared = quality.shared_variance(run.recipe, [x.name for x in self.samples.inputs], found, averaged)
        for i, position in enumerate(run.samples):
            if i not in self.table.problems:
                standards = run.found(position).standards
                own = quality.SampleResult(found.value[i], found.u[i], found.dof[i], shared[i], standards)
                results[i] = run.items[position].sample_id, own
        return results

    @cached_property
    def references(self) -> dict[int, dict[str, Any]]:
        """The comparison of each result that has an accepted value, as JSON has it, by the index of its sample."""
        run, result, found = self.run, self.result, {}
        for i, position in enumerate(run.samples):
            if (accepted := run.items[position].accepted) and i not in self.table.problems:
                value, expanded = float(result.value[i]), float(self.coverage.factor(result.dof[i]) * result.u[i])
                found[i] = {"sample": run.names[i], "value": value, "U": expanded, "accepted": accepted.value}
                found[i] |= {"u_accepted": accepted.u, "difference": value - accepted.value}
                found[i]["En"] = finite_or_none(quality.normalised_error(value, expanded, accepted))
        return found

    def to_dict(self) -> dict[str, Any]:
        lists = {"replicates": [*self._replicates.values()], "reference_materials": [*self.references.values()]}
        return report.as_data(self.run) | lists

    def columns(self) -> dict[str, list[object]]:
        """An entry for each sample, by heading."""
        run = self.run
        figures = [report.quality_of(run, i) for i in run.samples]
        found: dict[str, list[object]] = {"precision": [report.precision(run)] * len(figures)}
        found |= {name: [own[name] for own in figures] for name in report.QUALITY}
        found["cycles_dropped"] = [len(run.analyses[i].dropped) if i in run.analyses else None for i in run.samples]
        group_of = {i: group for members, group in self._replicates.items() for i in members}
        for key in ("n", "value", "sd", "u", "k", "U") if group_of else ():
            found[f"replicates_{key}"] = [group_of.get(i, {}).get(key) for i in range(len(figures))]
        for key in ("accepted", "difference", "En") if self.references else ():
            found[key] = [self.references.get(i, {}).get(key) for i in range(len(figures))]
        return found

    def text(self) -> list[str]:
        """A block for the replicates and one for the reference materials, where there are any."""
        [(name, label)] = self.run.recipe.model.outputs.items()
        rows = [("Replicates together", f"{name} ± U", "k", "n", "SD")]
        for x in self._replicates.values():
            statement = plus_minus(x["value"], x["U"], label.unit, self.coverage.rounding)
            rows.append((x["id"], statement, f"{x['k']:.2f}", str(x["n"]), f"{x['sd']:.2g}"))
        references = [("Reference material", f"{name} ± U", "Accepted", "Difference", "En")]
        for x in self.references.values():
            statement = plus_minus(x["value"], x["U"], label.unit, self.coverage.rounding)
            error = "" if x["En"] is None else f"{x['En']:+.2f}"
            references.append((x["sample"], statement, f"{x['accepted']:.10g}", f"{x['difference']:+.2g}", error))
        return [columns(own, "llrrr") for own in (rows, references) if own[1:]]
