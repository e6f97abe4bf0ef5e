"""The cycles of each measurement: whether a blank is off already, and which are dropped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import PureWindowsPath

import numpy as np

from kragten.common.errors import listed
from kragten.readers.exports import FEWEST_CYCLES, Export, Masses
from kragten.runs.analysis import Analysis, worked_cycles
from kragten.runs.blanks import Blanks
from kragten.runs.options import RunOptions
from kragten.runs.recipe import Recipe
from kragten.runs.sequence import Item

GROSS_OUTLIER = 5.0  # robust standard deviations; for spikes that the instrument did not mark
DRY = 0.1  # of the measurement's upper quartile
MARKED, OUTLIER, DRY_CYCLE = "marked", "outlier", "dry"
FEWEST_FOR_OUTLIERS = 10
_SD_PER_MAD = 1.4826  # of a normal distribution, over its median absolute deviation


def screened(
    recipe: Recipe, items: Sequence[Item], common: Mapping[str, float], options: RunOptions, warnings: list[str]
) -> dict[int, Analysis]:
    """The measurements that can be used, by their position. The others get their `problem`."""
    keep, exports = options.keep_cycles, [item.export for item in items if item.export]
    # A pure solution may show nothing at all on a monitor.
    monitors = (channel.masses for channel in recipe.channels if channel.signal in recipe.monitors)
    alive = {masses for masses in monitors if any(x.shows(masses) for x in exports)}
    for item in items:
        if item.export and not item.problem and item.role in ("standard", "sample", "blank"):
            item.problem = _fault(recipe, item.export, item.role, alive)
    usable = {i: item.export for i, item in enumerate(items) if item.export and not item.problem}
    found = {i: _blank(recipe, x, keep) for i, x in usable.items() if items[i].role == "blank" and recipe.cups}
    has_blank = bool(found)
    measured = {i: x for i, x in usable.items() if items[i].role in ("standard", "sample")}
    for i, export in measured.items():
        own = _with_one_blank(recipe, export, items[i].role, has_blank, options.mean_blank)
        found[i] = replace(own, seconds=export.seconds, amount=items[i].amount)
    blanks = Blanks(recipe, found, options.sd_of_mean, options.mean_blank)
    for i, export in measured.items():
        found[i] = _without_outliers(recipe, found[i], export, blanks.to_subtract(i), common, keep)
        if recipe.cups:
            warnings += _note_blank(items[i], found[i], [items[j] for j in blanks.of(i)])
    for i, analysis in found.items():
        items[i].remarks += _described(analysis.dropped)
    usual = np.median([export.cycles for export in measured.values()] or [0])
    short = {i: x.cycles for i, x in measured.items() if 2 * x.cycles < usual}
    warnings += [f"{items[i].place} has only {cycles} cycles; was it aborted?" for i, cycles in short.items()]
    return dict(sorted(found.items()))


def _fault(recipe: Recipe, export: Export, role: str, alive: Collection[Masses]) -> str:
    if role == "blank" and not recipe.cups:
        return ""
    keys = [channel.masses for channel in recipe.channels]
    is_dead = {key: not (export.shows(key) or (key in alive and key in export.signals)) for key in keys}
    if missing := ["/".join(map(str, key)) for key in keys if is_dead[key]]:
        return f"a cup is missing: no voltages for mass {listed(missing)}"
    if recipe.rows == "stated" and role != "blank" and not export.stated and not export.unreadable:
        return "the scatter of its ratio is empty"
    return next((export.unreadable[key] for key in keys if key in export.unreadable), "")


def _as_measured(recipe: Recipe, export: Export) -> dict[str, np.ndarray]:
    return {c.signal: export.signals[c.masses] + export.subtracted.get(c.masses, 0.0) for c in recipe.channels}


def _with_one_blank(recipe: Recipe, export: Export, role: str, has_blank: bool, mean_blank: bool) -> Analysis:
    """What the instrument took off is put back if that was from some cups only, or if a mean of two blanks is due."""
    are_net = [channel.masses in export.subtracted for channel in recipe.channels]
    if (all(are_net) and not mean_blank) or (any(are_net) and not has_blank):
        return Analysis(role, {c.signal: export.signals[c.masses] for c in recipe.channels}, is_net=True)
    return Analysis(role, _as_measured(recipe, export), stated=export.stated)


def _blank(recipe: Recipe, export: Export, keep: bool) -> Analysis:
    """The analysis of a blank. Its ratios are noise, so their marks mean nothing."""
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
    """Why each cycle is dropped. It keeps its first reason."""
    found = {i: why for why, holds in reversed(tests.items()) for i in np.flatnonzero(holds).tolist()}
    return dict(sorted(found.items()))


def _described(dropped: Mapping[int, str]) -> list[str]:
    dry = [i for i, why in dropped.items() if why == DRY_CYCLE]
    kinds = (("outliers", [i for i in dropped if i not in dry]), ("dry cycles", dry))
    return [f"{len(indices)} {what} ({_numbers(indices)})" for what, indices in kinds if indices]


def _numbers(indices: Sequence[int]) -> str:
    runs = [[i + 1 for _, i in run] for _, run in groupby(enumerate(indices), lambda item: item[1] - item[0])]
    return listed(f"{run[0]}-{run[-1]}" if run[1:] else run[0] for run in runs)


def _note_blank(item: Item, analysis: Analysis, blanks: Sequence[Item]) -> list[str]:
    """Puts the decision among the item's remarks. Gives a warning if the file names another blank."""
    chosen, names = next(iter(blanks), None), " and ".join(blank.name for blank in blanks)
    named = PureWindowsPath(item.stated("blank1")).name.removesuffix(".dat").removesuffix(".exp")
    own_names = (chosen.name, PureWindowsPath(chosen.stated("filename")).stem) if chosen else ()
    is_other = bool(named) and named.lower() not in map(str.lower, own_names)
    if not analysis.is_net:
        item.remarks.append(f"{'blanks' if blanks[1:] else 'blank'} {names}" if chosen else "no blank")
        used = f"{chosen.name} is subtracted, as the last one before it or the first after" if chosen else "none is"
        return [f"{item.place} names the blank {named}, but {used}."] if is_other else []
    item.remarks.append(" ".join(filter(None, ("blank", named, "already off"))))
    if not (is_other and chosen):
        return []
    return [
        f"{item.place} names the blank {named}, which the instrument has subtracted, but the blank's size and "
        f"uncertainty are taken from {chosen.name}."
    ]
