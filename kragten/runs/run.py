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
from kragten.readers.run_table import holds_a_run, read_run_table
from kragten.runs.cycles import Analysis, screened
from kragten.runs.options import RunOptions
from kragten.runs.recipe import DELTA, MODELS, Recipe, Rows, recipe_for
from kragten.runs.reduction import Reduced, Reduction, reduced
from kragten.runs.sequence import Item, assign_roles, item_of, mark_copies, read_folder

_TERMS = {"kappa3": "blank", "kappa5": "drift"}


@dataclass(frozen=True)
class Run:
    """`analyses` and the reduction know each item by its index."""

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
        """Of the samples. An ID that comes more than once has the file's name too."""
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
    """None for a table of samples."""
    if not path.is_dir() and path.suffix.lower() != ".exp":
        is_run = model.name in MODELS and holds_a_run(path, list(model.inputs))
        if not is_run and options == RunOptions():
            return None
        if is_run is False:
            raise KragtenError(
                f"{path}: --ratio, --normalise, --sd-of-mean, --keep-cycles and the roles are for an instrument's run, "
                f"with {listed(MODELS)}"
            )
    given = {x.owner: None for x in common if isinstance(x.owner, str)}
    values = {x.name: _value_of(x) for x in common if isinstance(x.name, str) and x.name == x.owner}
    return _read_run(path, model, options, given | values)


def _value_of(given: Given) -> float | None:
    """The cycles need it before the model is bound, which needs to know what they give."""
    with at(given.place), at(given.name):
        if "value" in given.entry:
            return fields.number(given.entry["value"], "value")
        readings = [fields.number(x, "each of the values") for x in fields.array(given.entry, "values")]
        return fmean(numbers) if (numbers := readings or limits_in(given.entry)) else None


def _read_run(
    path: Path,
    model: Model,
    options: RunOptions,
    given: Mapping[str, float | None],
) -> Run:
    """`given` has the inputs for which the user has figures, each with its value if that is among them."""
    recipe = recipe_for(model, options, given)
    if path.is_dir():
        items, warnings = read_folder(path)
    else:
        recipe, items, warnings = _from_table(path, model, options, recipe)
    mark_copies(items)
    warnings += assign_roles(items, options.roles)
    common = {name: x.value for name, x in model.inputs.items() if x.has_default}
    common = {**recipe.model.fixed, **common, **{name: x for name, x in given.items() if x is not None}}
    analyses = screened(recipe, items, common, options.keep_cycles, warnings)
    reduction = reduced(recipe, analyses, common, options.sd_of_mean)
    for i, own in reduction.found.items():
        if items[i].role == "sample" or not own.is_usable:
            items[i].problem = own.problem
        if items[i].role == "sample" and own.standards:
            items[i].remarks.append(f"standards {' and '.join(items[j].name for j in own.standards)}")
    return Run(recipe, options, items, analyses, reduction, warnings)


def _from_table(path: Path, model: Model, options: RunOptions, recipe: Recipe) -> tuple[Recipe, list[Item], list[str]]:
    if path.suffix.lower() == ".exp":
        raise KragtenError(f"{path}: give the folder, since a sample needs the standards and blanks around it")
    choices = [
        [channel.masses for channel in recipe.channels],
        *([list(recipe.ratios.values())] if model.name == DELTA else []),
    ]
    table = read_run_table(path, choices, recipe.ratios[recipe.first_ratio])
    items, warnings = [item_of(*measurement) for measurement in table.measurements], table.warnings
    stated = [export.stated for _, _, export in table.measurements if export.stated]
    if options.sd_of_mean and table.states_sd and not all(x.n > 0 for x in stated):
        raise KragtenError(f"{path}: --sd-of-mean needs the number of cycles beside each SD, in a column n")
    ratios_only = len(table.keys[0]) > 1
    if ratios_only:
        warnings.append(f"{path}: it has ratios and no signals, so no blank is subtracted or allowed for.")
    given = recipe.described["given"]
    rows: Rows = "cycles" if table.has_cycles else "stated" if stated else "bare"
    return recipe_for(model, options, given, rows, ratios_only), items, warnings
