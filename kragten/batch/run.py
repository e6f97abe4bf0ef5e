"""All samples of a table or a run, evaluated together as arrays."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from kragten import registry
from kragten._errors import KragtenError, at, listed
from kragten._sources import Sources
from kragten.batch.readings import with_readings, without_responses
from kragten.batch.results import Batch
from kragten.batch.samples import SampleTable
from kragten.batch.sequence import Item, RunOptions, read_sequence
from kragten.batch.statements import require_own_inputs, samples_of
from kragten.batch.table import read_samples
from kragten.model.binding import Given
from kragten.model.model import Model
from kragten.propagation.budget import dof_warnings, understated, usable, why_refused
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Linear, propagate
from kragten.propagation.linearity import nonlinear_samples, samples_warning

_MOST_EXPLAINED = 2000


def run_batch(
    sources: Sources, path: Path, coverage: Coverage, options: RunOptions, progress: Callable[[int, int], None] | None
) -> Batch:
    plain, items = registry.load(sources.model), list[Item]()
    common = [*(sources.table(plain)[0] or ()), *sources.given_settings(plain)[0]]
    if path.is_dir() or path.suffix.lower() == ".exp":
        table, items = _from_run(plain, common, path, options, progress)
    elif options != RunOptions():
        raise KragtenError(f"{path}: --ratio, --sd-of-mean and the roles are for a folder of .exp files")
    else:
        table = read_samples(path, plain)
    _require_some(path, table)
    model = sources.bound(table.stand_ins(plain, str(path)))
    with at(path):
        require_own_inputs(model, table)
        model = without_responses(model, table.responses)
    with at(path if model.data is None else sources.origin):
        measurement = with_readings(model, model.measurement(judged=False), table)
    stand_ins = {name for name in table.values if name in table.u} - {given.owner for given in common}
    samples = samples_of(model, measurement, table, stand_ins)
    results = propagate(measurement, samples)
    for count, i in enumerate(
        i for i in np.flatnonzero(~usable(measurement, results)).tolist() if i not in table.problems
    ):
        reason = why_refused(measurement, samples, results, i) if count < _MOST_EXPLAINED else None
        table.problems[i] = reason or "the model has no result for it"
    _require_some(path, table)
    warnings = [*table.warnings, *measurement.warnings, *dof_warnings(samples)]
    good = np.ones(len(table.names), bool)
    good[list(table.problems)] = False
    for bent, jump in nonlinear_samples(measurement, samples, results, good):
        indices = np.flatnonzero(bent).tolist()
        warnings.append(samples_warning([table.names[i] for i in indices], jump))
        table.flag(indices, "atan2 is near its jump at ±π" if jump else "the model is not linear")
    if coverage.rounding.digits == 1:
        warnings += _understated(table, results, coverage, good)
    return Batch(
        model, measurement, coverage, table, samples, results, tuple(warnings), tuple(items), (path, *sources.files)
    )


def _understated(table: SampleTable, results: Mapping[str, Linear], coverage: Coverage, good: np.ndarray) -> list[str]:
    expanded = [coverage.factor(found.dof) * found.u for found in results.values()]
    lowered = [
        table.names[i] for i in np.flatnonzero(good) if any(coverage.rounding.understates(U[i]) for U in expanded)
    ]
    return [understated(lowered)] if lowered else []


def _from_run(
    model: Model,
    common: Sequence[Given],
    folder: Path,
    options: RunOptions,
    progress: Callable[[int, int], None] | None,
) -> tuple[SampleTable, list[Item]]:
    from kragten.batch.reduction import Reduction

    if not folder.is_dir():
        raise KragtenError(f"{folder}: give the folder, since a sample needs the standards and blanks around it")
    reduction = Reduction(
        model, {g.name: g.entry["value"] for g in common if isinstance(g.name, str) and "value" in g.entry}, options
    )
    items, warnings = read_sequence(folder, options, progress)
    table = reduction.samples(items)
    table.warnings += warnings
    if overruled := [
        str(given.name) for given in common if given.name in table.values or given.name in table.correlations
    ]:
        table.warnings.append(f"The run's own figures are used for {listed(overruled)}, not those given.")
    return table, items


def _require_some(path: Path, table: SampleTable) -> None:
    if len(table.problems) == len(table.names):
        reasons = [f"{table.places[i]}: {reason}" for i, reason in list(table.problems.items())[:5]]
        reasons += table.warnings[:10]
        raise KragtenError(
            f"{path}: no sample can be worked out. "
            f"{' '.join(r.rstrip('.') + '.' for r in reasons) or 'No file is a sample; see --sample.'}"
        )
