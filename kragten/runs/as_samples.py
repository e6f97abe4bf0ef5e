"""A run as a batch: its samples' inputs as a table, and what can be judged only from their results."""

from collections.abc import Sequence

import numpy as np

from kragten.common.errors import listed
from kragten.model.binding import Given
from kragten.propagation.linear import Linear
from kragten.readers.samples import SampleTable
from kragten.runs import quality
from kragten.runs.run import Run

_ADVICE = {
    quality.UNMATCHED: "Mass bias and the blank may then not cancel, and u does not allow for that.",
    quality.BLANK_IS_HIGH: "",
    quality.DROPPED: "The table of the run says which; see --keep-cycles.",
}


def table_of(run: Run, common: Sequence[Given]) -> SampleTable:
    """`common` is what the user gave for all samples."""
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
    doubts = {i: quality.doubts(run.recipe, run.analyses[i], own) for i, own in run.reduction.found.items()}
    for flag, advice in _ADVICE.items():
        table.doubt([flag in doubts.get(i, ()) for i in run.samples], f"{flag}. {advice}".strip(), flag)
        standards = [i for i in doubts if run.items[i].role == "standard" and not run.items[i].problem]
        if names := [run.items[i].name for i in standards if flag in doubts[i]]:
            table.warnings.append(f"For the standard {listed(names, 20)}: {flag}.")


def note_contradictions(run: Run, table: SampleTable, result: Linear) -> None:
    scatter = run.reduction.scatter
    relative = [quality.relative_u(run.recipe, *figures) for figures in zip(result.value, result.u, strict=True)]
    text = (
        f"as unknowns, the standards scatter by {1000 * scatter.rms:.2g} ‰, which is more than its u allows "
        f"(χ² test at {100 * quality.LEVEL:g} %). u is too small, or a standard is at fault."
    )
    table.doubt([quality.is_contradicted(scatter, u) for u in relative], text, quality.CONTRADICTED)
