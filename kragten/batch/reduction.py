"""From the raw voltages of a run to each sample's inputs, as Horsky et al. 2016 derive them."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kragten._errors import KragtenError, listed
from kragten.batch.samples import SampleTable
from kragten.batch.sequence import Item, RunOptions
from kragten.model.correlations import Pair
from kragten.model.expression import Value
from kragten.model.model import Model
from kragten.readers.exports import FEWEST_CYCLES, Export

GROSS_OUTLIER = 5.0  # robust standard deviations; for spikes that the instrument did not mark
REPEATABILITY_FROM = 4  # standards nearest the sample
_SR = (85, 86, 87, 88)
_PRECISION = {"P85_86": (85, 86), "P87_86": (87, 86), "P88_86": (88, 86), "P91_90": (91, 90)}
MODELS = ("sr-internal", "sr-ssb", "sr-zr", "delta-single")
Estimates = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class _Signal:
    """A sample or a standard, with outliers removed."""

    item: Item
    gross: Mapping[int, np.ndarray]
    blank: Mapping[int, np.ndarray]

    def net(self, mass: int) -> np.ndarray:
        return self.gross[mass] - self.blank[mass].mean()

    def ratio(self, top: int, bottom: int) -> np.ndarray:
        return self.net(top) / self.net(bottom)


class Reduction:
    """`model` is the registry's, and `common` has the values that the user gave for all samples."""

    def __init__(self, model: Model, common: Mapping[str, float], options: RunOptions) -> None:
        if model.name not in MODELS:
            raise KragtenError(f"a folder of .exp files works with {listed(MODELS)}, not with {model.name}")
        self._model, self._options = model, options
        self._common = {**{name: x.value for name, x in model.inputs.items() if x.has_default}, **common}
        if model.name == "delta-single":
            match = re.fullmatch(r"([0-9]{1,3})[A-Za-z]{0,2} ?/ ?([0-9]{1,3})[A-Za-z]{0,2}", options.ratio or "")
            if not match or match[1] == match[2]:
                raise KragtenError("delta-single needs the ratio to be named, as in --ratio 26Mg/24Mg")
            self._ratios = [(int(match[1]), int(match[2]))]
            self._masses: Sequence[int] = self._ratios[0]
        elif options.ratio:
            raise KragtenError("--ratio is for delta-single")
        else:
            zr = model.name == "sr-zr"
            self._ratios, self._masses = [(87, 86), (88, 86), *[(91, 90)] * zr], (*_SR, *(90, 91) * zr)

    def samples(self, items: Sequence[Item]) -> SampleTable:
        table = SampleTable([], [])
        signals = self._signals(items, table.warnings)
        standards = {i: signal for i, signal in signals.items() if signal.item.role == "standard"}
        ratios = {i: self._standard_ratio(signal) for i, signal in standards.items()}
        for i, cycles in ratios.items():
            items[i].ratio = float(cycles.mean())
        rows: list[tuple[Estimates, dict[Pair, float]] | None] = []
        counts = Counter(item.sample_id for item in items if item.role == "sample" and "a copy" not in item.problem)
        for i, item in enumerate(items):
            if item.role != "sample" or "a copy" in item.problem:
                continue
            before, after = [j for j in standards if j < i][-1:], [j for j in standards if j > i][:1]
            if not item.problem and not (before and after):
                item.problem = f"unbracketed: there is no standard {'after' if before else 'before'} it"
            table.names.append(
                item.sample_id if counts[item.sample_id] == 1 else f"{item.sample_id} ({item.path.stem})"
            )
            table.places.append(item.path.name)
            if item.problem:
                table.problems[len(rows)] = item.problem
                rows.append(None)
                continue
            pair = [*before, *after]
            near = [*pair, *sorted(standards.keys() - {*pair}, key=lambda j: abs(j - i))][:REPEATABILITY_FROM]
            repeatability = float(np.std([ratios[j].mean() for j in near], ddof=1))
            item.note += f"; standards {items[pair[0]].path.stem} and {items[pair[1]].path.stem}"
            rows.append(
                self._inputs(signals[i], [standards[j] for j in pair], [ratios[j] for j in pair], repeatability)
            )
        table.warnings += [
            f"{x.path.name} is left out: {x.problem}." for x in items if x.problem and x.path.name not in table.places
        ]
        _fill(table, rows)
        return table

    def _signals(self, items: Sequence[Item], warnings: list[str]) -> dict[int, _Signal]:
        for item in items:
            if item.export and not item.problem and item.role in ("standard", "sample", "blank"):
                missing = [
                    mass
                    for mass in self._masses
                    if mass not in item.export.voltages or not item.export.voltages[mass].any()
                ]
                item.problem = f"a cup is missing: no voltages for mass {listed(missing)}" if missing else ""
        usable = {i: item.export for i, item in enumerate(items) if item.export and not item.problem}
        blanks = {i: self._blank(export) for i, export in usable.items() if items[i].role == "blank"}
        if not blanks:
            warnings.append("The run has no blank, so none is subtracted.")
        signals = {}
        for i, export in usable.items():
            if items[i].role in ("standard", "sample"):
                # The blank before it; the first files of a run may have only one after them.
                chosen = max((j for j in blanks if j < i), default=min(blanks, default=None))
                blank = {mass: np.zeros(2) for mass in self._masses} if chosen is None else blanks[chosen]
                items[i].note = "no blank" if chosen is None else f"blank {items[chosen].path.stem}"
                if signal := self._cleaned(items[i], export, blank):
                    signals[i] = signal
        usual = np.median([usable[i].cycles for i in signals] or [0])
        warnings += [
            f"{items[i].path.name} has only {usable[i].cycles} cycles; was it aborted?"
            for i in signals
            if 2 * usable[i].cycles < usual
        ]
        return signals

    def _blank(self, export: Export) -> dict[int, np.ndarray]:
        """The ratios of a blank are noise, so their marks mean nothing."""
        voltages = [export.voltages[mass] for mass in self._masses]
        kept = _inliers(voltages, ~export.outliers((mass,) for mass in self._masses))
        kept = kept if kept.sum() >= FEWEST_CYCLES else np.ones(export.cycles, bool)
        return {mass: export.voltages[mass][kept] for mass in self._masses}

    def _cleaned(self, item: Item, export: Export, blank: Mapping[int, np.ndarray]) -> _Signal | None:
        whole = _Signal(item, export.voltages, blank)
        kept = ~export.outliers([*self._ratios, *((mass,) for mass in self._masses)])
        weak = [
            m for m in {m for ratio in self._ratios for m in ratio} if (whole.net(m)[kept] <= 3 * blank[m].std()).any()
        ]
        if weak:
            item.problem = f"the signal at mass {min(weak)} is not above the blank in every cycle"
            return None
        with np.errstate(all="ignore"):
            kept = _inliers([whole.ratio(*ratio) for ratio in self._ratios], kept)
        if kept.sum() < FEWEST_CYCLES:
            item.problem = "too few cycles are left after outlier removal"
            return None
        item.note += f"; {export.cycles - kept.sum()} outliers" * (not kept.all())
        return _Signal(item, {mass: export.voltages[mass][kept] for mass in self._masses}, blank)

    def _standard_ratio(self, signal: _Signal) -> np.ndarray:
        """Cycle by cycle, by the model's own steps: internally corrected, or only freed of blank and Rb."""
        if self._model.name == "delta-single":
            return signal.ratio(*self._ratios[0])
        values: dict[str, Value] = {
            **dict.fromkeys(self._model.inputs, 1.0),
            **self._common,
            **dict.fromkeys(_PRECISION, 0.0),
        }
        for mass in self._masses:
            values |= {f"int{mass}": signal.gross[mass], f"blk{mass}": signal.blank[mass].mean()}
        return self._model.evaluate(values)["R_internal" if self._model.name == "sr-internal" else "r87_86"]

    def _estimate(self, cycles: np.ndarray) -> tuple[float, float]:
        return float(cycles.mean()), float(cycles.std(ddof=1)) / (
            math.sqrt(len(cycles)) if self._options.sd_of_mean else 1
        )

    def _inputs(
        self, sample: _Signal, standards: Sequence[_Signal], ratios: Sequence[np.ndarray], repeatability: float
    ) -> tuple[Estimates, dict[Pair, float]]:
        first, second = map(self._estimate, ratios)
        if self._model.name == "delta-single":
            return {"r_smp": self._estimate(sample.ratio(*self._ratios[0])), "r_ref1": first, "r_ref2": second}, {}
        found: Estimates = {"r_std1": first, "r_std2": second, "P_rep": (0.0, repeatability)}
        found["R_std"] = (first[0] + second[0]) / 2, repeatability / (math.sqrt(2) if self._options.sd_of_mean else 1)
        for mass in self._masses:
            found |= {
                f"int{mass}": (float(sample.gross[mass].mean()), 0.0),
                f"blk{mass}": self._estimate(sample.blank[mass]),
            }
        found |= {
            name: (0.0, self._estimate(sample.ratio(*r))[1]) for name, r in _PRECISION.items() if r[0] in self._masses
        }
        if 90 in self._masses:
            found |= {f"zr_std{i}": self._estimate(standard.ratio(91, 90)) for i, standard in enumerate(standards, 1)}
        pairs = {
            (f"blk{a}", f"blk{b}"): _correlation(sample.blank[a], sample.blank[b]) for a, b in combinations(_SR[1:], 2)
        }
        pairs["P87_86", "P88_86"] = _correlation(sample.ratio(87, 86), sample.ratio(88, 86))
        return {name: estimate for name, estimate in found.items() if name in self._model.inputs}, pairs


def _inliers(series: Sequence[np.ndarray], kept: np.ndarray) -> np.ndarray:
    result = kept.copy()
    for values in series if kept.sum() >= 10 else ():
        distance = np.abs(values - np.median(values[kept]))
        if spread := 1.4826 * np.median(distance[kept]):
            result &= distance <= GROSS_OUTLIER * spread
    return result


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if a.std() and b.std() else 0.0


def _fill(table: SampleTable, rows: Sequence[tuple[Estimates, dict[Pair, float]] | None]) -> None:
    estimates, pairs = next(filter(None, rows), ({}, {}))
    for name in estimates:
        table.values[name], table.u[name] = np.array([row[0][name] if row else (np.nan, np.nan) for row in rows]).T
    for pair in pairs:
        table.correlations[pair] = np.array([row[1][pair] if row else np.nan for row in rows])
