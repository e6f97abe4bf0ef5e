"""Samples that bring the columns from which the equations of [data] make a response, such as two peak areas."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from kragten.common.errors import KragtenError, listed
from kragten.model.model import Model
from kragten.readers.responses import replicate_in, without_own
from kragten.readers.table.headings import matching, one_unit


class RawColumn(NamedTuple):
    numbers: list[int]  # in its heading, by which replicates are paired
    place: int
    unit: str


Raw = Mapping[str, Sequence[RawColumn]]  # by the column of [data]: one for each replicate, or one for all


def raw_columns(
    header: Sequence[str], model: Model, taken: Collection[int], brought: Collection[str]
) -> dict[str, Raw]:
    """The raw columns of each input whose responses are not `brought`. Those `taken` have another use too."""
    found: dict[str, Raw] = {}
    for data, column in ((t, x) for t in model.tables.values() for x in t.read_off if x not in t.columns):
        needs = data.sources_of(column)
        own = {name: columns for name, columns in _columns(header, tuple(data.columns)).items() if name in needs}
        readers = [name for name, how in data.estimates.items() if name in model.responses and how.column == column]
        free = [name for name in readers if name not in brought]
        only_blanks_are_left = free != readers and all(model.responses[name] for name in free)
        if only_blanks_are_left or all(one.place in taken for columns in own.values() for one in columns):
            continue
        if missing := [name for name in needs if name not in own]:
            raise KragtenError(f"{column} is worked out from {listed(needs)}, and there is no column {missing[0]}")
        if len({len(columns) for columns in own.values()} - {1}) > 1:
            raise KragtenError(f"give as many columns of each of {listed(needs)}, or one that holds for all replicates")
        if len(chosen := without_own(free, model)) > 1:
            raise KragtenError(
                f"the columns {listed(needs)} may be those of {listed(chosen)}; in the model file, give responses only "
                "to those that all samples share"
            )
        found[chosen[0]] = own
    return found


def _columns(header: Sequence[str], names: Sequence[str]) -> Raw:
    found: dict[str, list[RawColumn]] = {}
    for i, heading in enumerate(header):
        stems, tags = replicate_in(heading)
        if name := next(filter(None, (matching(stem, names) for stem in stems)), None):
            numbers = [int(number) for number in re.findall(r"[0-9]{1,9}", heading)]
            found.setdefault(name, []).append(RawColumn(numbers, i, one_unit(tags)))
    return {name: sorted(columns) for name, columns in found.items()}
