"""A run's workbook with nothing in it yet, or with a simulated run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from kragten import registry
from kragten.propagation.coverage import Coverage
from kragten.runs.options import RunOptions
from kragten.runs.recipe import DELTA, recipe_for
from kragten.sheets.run import example as simulated
from kragten.sheets.run.entry import CYCLE, ID, OMIT, TYPE, Row
from kragten.sheets.run.workbook import Filling, filled_workbook

RUNS = {"run-delta": DELTA, **{f"run-{name}": name for name in ("sr-internal", "sr-ssb", "sr-zr", "sr-delta")}}
_ROOM, _ROOM_OF_EXAMPLE = (3000, 60, 30), (300, 16, 8)  # cycles, measurements and samples
_ANY_ELEMENT = {"Numerator": "87Sr", "Denominator": "86Sr"}


def run_template(name: str, example: bool) -> bytes:
    model, is_delta = registry.registered(name), name == DELTA
    recipe = recipe_for(model, RunOptions(ratio="1/2" if is_delta else None))
    if is_delta:
        channels = (replace(c, heading=heading) for c, heading in zip(recipe.channels, _ANY_ELEMENT, strict=True))
        recipe = replace(recipe, channels=tuple(channels))
    model = replace(
        model, inputs={name: x.default or x for name, x in model.inputs.items()}, correlations={}, example=""
    )
    filling = Filling([], *_ROOM)
    if example:
        cups = {c.heading: _ANY_ELEMENT.get(c.heading, c.heading) for c in recipe.channels}
        origin = f"This copy holds a simulated run{' of 87Sr/86Sr' if is_delta else ''}. "
        filling = Filling(list(_simulated_rows(cups)), *_ROOM_OF_EXAMPLE, subtitle=origin)
    return filled_workbook(recipe, model, Coverage(), filling, first="Instructions")


def _simulated_rows(cups: Mapping[str, str]) -> Iterator[Row]:
    for name, cycles in simulated.simulated_run():
        role = "standard" if name == "SRM987" else "sample" if name in simulated.TRUE_RATIOS else name
        for number, voltages in enumerate(cycles, 1):
            by_cup = dict(zip(simulated.MASSES, voltages, strict=True))
            signals = {heading: round(by_cup[cup], 9) for heading, cup in cups.items()}
            omit = "spike" if (name, number) == simulated.SPIKE else ""
            yield {ID: name, TYPE: role, CYCLE: float(number), **signals, OMIT: omit}
