"""The cycles of each measurement: which blank belongs to them, whether it is off already, and which are dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import PureWindowsPath

import numpy as np

from kragten.common.errors import listed
from kragten.model.expression import Value
from kragten.model.solving import work_out
from kragten.readers.exports import FEWEST_CYCLES, Export, Stated
from kragten.runs.recipe import Recipe
from kragten.runs.sequence import Item

GROSS_OUTLIER = 5.0  # robust standard deviations; for spikes that the instrument did not mark
DRY = 0.1  # of the measurement's upper quartile
MARKED, OUTLIER, DRY_CYCLE = "marked", "outlier", "dry"
FEWEST_FOR_OUTLIERS = 10
_SD_PER_MAD = 1.4826  # of a normal distribution, over its median absolute deviation


@dataclass(frozen=True)
class Analysis:
    """One measurement of a blank, a standard or a sample."""

    role: str
    signals: Mapping[str, np.ndarray]  # of all its cycles, by the name of each channel's signal
    dropped: Mapping[int, str] = field(default_factory=dict)  # why, by the cycle's index
    is_net: bool = False  # the instrument has taken a blank off the signals
    stated: Stated | None = None

    @property
    def cycles(self) -> int:
        return len(next(iter(self.signals.values())))

    def kept(self, signal: str) -> np.ndarray:
        return np.delete(self.signals[signal], list(self.dropped))


def blank_for(position: int, blanks: Sequence[int]) -> int | None:
    """The last one before it. The first measurements of a run may have only one after them."""
    return max((i for i in blanks if i < position), default=min(blanks, default=None))


def blank_to_subtract(recipe: Recipe, analysis: Analysis, blank: Analysis | None) -> dict[str, float]:
    due = None if analysis.is_net else blank
    return {cup.blank: float(due.kept(cup.signal).mean()) if due else 0.0 for cup in recipe.cups}


def worked_cycles(
    recipe: Recipe, signals: Mapping[str, np.ndarray], blank: Mapping[str, float], common: Mapping[str, float]
) -> dict[str, Value]:
    """Each step of the recipe, cycle by cycle."""
    return work_out(recipe.steps, {**common, **dict.fromkeys(recipe.zero_terms, 0.0), **blank, **signals})


def screened(
    recipe: Recipe, items: Sequence[Item], common: Mapping[str, float], keep: bool, warnings: list[str]
) -> dict[int, Analysis]:
    """The measurements that can be used, by their position. The others get their `problem`.

    With `keep`, only dry cycles are dropped.
    """
    for item in items:
        if item.export and not item.problem and item.role in ("standard", "sample", "blank"):
            item.problem = _fault(recipe, item.export, item.role)
    usable = {i: item.export for i, item in enumerate(items) if item.export and not item.problem}
    blanks = {i: _blank(recipe, x, keep) for i, x in usable.items() if items[i].role == "blank" and recipe.cups}
    found = dict(blanks)
    for i, export in usable.items():
        if items[i].role in ("standard", "sample"):
            chosen = blank_for(i, list(blanks))
            own = _with_one_blank(recipe, export, items[i].role, bool(blanks))
            subtracted = blank_to_subtract(recipe, own, None if chosen is None else blanks[chosen])
            found[i] = _without_outliers(recipe, own, export, subtracted, common, keep)
            if recipe.cups:
                warnings += _note_blank(items[i], own, None if chosen is None else items[chosen])
    for i, analysis in found.items():
        items[i].remarks += _described(analysis.dropped)
    measured = {i: analysis for i, analysis in found.items() if i not in blanks}
    usual = np.median([analysis.cycles for analysis in measured.values()] or [0])
    warnings += [
        f"{items[i].place} has only {x.cycles} cycles; was it aborted?"
        for i, x in measured.items()
        if 2 * x.cycles < usual
    ]
    return dict(sorted(found.items()))


def _fault(recipe: Recipe, export: Export, role: str) -> str:
    if role == "blank" and not recipe.cups:
        return ""
    keys = [channel.masses for channel in recipe.channels]
    # A cup that was not in use reads 0 throughout. In a table's single row, that may be a true reading.
    is_dead = {key: key not in export.signals or not (export.signals[key].any() or export.cycles == 1) for key in keys}
    if missing := ["/".join(map(str, key)) for key in keys if is_dead[key]]:
        return f"a cup is missing: no voltages for mass {listed(missing)}"
    if recipe.rows == "stated" and role != "blank" and not export.stated and not export.unreadable:
        return "the scatter of its ratio is empty"
    return next((export.unreadable[key] for key in keys if key in export.unreadable), "")


def _as_measured(recipe: Recipe, export: Export) -> dict[str, np.ndarray]:
    return {c.signal: export.signals[c.masses] + export.subtracted.get(c.masses, 0.0) for c in recipe.channels}


def _with_one_blank(recipe: Recipe, export: Export, role: str, has_blank: bool) -> Analysis:
    """Where the instrument took a blank off some cups only, it is put back if the run has one for all of them."""
    are_net = [channel.masses in export.subtracted for channel in recipe.channels]
    if all(are_net) or (any(are_net) and not has_blank):
        return Analysis(role, {c.signal: export.signals[c.masses] for c in recipe.channels}, is_net=True)
    return Analysis(role, _as_measured(recipe, export), stated=export.stated)


def _blank(recipe: Recipe, export: Export, keep: bool) -> Analysis:
    """The ratios of a blank are noise, so their marks mean nothing."""
    signals = _as_measured(recipe, export)
    marked = export.outliers(channel.masses for channel in recipe.channels)
    dropped = _reasons({MARKED: marked, OUTLIER: _outliers(list(signals.values()), ~marked)})
    return Analysis("blank", signals, {} if keep or export.cycles - len(dropped) < FEWEST_CYCLES else dropped)


def _without_outliers(
    recipe: Recipe, own: Analysis, export: Export, blank: Mapping[str, float], common: Mapping[str, float], keep: bool
) -> Analysis:
    nets = [own.signals[c.signal] - blank[c.blank] for c in recipe.essential if c in recipe.cups]
    levels = [float(np.quantile(net, 0.75)) for net in nets]
    dry = np.zeros(own.cycles, bool)
    for net, level in zip(nets, levels, strict=True):
        dry |= (net < DRY * level) & (min(levels) > 0)
    if keep:
        return replace(own, dropped=_reasons({DRY_CYCLE: dry}))
    marked = export.outliers([*recipe.ratios.values(), *(channel.masses for channel in recipe.channels)])
    worked = worked_cycles(recipe, own.signals, blank, common)
    outliers = _outliers([worked[name] for name in recipe.screened], ~marked & ~dry)
    return replace(own, dropped=_reasons({DRY_CYCLE: dry, MARKED: marked, OUTLIER: outliers}))


def _outliers(series: Sequence[np.ndarray], kept: np.ndarray) -> np.ndarray:
    found = np.zeros(len(kept), bool)
    with np.errstate(all="ignore"):
        for values in series if kept.sum() >= FEWEST_FOR_OUTLIERS else ():
            distance = np.abs(values - np.median(values[kept]))
            if spread := _SD_PER_MAD * np.median(distance[kept]):
                found |= distance > GROSS_OUTLIER * spread
    return found


def _reasons(tests: dict[str, np.ndarray]) -> dict[int, str]:
    """A cycle keeps its first reason."""
    found = {i: why for why, holds in reversed(tests.items()) for i in np.flatnonzero(holds).tolist()}
    return dict(sorted(found.items()))


def _described(dropped: Mapping[int, str]) -> list[str]:
    dry = [i for i, why in dropped.items() if why == DRY_CYCLE]
    kinds = (("outliers", [i for i in dropped if i not in dry]), ("dry cycles", dry))
    return [f"{len(indices)} {what} ({_numbers(indices)})" for what, indices in kinds if indices]


def _numbers(indices: Sequence[int]) -> str:
    runs = [[i + 1 for _, i in run] for _, run in groupby(enumerate(indices), lambda item: item[1] - item[0])]
    return listed(f"{run[0]}-{run[-1]}" if run[1:] else run[0] for run in runs)


def _note_blank(item: Item, analysis: Analysis, chosen: Item | None) -> list[str]:
    """Puts the decision among the item's remarks. Gives a warning if the file names another blank."""
    named = PureWindowsPath(item.stated("blank1")).name.removesuffix(".dat").removesuffix(".exp")
    own_names = (chosen.name, PureWindowsPath(chosen.stated("filename")).stem) if chosen else ()
    is_other = bool(named) and named.lower() not in map(str.lower, own_names)
    if not analysis.is_net:
        item.remarks.append(f"blank {chosen.name}" if chosen else "no blank")
        used = f"{chosen.name} is subtracted, as the last one before it or the first after" if chosen else "none is"
        return [f"{item.place} names the blank {named}, but {used}."] if is_other else []
    item.remarks.append(" ".join(filter(None, ("blank", named, "already off"))))
    if not (is_other and chosen):
        return []
    return [
        f"{item.place} names the blank {named}, which the instrument has subtracted, but the blank's size and "
        f"uncertainty are taken from {chosen.name}."
    ]
