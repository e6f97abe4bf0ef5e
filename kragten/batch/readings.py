"""Each sample's own responses, read off the curve that all of them share."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from kragten._errors import KragtenError, listed
from kragten.batch.samples import SampleTable
from kragten.model.calibration import AT_THE_MEAN, Calibration
from kragten.model.model import Measurement, Model
from kragten.model.quantities import RESPONSES
from kragten.model.type_a import estimated_input
from kragten.readers.headings import matching, one_unit, split_heading
from kragten.readers.statistic_words import statistic_named

_NUMBERED = re.compile(r"(?i)(.*?)(?:[ _.#-]{0,3}(?:rep(?:licate)?\.?)?[ _#]{0,3}[0-9]{1,3})?")
_WORDS = (RESPONSES, "response")


def responses_in(heading: str, model: Model) -> tuple[str, str] | None:
    """The input whose responses a column holds, and their unit.

    It is headed c.responses, or like the standards' column; a replicate's number may follow, as in A2 or A (2).
    """
    if not model.data or not model.responses:
        return None
    parts, columns = split_heading(heading), {name: model.data.estimates[name].column for name in model.responses}
    tags = [tag for tag in parts.tags if not tag.isdigit()]
    if any(map(statistic_named, tags)):
        return None
    numbered = _NUMBERED.fullmatch(parts.stem)
    for stem in dict.fromkeys((parts.stem, numbered[1] if numbered else "")):
        owner, _, word = stem.rpartition(".")
        if word.lower() in _WORDS and (not owner or owner in columns):
            return owner or _only_one(heading, list(columns), model), one_unit(tags)
        if column := matching(stem, list(dict.fromkeys(columns.values()))):
            return _only_one(heading, [name for name, own in columns.items() if own == column], model), one_unit(tags)
    return None


def _only_one(heading: str, names: Sequence[str], model: Model) -> str:
    """Of a sample and a blank, it is the one to which the model gives no responses."""
    if len(chosen := [name for name in names if not model.responses[name]] or names) > 1:
        raise KragtenError(
            f"the column {heading} may hold the responses of {listed(chosen)}; head it {chosen[0]}.{RESPONSES}"
        )
    return chosen[0]


def without_responses(model: Model, names: Collection[str]) -> Model:
    """For the inputs whose responses the samples bring. Any other must have its own."""
    for name in (name for name, responses in model.responses.items() if not responses and name not in names):
        raise KragtenError(f"{name} has no responses; give them in columns {name}.{RESPONSES}, or for all with --set")
    for name in (name for name in names if name not in model.responses):
        raise KragtenError(f"{name} is given directly, so the columns of its responses cannot be used")
    return replace(model, inputs={n: x.with_responses(()) if n in names else x for n, x in model.inputs.items()})


def _means_among(name: str, responses: np.ndarray) -> list[str]:
    """A column of means would count as one more replicate."""
    whole = responses[:, np.isfinite(responses).all(axis=0)]
    with np.errstate(all="ignore"):
        if len(whole) < 3 or (varied := whole[:, np.ptp(whole, axis=0) > 0]).shape[1] < 3:
            return []
        is_mean = (np.abs(varied - varied.mean(axis=0)) < AT_THE_MEAN * varied.std(axis=0, ddof=1)).all(axis=1)
    return [
        f"Column {i + 1} of the responses of {name} seems to be the mean of the others. It is used as a replicate, "
        "which makes u too small; rename it."
        for i in np.flatnonzero(is_mean)
    ]


def with_readings(model: Model, measurement: Measurement, table: SampleTable) -> Measurement:
    """With an array over the samples for what is read off the curve. Notes in `table` what is wrong with a sample."""
    if not (data := model.data) or not table.responses:
        return measurement
    calibration = Calibration(data, model.parameters_of(data))
    found = {}
    for name, how in data.estimates.items():
        if name not in table.responses:
            found[name] = calibration.estimate(name, model.inputs[name].estimate or how)
            continue
        table.note(np.isnan(table.responses[name]).all(axis=0), f"it has no response for {name}")
        table.warnings += _means_among(name, table.responses[name])
        found[name] = calibration.read(name, how.column, table.responses[name])
        for fault in found[name].faults:
            table.note(fault.holds, fault.text)
    for doubt in (doubt for name in table.responses for doubt in found[name].doubts):
        table.doubt(doubt.holds, doubt.text, doubt.flag)
    own = {
        name: estimated_input(model.inputs[name], data, found[name].value, found[name].u, calibration.dof)
        for name in table.responses
    }
    with np.errstate(all="ignore"):
        pairs = {(a, b): calibration.correlation(found[a], found[b]) for a, b in combinations(found, 2)}
    inputs = tuple(own.get(x.name, x) for x in measurement.inputs)
    return replace(measurement, inputs=inputs, correlations={**measurement.correlations, **pairs})
