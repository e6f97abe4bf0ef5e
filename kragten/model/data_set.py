"""Rows of data, and the columns that are worked out from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kragten.common.errors import KragtenError, at
from kragten.model.equations import Stage, Step, reached_from
from kragten.model.least_squares import SHAPE_WORDS
from kragten.model.quantities import Estimate, Label
from kragten.model.solving import why_undefined, work_out
from kragten.model.statistics import Statistic

STANDARD_WORDS = ("standard", "std")
SAMPLE_WORDS = ("sample", "smp")
WEIGHT = "the weight"  # the step that `weights` becomes; no column can have this name
AT_ZERO = "at zero"  # the column that says which rows have no weight of their own
Row = tuple[float | str, ...]


@dataclass(frozen=True)
class Bracket:
    """The split of column `of`, by column `role`, into `sample` and `standard`: the mean of its two neighbours."""

    role: str
    of: str
    sample: str
    standard: str


@dataclass(frozen=True)
class Fit:
    """The shape of the curve, and the columns of known uncertainties."""

    shape: str = "line"
    u_y: str = ""
    u_x: str = ""


@dataclass(frozen=True)
class DataSet:
    name: str
    columns: Mapping[str, Label]
    estimates: Mapping[str, Estimate]
    rows: tuple[Row, ...] = ()
    steps: tuple[Stage, ...] = ()
    bracket: Bracket | None = None
    max_rows: int = 100
    places: tuple[str, ...] = ()  # where each row stands in the user's file
    fit: Fit = Fit()
    optional: str = ""  # the column of groups, if a table may do without it
    key: str = ""  # its name in a model that has several
    statistics: Mapping[str, Statistic] = field(default_factory=dict)
    one_of: str = ""  # of the tables with one such label, only one is needed
    inputs: tuple[str, ...] = ()  # those that are not needed without it
    spreads: Mapping[str, str] = field(default_factory=dict)  # for a column of SDs, the column that they are of
    description: str = ""

    def with_rows(self, origin: str, rows: tuple[Row, ...], places: tuple[str, ...] = ()) -> "DataSet":
        return replace(self, name=f"{self.key}={origin}" if self.key else origin, rows=rows, places=places)

    @property
    def against(self) -> str:
        return next((how.against for how in self.estimates.values()), "")

    @property
    def by(self) -> str:
        return next((how.by for own in (self.estimates, self.statistics) for how in own.values() if how.by), "")

    @property
    def estimated(self) -> list[str]:
        """The columns that the estimates, and the statistics by groups, are of."""
        grouped = (how.column for how in self.statistics.values() if how.by)
        return list(dict.fromkeys((*(how.column for how in self.estimates.values()), *grouped)))

    def label_of(self, statistic: str) -> Label:
        how = self.statistics[statistic]
        unit = next((step.unit for step in self.steps if isinstance(step, Step) and step.name == how.column), "")
        label = Label() if how.kind == "count" else self.columns.get(how.column, Label(unit))
        return Label(label.unit, how.description, difference=how.is_scatter or label.difference)

    @property
    def is_list(self) -> bool:
        """Whether it is a list of responses, from which nothing is estimated."""
        return not (self.estimates or self.statistics)

    @property
    def read_off(self) -> list[str]:
        """The columns off whose curves an input is read."""
        return list(dict.fromkeys(how.column for how in self.estimates.values() if how.kind == "read"))

    @property
    def has_single_by_group(self) -> bool:
        """Whether it needs an analysis of variance."""
        grouped = (how.by for how in self.statistics.values())
        return any(how.single and how.by for how in self.estimates.values()) or any(grouped)

    @property
    def known_u(self) -> dict[str, str]:
        """The column of known uncertainties of each fitted column that has one."""
        pairs = ((self.estimated[0], self.fit.u_y), (self.against, self.fit.u_x)) if self.fit.u_y else ()
        return {of: name for of, name in pairs if name}

    @property
    def weights(self) -> Step | None:
        return next((step for step in self.steps if isinstance(step, Step) and step.name == WEIGHT), None)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The inputs and constants that enter the rows."""
        own = {*self.columns, *(name for step in self.steps for name in step.gives)}
        own |= {self.bracket.sample, self.bracket.standard} if self.bracket else set()
        return tuple(dict.fromkeys(name for step in self.steps for name in step.needs if name not in own))

    @property
    def estimate_lines(self) -> list[str]:
        """How each input and statistic comes from the rows, in words."""
        lines = []
        for name, how in self.estimates.items():
            if how.kind == "read":
                lines.append(f"{name} = {how.against} at which the curve of {how.column} has the mean of the responses")
            elif how.by:
                otherwise = ", or its plain mean if there is only one" if self.optional else ""
                spread = "; u is the SD of one reading, within and between them" if how.single else ""
                lines.append(f"{name} = mean of the means of {how.column}, by {how.by}{otherwise}{spread}")
            else:
                against = f" against {how.against}" if how.against else ""
                lines.append(f"{name} = {how.words} of {how.column}{against}")
        if self.fit != Fit() or any(how.kind == "read" for how in self.estimates.values()):
            known = "".join(f", u({of}) = {column}" for of, column in self.known_u.items())
            lines.append(f"the curve is {SHAPE_WORDS[self.fit.shape]}, by least squares{known}")
        return lines + [f"{name} = {how.words}" for name, how in self.statistics.items()]

    def sources_of(self, column: str) -> list[str]:
        """The typed columns that it is worked out from."""
        return [name for name in self.columns if column in reached_from([name], self.steps)]

    def weights_follow(self, column: str) -> bool:
        """Whether the weight can be worked out for a point on this column's curve, and not only for a row."""
        return bool(self.weights and {*self.weights.needs} <= {self.against, column, *self.parameters})

    @property
    def units(self) -> list[str]:
        return [label.unit for label in self.columns.values()]

    @property
    def required(self) -> list[str]:
        return [name for name in self.columns if name != self.optional]

    @property
    def can_be_refitted(self) -> bool:
        """Whether an input that enters the rows may be uncertain. It may for means, and for a plain line."""
        is_plain = self.fit == Fit() and not self.weights
        return is_plain and all(how.kind != "read" for how in self.estimates.values())

    def is_text(self, column: str) -> bool:
        return column == self.by or (self.bracket is not None and column == self.bracket.role)

    def place(self, row: int) -> str:
        return self.places[row] if self.places else f"row {row + 1}"


def as_label(entry: object) -> str:
    """An entry in a column of text. A workbook's 1 and a text file's are one label."""
    return f"{entry:.15g}" if isinstance(entry, float) else str(entry)


def label_key(label: str) -> str:
    """What labels are compared by. Case and stray spaces make no difference, as in a spreadsheet."""
    return " ".join(label.lower().split())


def counted_rows(data: DataSet) -> np.ndarray:
    """The indices of all rows, or with bracketing those of the samples."""
    return _sample_rows(data, data.bracket) if data.bracket else np.arange(len(data.rows))


def worked_columns(data: DataSet, parameters: Mapping[str, float]) -> dict[str, np.ndarray]:
    """The numeric columns, given and computed, with an entry for each of the `counted_rows`."""
    columns = {}
    for index, (name, label) in enumerate(data.columns.items()):
        if not data.is_text(name):
            columns[name] = np.array([row[index] for row in data.rows], dtype=float)
            for bad in np.flatnonzero(~label.admits(columns[name])).tolist():
                with at(data.place(bad)):
                    label.require(name, columns[name][bad])
    kept = counted_rows(data)
    if bracket := data.bracket:
        ratio = columns[bracket.of]
        columns = {name: column[kept] for name, column in columns.items()}
        columns |= {bracket.sample: ratio[kept], bracket.standard: (ratio[kept - 1] + ratio[kept + 1]) / 2}
    values = work_out(data.steps, {**parameters, **columns})
    for name in [name for step in data.steps for name in step.gives]:
        worked = np.broadcast_to(values[name], len(kept))
        if name == WEIGHT and (is_defined := np.isfinite(worked)).any():
            # 1/x would pin the curve to a standard at 0. It counts as much as the one that weighs most.
            columns[AT_ZERO] = ~is_defined & (values[data.against] == 0)
            worked = np.where(columns[AT_ZERO], worked[is_defined].max(), worked)
        for bad in np.flatnonzero(~np.isfinite(worked)).tolist():
            row = {**parameters, **{n: column[bad] for n, column in columns.items()}}
            raise KragtenError(f"{data.place(kept[bad])}: {why_undefined(data.steps, row)}")
        columns[name] = worked
    return columns


def _group_labels(data: DataSet) -> list[str]:
    """The group of every row."""
    index = list(data.columns).index(data.by)
    return [label_key(str(row[index])) for row in data.rows]


def is_grouped(data: DataSet) -> bool:
    """An optional column that is empty, or the same throughout, makes no groups."""
    if not data.optional:
        return bool(data.by)
    labels = _group_labels(data)
    return len({*(labels[row] for row in counted_rows(data)), *filter(None, labels)}) > 1


def group_numbers(data: DataSet) -> np.ndarray:
    """The group of each counted row, from 0."""
    labels, numbers, found = _group_labels(data), dict[str, int](), []
    for row in counted_rows(data).tolist():
        if not labels[row]:
            raise KragtenError(f"{data.place(row)}: {data.by} is empty; write it in every row")
        found.append(numbers.setdefault(labels[row], len(numbers)))
    return np.array(found, dtype=int)


def bracketed_across_groups(data: DataSet) -> list[str]:
    """The places of samples whose bracketing standard is labelled as of another group."""
    labels = _group_labels(data)
    rows = counted_rows(data).tolist() if data.bracket else []
    return [data.place(i) for i in rows if {labels[i - 1], labels[i + 1]} - {"", labels[i]}]


def _sample_rows(data: DataSet, bracket: Bracket) -> np.ndarray:
    index = list(data.columns).index(bracket.role)
    roles = [str(row[index]).strip().lower() for row in data.rows]
    for i, role in enumerate(roles):
        if role not in (*STANDARD_WORDS, *SAMPLE_WORDS):
            raise KragtenError(f"{data.place(i)}: {bracket.role} must be 'standard' or 'sample', not '{role}'")
    samples = [i for i, role in enumerate(roles) if role in SAMPLE_WORDS]
    for i in samples:
        for side, j in (("before", i - 1), ("after", i + 1)):
            if not 0 <= j < len(roles) or roles[j] not in STANDARD_WORDS:
                raise KragtenError(f"{data.place(i)}: the sample has no bracketing standard directly {side} it")
    return np.array(samples, dtype=int)
