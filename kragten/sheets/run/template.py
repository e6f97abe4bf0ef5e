"""A run's workbook with nothing in it yet, or with a simulated run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from kragten import registry
from kragten.common.errors import KragtenError
from kragten.propagation.coverage import Coverage
from kragten.runs.corrections import Corrections
from kragten.runs.models import BLANK_AMOUNT, DELTA, RATIO, model_for
from kragten.runs.options import RunOptions
from kragten.runs.recipe import recipe_for
from kragten.runs.report import subject
from kragten.sheets.run import example as simulated
from kragten.sheets.run.entry import ACCEPTED, CYCLE, ID, OMIT, TYPE, U_ACCEPTED, Row
from kragten.sheets.run.workbook import MAX_CYCLES, MAX_MEASUREMENTS, RunFilling, filled_workbook

RUNS = {"run-delta": DELTA, **{f"run-{name}": name for name in ("sr-internal", "sr-ssb", "sr-zr", "sr-delta")}}
_ROOM, _ROOM_OF_EXAMPLE = (3000, 60, 30), (300, 16, 8)  # cycles, measurements and samples
_ANY_ELEMENT = {"Numerator": "87Sr", "Denominator": "86Sr"}


@dataclass(frozen=True)
class RunLayout:
    """What a blank copy is to have room for, and what it corrects."""

    cycles: int | None = None
    measurements: int | None = None
    options: RunOptions = field(default_factory=RunOptions)

    @property
    def room(self) -> tuple[int, int, int]:
        sizes = (("--cycles", self.cycles, MAX_CYCLES), ("--measurements", self.measurements, MAX_MEASUREMENTS))
        for flag, size, most in sizes:
            if size is not None and (type(size) is not int or not 4 <= size <= most):
                raise KragtenError(f"{flag} is for the whole run, and must be from 4 to {most:,}, not {size}")
        return self.cycles or _ROOM[0], self.measurements or _ROOM[1], self.measurements or _ROOM[2]


def run_template(name: str, example: bool, layout: RunLayout | None = None) -> bytes:
    """The file of a run's template. That of `ratio` is scaled to the standards."""
    layout = layout or RunLayout()
    is_unnamed = name == DELTA and not layout.options.ratio
    options = replace(layout.options, ratio="1/2") if is_unnamed and layout.options == RunOptions() else layout.options
    model = model_for(registry.registered(name), options, [BLANK_AMOUNT, "R_ref"])
    recipe = recipe_for(model, options)
    if is_unnamed:
        channels = (replace(c, heading=heading) for c, heading in zip(recipe.channels, _ANY_ELEMENT, strict=True))
        recipe = replace(recipe, channels=tuple(channels))
    inputs = {name: x.default or x for name, x in model.inputs.items()}
    model = replace(model, inputs=inputs, correlations={}, example="")
    doubts = Corrections.of(options, name).warnings if options.ratio else []
    subtitle = subject(layout.options) + "".join(f"{text} " for text in doubts)
    filling = RunFilling([], *layout.room, subtitle=subtitle, unfilled=["R_ref"] * (name == RATIO))
    if example:
        cups = {c.heading: _ANY_ELEMENT.get(c.heading, c.heading) for c in recipe.channels}
        origin = f"This copy holds a simulated run{' of 87Sr/86Sr' if is_unnamed else ''}. "
        filling = RunFilling(list(_simulated_rows(cups, not recipe.gives_delta)), *_ROOM_OF_EXAMPLE, subtitle=origin)
    return filled_workbook(recipe, model, Coverage(), filling, first="Instructions")


def _simulated_rows(cups: Mapping[str, str], gives_ratio: bool) -> Iterator[Row]:
    for name, cycles in simulated.simulated_run():
        role = "standard" if name == "SRM987" else "sample" if name in simulated.TRUE_RATIOS else name
        is_reference = gives_ratio and name == "seawater"
        accepted = {ACCEPTED: simulated.TRUE_RATIOS[name], U_ACCEPTED: 1e-5} if is_reference else {}
        for number, voltages in enumerate(cycles, 1):
            by_cup = dict(zip(simulated.MASSES, voltages, strict=True))
            signals = {heading: round(by_cup[cup], 9) for heading, cup in cups.items()}
            omit = "spike" if (name, number) == simulated.SPIKE else ""
            row: Row = {ID: name, TYPE: role, CYCLE: float(number), **signals, OMIT: omit}
            yield {**row, **accepted} if number == 1 else row
