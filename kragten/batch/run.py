"""All samples of a table or a run, evaluated together as arrays."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kragten.batch.decisions import judged
from kragten.batch.readings import with_readings, without_responses, work_out_responses
from kragten.batch.results import Batch
from kragten.batch.statements import require_own_inputs, samples_of
from kragten.common.errors import KragtenError, at, listed
from kragten.common.progress import report
from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import dof_warnings, understated, usable, why_refused
from kragten.propagation.linear import Linear, propagate
from kragten.propagation.linearity import nonlinear_samples, samples_warning
from kragten.readers.python_tables import columns_in, index_of, range_of, source_of
from kragten.readers.sample_table import SAMPLE_HEADINGS, read_samples
from kragten.readers.samples import SampleTable
from kragten.readers.sources import Sources
from kragten.readers.table.tables import Range, Source
from kragten.runs import as_samples
from kragten.runs.options import RunOptions
from kragten.runs.results import RunResults
from kragten.runs.run import run_at

_MOST_EXPLAINED = 2000


def run_batch(sources: Sources, given: Any, coverage: Coverage, options: RunOptions) -> Batch:
    report("Reading the samples")
    common, path = sources.given, source_of(given, "samples") or _in_python(given)
    if not isinstance(path, Path) and options != RunOptions():
        cause = "ratio, roles and the arguments that go with them are for a run, which is read from files"
        raise KragtenError(f"samples: {cause}")
    if run := run_at(path, sources.unbound, common, options) if isinstance(path, Path) else None:
        table = as_samples.table_of(run, common)
        sources, entries = replace(sources, loaded=run.recipe.model), as_samples.stand_ins(run, table, str(path))
    else:
        table = read_samples(path, sources.unbound)
        entries = table.stand_ins(sources.unbound, str(path))
    _require_some(path, table)
    report("Working out the samples")
    model = sources.bound(entries)
    with at(path):
        require_own_inputs(model, table)
        work_out_responses(model, table)
        named = {given.owner for given in common}
        model = without_responses(model, table.responses, named)
    table.warnings += _of_the_model_file(model, table, named) if sources.inputs is None else []
    with at(path if not model.tables else sources.origin):
        measurement = with_readings(model, model.measurement(judged=False), table)
    stand_ins = {name for name in table.values if name in table.u} - named
    samples = samples_of(model, measurement, table, stand_ins)
    results = propagate(measurement, samples)
    unusable = np.flatnonzero(~usable(measurement, results)).tolist()
    failed = [i for i in unusable if i not in table.problems and i not in table.entered]
    for count, i in enumerate(failed):
        reason = why_refused(measurement, samples, results, i) if count < _MOST_EXPLAINED else None
        table.problems[i] = reason or "the model has no result for it"
    decisions = judged(model, measurement, table, results)
    _require_some(path, table)
    of_run = RunResults(run, table, samples, next(iter(results.values())), coverage) if run else None
    if of_run:
        as_samples.note_results(of_run, model)
    warnings = [*table.warnings, *measurement.warnings, *dof_warnings(samples)]
    good = np.ones(len(table.names), bool)
    good[[*table.problems, *table.entered]] = False
    for bent, jump in nonlinear_samples(measurement, samples, results, good):
        indices = np.flatnonzero(bent).tolist()
        warnings.append(samples_warning([table.names[i] for i in indices], jump))
        table.flag(indices, "atan2 is near its jump at ±π" if jump else "the model is not linear")
    if coverage.rounding.digits == 1:
        warnings += _understated(table, results, coverage, good)
    read = [*([path] if isinstance(path, Path) else []), *sources.files]
    return Batch(model, measurement, coverage, table, samples, results, tuple(warnings), of_run, read, decisions)


def _in_python(given: Any) -> Range:
    """A Python table as rows. With no column of names, samples have those of a DataFrame's index, or numbers."""
    with at("samples"):
        columns = columns_in(given)
        if not (count := len(next(iter(columns.values()), []))):
            raise KragtenError("there are no rows")
    has_names = any(heading.lower() in SAMPLE_HEADINGS for heading in columns)
    names = {} if has_names else {"sample": [str(x) for x in index_of(given) or range(1, count + 1)]}
    return range_of("samples", names | columns)


def _of_the_model_file(model: Model, table: SampleTable, named: Collection[object]) -> list[str]:
    """A blank's responses; and any measured value, if a column that is not used may have been meant for it."""
    given = {*named, *table.values, *table.responses}
    own = [x for x in model.inputs.values() if x.name not in given and not x.has_default]
    shown = [f"the responses of {x.name}" for x in own if x.is_read]
    shown += [f"{x.name} = {x.value:.10g}" for x in own if table.has_unused_numbers and not x.is_derived]
    return [f"All samples have these from the model file: {listed(shown, 20)}."] if shown else []


def _understated(table: SampleTable, results: Mapping[str, Linear], coverage: Coverage, good: np.ndarray) -> list[str]:
    expanded = [coverage.factor(found.dof) * found.u for found in results.values()]
    understates = coverage.rounding.understates
    lowered = [table.names[i] for i in np.flatnonzero(good) if any(understates(U[i]) for U in expanded)]
    return [understated(lowered)] if lowered else []


def _require_some(path: Source, table: SampleTable) -> None:
    if len(table.problems) == len(table.names):
        reasons = [f"{table.places[i]}: {reason}" for i, reason in list(table.problems.items())[:5]]
        reasons += table.warnings[:10]
        said = " ".join(reason.rstrip(".") + "." for reason in reasons) or "No file is a sample; see --sample."
        raise KragtenError(f"{path}: no sample can be worked out. {said}")
