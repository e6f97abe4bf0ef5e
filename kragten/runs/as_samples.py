"""A run as a batch: its samples' inputs as a table, and what can be judged only from their results."""

from collections.abc import Sequence

import numpy as np

from kragten.common.errors import listed
from kragten.model.binding import Given
from kragten.model.model import Model
from kragten.model.writing import input_entry
from kragten.readers.samples import SampleTable
from kragten.runs import quality
from kragten.runs.results import RunResults
from kragten.runs.run import Run

_ADVICE = {
    quality.PAUSED: "The mass bias may have jumped in those hours, so measure it again between closer standards.",
    quality.UNMATCHED: "Mass bias and the blank may then not cancel, and u does not allow for that.",
    quality.BLANK_IS_HIGH: "",
    quality.DROPPED: "The table of the run says which; see --keep-cycles.",
}


def table_of(run: Run, common: Sequence[Given]) -> SampleTable:
    """A run's samples as a batch's table. `common` is what the user gave for all of them."""
    items, found = [run.items[i] for i in run.samples], [run.found(i) for i in run.samples]
    table = SampleTable(list(run.names), [item.place for item in items], warnings=list(run.warnings))
    table.problems = {i: item.problem for i, item in enumerate(items) if item.problem}
    for name in run.recipe.sources:
        estimates = [own.inputs.get(name) for own in found]
        figures = np.array([(x.value, x.u, x.dof) if x else (np.nan, np.nan, np.inf) for x in estimates])
        table.values[name], table.u[name], table.dof[name] = figures.reshape(-1, 3).T
    for pair in run.recipe.pairs:
        table.correlations[pair] = np.array([own.pairs.get(pair, np.nan) for own in found])
    table.together = run.recipe.paired
    pairs = {frozenset(pair) for pair in table.correlations}
    if overruled := [x.name for x in common if x.owner in table.values or frozenset(x.name) in pairs]:
        names = (name if isinstance(name, str) else f"r({','.join(name)})" for name in overruled)
        table.warnings.append(f"The run's own figures are used for {listed(names)}, not those given.")
    _note_doubts(run, table)
    return table


def _note_doubts(run: Run, table: SampleTable) -> None:
    paused = quality.pauses(run.analyses, run.reduction)
    doubts = {i: quality.doubts(run.recipe, run.analyses[i], own, paused) for i, own in run.reduction.found.items()}
    for flag, advice in _ADVICE.items():
        table.doubt([flag in doubts.get(i, ()) for i in run.samples], f"{flag}. {advice}".strip(), flag)
        standards = [i for i in doubts if run.items[i].role == "standard" and not run.items[i].problem]
        if names := [run.items[i].name for i in standards if flag in doubts[i]]:
            table.warnings.append(f"For the standard {listed(names, 20)}: {flag}.")


def stand_ins(run: Run, table: SampleTable, place: str) -> list[Given]:
    """What the run gives to `bind`: the inputs of its samples, and the true ratios that its flags state."""
    model = run.recipe.model
    stated = (source.of for source in run.recipe.having("used").values())
    return [*table.stand_ins(model, place), *(Given(name, input_entry(model.inputs[name]), place) for name in stated)]


def note_results(results: RunResults, model: Model) -> None:
    """Flag what the results show. `model` has the figures that all samples share."""
    run, table, result = results.run, results.table, results.result
    if exact := [name for name in run.recipe.interfering if not model.inputs[name].u]:
        advice = "write it after the ratio in --interference, with +-"
        table.warnings.append(f"No u is given for {listed(exact)}; {advice}.")
    missed = [i for i, own in results.references.items() if abs(own["En"] or 0) > 1]
    text = f"{quality.MISSED}, which puts the other results in doubt too."
    table.doubt([i in missed for i in range(len(table.names))], text, quality.MISSED)
    scatter = run.reduction.scatter
    relative = [quality.relative_u(run.recipe, *figures) for figures in zip(result.value, result.u, strict=True)]
    text = (
        f"as unknowns, the standards scatter by {1000 * scatter.rms:.2g} ‰, which is more than its u allows "
        f"(χ² test at {100 * quality.LEVEL:g} %). u is too small, or a standard is at fault."
    )
    table.doubt([quality.is_contradicted(scatter, u) for u in relative], text, quality.CONTRADICTED)
