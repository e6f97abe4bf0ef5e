"""All samples of a table or a run, evaluated together as arrays."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

from kragten import registry
from kragten._errors import KragtenError, at, listed
from kragten._sources import Sources
from kragten.batch import from_run
from kragten.batch.readings import with_readings, without_responses
from kragten.batch.results import Batch
from kragten.batch.samples import SampleTable
from kragten.batch.statements import require_own_inputs, samples_of
from kragten.batch.table import read_samples
from kragten.model import fields
from kragten.model.binding import Given
from kragten.model.components import limits_in
from kragten.model.model import Model
from kragten.propagation.budget import dof_warnings, understated, usable, why_refused
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Linear, propagate
from kragten.propagation.linearity import nonlinear_samples, samples_warning
from kragten.readers.run_table import holds_a_run
from kragten.runs.options import RunOptions
from kragten.runs.recipe import MODELS
from kragten.runs.run import Run, read_run

_MOST_EXPLAINED = 2000


def run_batch(
    sources: Sources, path: Path, coverage: Coverage, options: RunOptions, progress: Callable[[int, int], None] | None
) -> Batch:
    plain = registry.load(sources.model)
    common = [*(sources.table(plain)[0] or ()), *sources.given_settings(plain)[0]]
    if run := _run_at(path, plain, common, options, progress):
        plain, table = run.recipe.model, from_run.table_of(run, common)
    else:
        table = read_samples(path, plain)
    _require_some(path, table)
    model = sources.bound(table.stand_ins(plain, str(path)), plain)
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
    if run:
        from_run.note_contradictions(run, table, *results.values())
    warnings = [*table.warnings, *measurement.warnings, *dof_warnings(samples)]
    good = np.ones(len(table.names), bool)
    good[list(table.problems)] = False
    for bent, jump in nonlinear_samples(measurement, samples, results, good):
        indices = np.flatnonzero(bent).tolist()
        warnings.append(samples_warning([table.names[i] for i in indices], jump))
        table.flag(indices, "atan2 is near its jump at ±π" if jump else "the model is not linear")
    if coverage.rounding.digits == 1:
        warnings += _understated(table, results, coverage, good)
    return Batch(model, measurement, coverage, table, samples, results, tuple(warnings), run, (path, *sources.files))


def _understated(table: SampleTable, results: Mapping[str, Linear], coverage: Coverage, good: np.ndarray) -> list[str]:
    expanded = [coverage.factor(found.dof) * found.u for found in results.values()]
    lowered = [
        table.names[i] for i in np.flatnonzero(good) if any(coverage.rounding.understates(U[i]) for U in expanded)
    ]
    return [understated(lowered)] if lowered else []


def _run_at(
    path: Path, model: Model, common: Sequence[Given], options: RunOptions, progress: Callable[[int, int], None] | None
) -> Run | None:
    """None for a table of samples."""
    if not path.is_dir() and path.suffix.lower() != ".exp":
        is_run = model.name in MODELS and holds_a_run(path, list(model.inputs))
        if not is_run and options == RunOptions():
            return None
        if is_run is False:
            raise KragtenError(
                f"{path}: --ratio, --normalise, --sd-of-mean, --keep-cycles and the roles are for an instrument's run, "
                f"with {listed(MODELS)}"
            )
    given = {x.owner: None for x in common if isinstance(x.owner, str)}
    values = {x.name: _value_of(x) for x in common if isinstance(x.name, str) and x.name == x.owner}
    return read_run(path, model, options, given | values, progress)


def _value_of(given: Given) -> float | None:
    """The cycles need it before the model is bound, which needs to know what they give."""
    with at(given.place), at(given.name):
        if "value" in given.entry:
            return fields.number(given.entry["value"], "value")
        readings = [fields.number(x, "each of the values") for x in fields.array(given.entry, "values")]
        return fmean(numbers) if (numbers := readings or limits_in(given.entry)) else None


def _require_some(path: Path, table: SampleTable) -> None:
    if len(table.problems) == len(table.names):
        reasons = [f"{table.places[i]}: {reason}" for i, reason in list(table.problems.items())[:5]]
        reasons += table.warnings[:10]
        raise KragtenError(
            f"{path}: no sample can be worked out. "
            f"{' '.join(r.rstrip('.') + '.' for r in reasons) or 'No file is a sample; see --sample.'}"
        )
