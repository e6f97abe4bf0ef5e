"""A run, from its folder or table to the inputs of each sample."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean

from kragten.common.errors import KragtenError, at, listed
from kragten.model import fields
from kragten.model.binding import Given
from kragten.model.components import limits_in
from kragten.model.model import Model
from kragten.readers.exports import nuclides_in
from kragten.readers.run_rows import Wanted
from kragten.readers.run_table import holds_a_run, read_run_table
from kragten.runs.analysis import Analysis
from kragten.runs.corrections import Corrections, uncorrected
from kragten.runs.cycles import screened
from kragten.runs.folders import read_folder
from kragten.runs.models import ANY_ELEMENT, BLANK_AMOUNT, MODELS, model_for
from kragten.runs.options import Nuclide, RunOptions
from kragten.runs.recipe import Recipe, Rows, recipe_for
from kragten.runs.reduction import Reduced, Reduction, reduced
from kragten.runs.sequence import Item, apply_options, item_of, mark_copies

_TERMS = {"kappa3": "blank", "kappa5": "drift"}


@dataclass(frozen=True)
class Run:
    """A run with its reduction. That and `analyses` know each item by its index."""

    recipe: Recipe
    options: RunOptions
    items: Sequence[Item]
    analyses: Mapping[int, Analysis]
    reduction: Reduction
    notes: Sequence[str]  # doubts that arose in reading the files

    @cached_property
    def samples(self) -> list[int]:
        return [i for i, item in enumerate(self.items) if item.role == "sample" and not item.is_copy]

    @cached_property
    def names(self) -> list[str]:
        """The samples' names. An ID that comes more than once has the file's name too."""
        items = [self.items[i] for i in self.samples]
        counts = Counter(item.sample_id for item in items)
        return [x.sample_id if counts[x.sample_id] == 1 else f"{x.sample_id} ({x.name})" for x in items]

    @property
    def warnings(self) -> list[str]:
        """A sample that is left out is not among them, since its row says why."""
        left_out = [item for item in self.items if item.problem and (item.role != "sample" or item.is_copy)]
        found = [*self.notes, *self._about_blanks(), *(f"{x.place} is left out: {x.problem}." for x in left_out)]
        for name in (name for name in self.recipe.described["given"] if name in _TERMS):
            found.append(f"{name} is given, so it replaces the run's own term for the {_TERMS[name]}.")
        if self.options.sd_of_mean and not self.reduction.scatter.count:
            found.append("With fewer than three standards, nothing tests the SD of the mean, so u may be too small.")
        return found

    def _about_blanks(self) -> list[str]:
        if not self.recipe.cups or any(analysis.role == "blank" for analysis in self.analyses.values()):
            return []
        gross = [self.items[i].name for i, analysis in self.analyses.items() if not analysis.is_net]
        if len(gross) == len(self.analyses):
            return ["The run has no blank, so none is subtracted."]
        rest = f" None is subtracted from {listed(gross)}." if gross else ""
        return [f"The instrument has subtracted blanks that are not in the run, so u does not allow for them.{rest}"]

    def found(self, index: int) -> Reduced:
        return self.reduction.found.get(index) or Reduced()


def run_at(path: Path, model: Model, common: Sequence[Given], options: RunOptions) -> Run | None:
    """The run at a path, or None for a table of samples."""
    if not path.is_dir() and path.suffix.lower() != ".exp":
        is_run = model.name in MODELS and holds_a_run(path, list(model.inputs))
        if not is_run and options == RunOptions():
            return None
        if is_run is False:
            flags = "--ratio, the roles and the flags that go with them"
            raise KragtenError(f"{path}: {flags} are for an instrument's run, with {listed(MODELS)}")
    given = {x.owner: None for x in common if isinstance(x.owner, str)}
    values = {x.name: _value_of(x) for x in common if isinstance(x.name, str) and x.name == x.owner}
    return _read_run(path, model, options, given | values)


def _value_of(given: Given) -> float | None:
    """An input's value, which the cycles need before the model is bound, since that needs what they give."""
    with at(given.place), at(given.name):
        if "value" in given.entry:
            return fields.number(given.entry["value"], "value")
        readings = [fields.number(x, "each of the values") for x in fields.array(given.entry, "values")]
        return fmean(numbers) if (numbers := readings or limits_in(given.entry)) else None


def _read_run(path: Path, model: Model, options: RunOptions, given: Mapping[str, float | None]) -> Run:
    """Read and reduce a run. `given` has the inputs with figures from the user, each with any value among them."""
    model = model_for(model, options, given)
    recipe, items, warnings = _measurements(path, recipe_for(model, options, given), options)
    if options.standards_averaged != 2 and not recipe.is_bracketed:
        raise KragtenError("--average is for a ratio that is scaled to the standards; give their R_ref")
    if options.mean_blank and not recipe.cups:
        raise KragtenError(f"{path}: --mean-blank needs signals, and it has only ratios")
    mark_copies(items)
    with at(path):
        warnings += apply_options(items, options)
    warnings += _of_corrections(recipe, options, items)
    common = {name: (x.default or x).value for name, x in model.inputs.items()} | model.fixed
    common |= {name: x for name, x in given.items() if x is not None}
    if common.get(BLANK_AMOUNT, 0.0) < 0:
        raise KragtenError(f"{BLANK_AMOUNT} must not be negative")
    analyses = screened(recipe, items, common, options, warnings)
    reduction = reduced(recipe, analyses, common, options)
    for i, own in reduction.found.items():
        if items[i].role == "sample" or not own.is_usable:
            items[i].problem = own.problem
        if items[i].role == "sample" and own.standards:
            first, last = (items[own.averaged[j]].name for j in (0, -1))
            items[i].remarks.append(f"standards {first} {'to' if own.averaged[2:] else 'and'} {last}")
    return Run(recipe, options, items, analyses, reduction, warnings)


def _measurements(path: Path, recipe: Recipe, options: RunOptions) -> tuple[Recipe, list[Item], list[str]]:
    """The recipe for what the files turn out to hold, their measurements, and warnings."""
    if path.suffix.lower() == ".exp" and not path.is_dir():
        raise KragtenError(f"{path}: give the folder, since a sample needs the standards and blanks around it")
    choices = [[channel.masses for channel in recipe.channels]]
    if recipe.model.name in ANY_ELEMENT:
        choices.append(list(Corrections.of(options, recipe.model.name, ratios_only=True).headings))
    wanted = Wanted(choices, recipe.ratios[recipe.first_ratio], bool(recipe.having("amount")))
    if path.is_dir():
        items, table = read_folder(path, wanted)
    else:
        table = read_run_table(path, wanted)
        items = [item_of(*measurement) for measurement in table.measurements]
    stated = [item.export.stated for item in items if item.export and item.export.stated]
    if options.sd_of_mean and table.states_sd and not all(x.n > 0 for x in stated):
        raise KragtenError(f"{path}: --sd-of-mean needs the number of cycles beside each SD, in a column n")
    if ratios_only := len(table.keys[0]) > 1:
        table.warnings.append(f"{path}: it has ratios and no signals, so no blank is subtracted or allowed for.")
    rows: Rows = "cycles" if table.has_cycles else "stated" if stated else "bare"
    return recipe_for(recipe.model, options, recipe.described["given"], rows, ratios_only), items, table.warnings


def _of_corrections(recipe: Recipe, options: RunOptions, items: Sequence[Item]) -> list[str]:
    """Warnings of what the ratio is not corrected for."""
    is_any = recipe.model.name in ANY_ELEMENT
    found = Corrections.of(options, recipe.model.name).warnings if is_any else []
    if not (recipe.is_bracketed or options.normalise):
        effect = "the ratio is not corrected for mass bias, nor does u allow for it"
        found.append(f"With neither --normalise nor R_ref, {effect}.")
    cups = {Nuclide(*own) for item in items if item.export for own in item.export.nuclides}
    named = dict(nuclides_in(channel.heading for channel in recipe.channels))
    used = [Nuclide(mass, named.get(mass, "")) for channel in recipe.channels for mass in channel.masses]
    if due := uncorrected(cups, used, recipe.corrected):
        flags = " ".join(f"--interference {own}" for own in due)
        model = "" if is_any else ", with the model ratio"
        found.append(
            "The run monitors an interference that is not corrected. Unless it is negligible or taken off already, "
            f"give {flags} (natural, and rounded){model}."
        )
    return found
