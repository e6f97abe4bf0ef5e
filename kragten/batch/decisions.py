"""What each sample is judged against, and the samples that were entered as below a limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kragten.common.errors import KragtenError, at
from kragten.model.equations import reached_from
from kragten.model.model import Measurement, Model
from kragten.model.specification import Specification
from kragten.propagation.conformity import Below, entered_as
from kragten.propagation.evaluation import specified, usable
from kragten.propagation.linear import Linear
from kragten.readers.samples import SampleTable
from kragten.readers.table.below_limits import Entered


@dataclass(frozen=True)
class Decisions:
    """One output's specifications, and its results that were entered as below a limit, by the sample's index."""

    against: Mapping[int, Specification] = field(default_factory=dict)
    entered: Mapping[int, Below] = field(default_factory=dict)


def judged(
    model: Model, measurement: Measurement, table: SampleTable, results: Mapping[str, Linear]
) -> dict[str, Decisions]:
    """The decisions of each output that has a specification. Notes in `table` what is wrong with a sample."""
    found: dict[str, Decisions] = {}
    for name, result in results.items():
        against = _specifications(name, model, measurement, table, result)
        entered = _entered(name, model, measurement, table, result, against)
        found |= {name: Decisions(against, entered)} if against or entered else {}
        # A rule that serves some samples is not idle for the rest.
        used = [own for own in against.values() if own.has_tolerance] or against.values()
        table.warnings += dict.fromkeys(text for own in used for text in own.doubts(name))
    text = "a number is entered as below a limit, so the result is reported as such, with no figures."
    table.warn(sorted(table.entered.keys() - table.problems.keys()), text)
    return found


def _specifications(
    name: str, model: Model, measurement: Measurement, table: SampleTable, result: Linear
) -> dict[int, Specification]:
    common, columns = model.specifications.get(name), table.specified.get(name, {})
    if common and "rule" not in columns:
        with at(f"{model.name}: output {name}"):
            common.require_usable(bool(model.responses))
    found = {}
    for i in range(len(table.names)) if common or columns else ():
        try:
            (own := table.specification(name, common, i)).require_usable(bool(model.responses))
            if i not in table.problems:
                found[i] = specified(own, measurement, result.sensitivities[:, i]) or own
        except KragtenError as error:
            table.problems.setdefault(i, str(error))
    return found


def _entered(
    name: str,
    model: Model,
    measurement: Measurement,
    table: SampleTable,
    result: Linear,
    against: Mapping[int, Specification],
) -> dict[int, Below]:
    """The samples entered as below a limit. Such an input counts at its limit, or at 0 where it has none."""
    if not table.entered:
        return {}
    rows = {x.name: row for row, x in enumerate(measurement.inputs) if name in reached_from([x.name], model.stages)}
    has_figures, found = usable(measurement, {name: result}), {}
    for i, entries in table.entered.items():
        own = {source: entry for source, entry in entries.items() if source in rows}
        slopes = [result.sensitivities[rows[source], i] for source in own]
        value, u = float(result.value[i]), float(np.nan_to_num(result.u[i]))
        if not own and not has_figures[i]:
            table.problems.setdefault(i, f"the model has no result for {name}")
        elif own and (below := _below(list(own.values()), value, u, against.get(i))) and min(slopes) >= 0:
            found[i] = below
        elif own:
            source, entry = next(iter(own.items()))
            advice = "" if entry.limit or not min(slopes) >= 0 else "; enter its limit, as in <0.05"
            table.problems.setdefault(i, f"{source} is '{entry.text}', which sets no upper limit to {name}{advice}")
    return found


def _below(entries: list[Entered], value: float, u: float, against: Specification | None) -> Below | None:
    text = ", ".join(dict.fromkeys(entry.text for entry in entries))
    kind = "loq" if any(entry.kind == "loq" for entry in entries) else "lod"
    if all(entry.limit for entry in entries):
        return entered_as(kind, text, value, against) if 0 < value < math.inf else None
    # In a sum, one term that was not detected says nothing of the whole.
    if not -math.inf < value <= 2 * u:
        return None
    return entered_as(kind, text, math.nan if any(entry.is_response for entry in entries) else None, against)
