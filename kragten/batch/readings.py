"""Each sample's own responses, read off the curve that all of them share."""

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

import numpy as np

from kragten.common.errors import KragtenError, listed
from kragten.model.calibration import AT_THE_MEAN, Calibration
from kragten.model.data_set import DataSet
from kragten.model.equations import reached_from
from kragten.model.model import Measurement, Model
from kragten.model.quantities import RESPONSES
from kragten.model.solving import work_out
from kragten.model.type_a import estimated_input
from kragten.readers.samples import SampleTable


def work_out_responses(model: Model, table: SampleTable) -> None:
    """The samples' raw columns go through the equations of [data], as the standards' do."""
    for name, raw in table.raw.items():
        if name not in model.responses:
            raise KragtenError(f"{name} is given directly, so the columns {listed(raw)} cannot be used")
        data, is_measured = model.table_of(name), ~table.is_entered(name)
        shape = np.broadcast_shapes(*(x.shape for x in raw.values()))
        is_given = np.logical_or.reduce([~np.isnan(x) for x in raw.values() if x.shape == shape])
        for column, x in raw.items():
            label = data.columns[column]
            table.note((is_given & np.isnan(x)).any(axis=0), f"{column} is empty")
            table.note((is_given & ~label.admits(x)).any(axis=0) & is_measured, f"{column} must be {label.bounds}")
        wanted = data.estimates[name].column
        steps = [step for step in data.steps if wanted in reached_from(step.gives, data.steps)]
        found = work_out(steps, {**model.parameters_of(data), **raw})[wanted]
        table.note((is_given & ~np.isfinite(found)).any(axis=0), f"{wanted} is undefined for its {listed(raw)}")
        table.responses[name] = np.where(is_given & np.isfinite(found), found, np.nan)


def without_responses(model: Model, names: Collection[str], common: Collection[object]) -> Model:
    """The model without its own responses, for the inputs whose responses the samples bring.

    Any other must be among the `common` ones, or be their blank. Else the responses in the model file are only an
    example, and would be every sample's.
    """
    columns = {name: (key, how.column) for key, data in model.tables.items() for name, how in data.estimates.items()}
    for name in (name for name in model.responses if name not in names):
        is_meant = name in common or columns[name] in map(columns.get, names)
        if not (model.responses[name] and is_meant):
            advice = f"give them in columns {name}.{RESPONSES}, or for all with --set"
            raise KragtenError(f"{name} has no responses among the samples; {advice}")
    if direct := [name for name in names if name not in model.responses]:
        raise KragtenError(f"{direct[0]} is given directly, so the columns of its responses cannot be used")
    return replace(model, inputs={n: x.with_responses(()) if n in names else x for n, x in model.inputs.items()})


def _means_among(name: str, responses: np.ndarray) -> list[str]:
    """Warnings of a column that is the mean of the others, which would count as one more replicate."""
    whole = responses[:, np.isfinite(responses).all(axis=0)]
    with np.errstate(all="ignore"):
        if len(whole) < 3 or (varied := whole[:, np.ptp(whole, axis=0) > 0]).shape[1] < 3:
            return []
        is_mean = (np.abs(varied - varied.mean(axis=0)) < AT_THE_MEAN * varied.std(axis=0, ddof=1)).all(axis=1)
    doubt = "seems to be the mean of the others. It is used as a replicate, which makes u too small; rename it."
    return [f"Column {i + 1} of the responses of {name} {doubt}" for i in np.flatnonzero(is_mean)]


def with_readings(model: Model, measurement: Measurement, table: SampleTable) -> Measurement:
    """The measurement with an array of what each sample reads off the curve. Notes their problems in `table`."""
    for data in (data for data in model.tables.values() if data.estimates.keys() & table.responses):
        measurement = _read_off(data, model, measurement, table)
    return measurement


def _read_off(data: DataSet, model: Model, measurement: Measurement, table: SampleTable) -> Measurement:
    calibration = Calibration(data, model.parameters_of(data))
    found = {}
    for name, how in data.estimates.items():
        if name not in table.responses:
            found[name] = calibration.estimate(name, model.inputs[name].estimate or how)
            continue
        table.note(np.isnan(table.responses[name]).all(axis=0), f"it has no response for {name}")
        table.warnings += _means_among(name, table.responses[name])
        responses = np.where(table.is_entered(name), calibration.curves[how.column].at(0.0), table.responses[name])
        found[name] = calibration.read(name, how.column, responses)
        for fault in found[name].faults:
            table.note(fault.holds, fault.text)
    brought = [name for name in found if name in table.responses]
    for doubt in (doubt for name in brought for doubt in found[name].doubts):
        table.doubt(doubt.holds, doubt.text, doubt.flag)
    own = {n: estimated_input(model.inputs[n], data, found[n].value, found[n].u, calibration.dof) for n in brought}
    with np.errstate(all="ignore"):
        pairs = {(a, b): calibration.correlation(found[a], found[b]) for a, b in combinations(found, 2)}
    inputs = tuple(own.get(x.name, x) for x in measurement.inputs)
    return replace(measurement, inputs=inputs, correlations={**measurement.correlations, **pairs})
