"""What differs from sample to sample."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from kragten.common.errors import listed
from kragten.model.binding import Given
from kragten.model.correlations import Pair
from kragten.model.expression import Numeric
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES
from kragten.model.specification import Specification
from kragten.readers.table.below_limits import Entered


@dataclass
class SampleTable:
    """An array entry for each sample. A NaN uncertainty means the one that holds for all.

    An uncertainty is an input's, or with a name such as V.filling a component's.
    """

    names: list[str]
    places: list[str]
    values: dict[str, np.ndarray] = field(default_factory=dict)
    u: dict[str, np.ndarray] = field(default_factory=dict)
    u_rel: dict[str, np.ndarray] = field(default_factory=dict)  # also, where every sample's u was given as a fraction
    sd: set[str] = field(default_factory=set)  # those of `u` that are the SD of one reading
    n: dict[str, np.ndarray] = field(default_factory=dict)
    dof: dict[str, np.ndarray] = field(default_factory=dict)
    together: dict[str, str] = field(default_factory=dict)  # inputs with one label share their degrees of freedom
    correlations: dict[Pair, np.ndarray] = field(default_factory=dict)
    responses: dict[str, np.ndarray] = field(default_factory=dict)  # a row for each replicate, with NaN for none
    raw: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # the same of columns that give responses
    specified: dict[str, dict[str, list[object]]] = field(default_factory=dict)  # by output and part; None if empty
    entered: dict[int, dict[str, Entered]] = field(default_factory=dict)  # the inputs that are below a limit
    has_unused_numbers: bool = False
    problems: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)  # of samples that have a result
    warnings: list[str] = field(default_factory=list)

    def note(self, wrong: Numeric, reason: str | Callable[[int], str]) -> None:
        """Leave each sample where `wrong` holds without a result. It keeps its first reason."""
        for i in np.flatnonzero(np.broadcast_to(wrong, len(self.names))).tolist():
            if i not in self.problems:
                self.problems[i] = reason if isinstance(reason, str) else reason(i)

    def specification(self, output: str, common: Specification | None, i: int) -> Specification:
        parts = {part: own[i] for part, own in self.specified.get(output, {}).items() if own[i] is not None}
        return (common or Specification()).changed(parts) if parts or not common else common

    def is_entered(self, name: str) -> np.ndarray:
        """Which samples have the input below a limit."""
        found = np.zeros(len(self.names), bool)
        found[[i for i, own in self.entered.items() if name in own]] = True
        return found

    def doubt(self, doubtful: Numeric, text: str, flag: str) -> None:
        """Give the `flag` to each sample with figures where `doubtful` holds. One warning names them all."""
        chosen = np.flatnonzero(np.broadcast_to(doubtful, len(self.names))).tolist()
        chosen = [i for i in chosen if i not in self.problems and i not in self.entered]
        self.warn(chosen, text)
        self.flag(chosen, flag)

    def warn(self, chosen: list[int], text: str) -> None:
        if chosen:
            self.warnings.append(f"For {listed((self.names[i] for i in chosen), 20)}: {text}")

    def flag(self, chosen: Iterable[int], flag: str) -> None:
        self.doubts |= {i: f"{self.doubts[i]}; {flag}" if i in self.doubts else flag for i in chosen}

    def stand_ins(self, model: Model, place: str) -> list[Given]:
        """Entries that tell `bind` which inputs the samples bring. Their numbers are never used."""
        found = [Given(pair, {"value": 0.0}, place) for pair in self.correlations]
        found += [Given(name, {RESPONSES: []}, place) for name in (*self.responses, *self.raw)]
        for name in self.values:
            own = model.inputs.get(name) or model.constants[name]
            value = own.value if math.isfinite(own.value) else 1.0
            found.append(Given(name, {"value": value, **({"u": 0.0} if name in self.u else {})}, place))
        return found
