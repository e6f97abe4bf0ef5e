"""What a run's workbook tells its reader."""

from kragten.runs.recipe import DELTA, Recipe
from kragten.sheets.drafting.draft import Draft
from kragten.sheets.front_page import place_front_page
from kragten.sheets.run.entry import CYCLE, ID, IS_NET, OMIT, TYPE, Typed

NOTES = {
    "Cycles": f"One row for each cycle, in run order. A new measurement starts where the {ID} changes or the {CYCLE} "
    f"is counted anew; its first row needs the ID and the {TYPE}. Write anything under {OMIT} to drop a cycle, and "
    "clear it to keep one. The first {} rows are read.",
    "Measurements": f"One row for each measurement, in run order. Write anything under {OMIT} to leave one out. "
    "The first {} rows are read.",
    "Inputs": "The yellow cells hold for all samples. The others are of the sample that is picked on Summary.",
    "Replicates": "The mean for each sample ID that has more than one result. What all samples share does not average "
    "out, and the scatter of the replicates counts where it is more than their budgets explain.",
    "Run": "Intensity is against the two standards, and drift is from the one before to the one after. As an unknown, "
    "a standard is worked out between its neighbours, and should give 0.",
}
_OF_STRONTIUM = (
    "As in Horsky et al. 2016, the precision terms are the SDs of the blank-corrected ratios, the blank's SDs and "
    "correlations come from its own cycles, and the repeatability is the SD of the four nearest standards."
)
_OF_DELTA = (
    "As in Vogl et al. 2022, κ3 is the blank and κ5 the drift. Where they come from the run, κ3 is what the blank's "
    "scatter and change do to the ratio, and κ5 holds the change between the two standards and the scatter of the "
    "standards as unknowns. The other κ are yours to state."
)


def place_instructions(draft: Draft, recipe: Recipe, typed: Typed, measurements: int, origin: str) -> None:
    signals = ", ".join(channel.heading for channel in recipe.channels)
    what = "cycles" if recipe.rows == "cycles" else "means"
    shared = "The uncertainties of digestion, separation and the like, as fractions."
    if recipe.model.name != DELTA:
        shared = "The reference values; give them their uncertainties for case B of the paper."
    steps = (
        (
            typed.tab.name,
            f"Paste the {what} ({signals}) of the blanks, bracketing standards and samples, one measurement under "
            f"another, with the ID and type of each. There is room for {typed.capacity} rows in {measurements} "
            "measurements.",
        ),
        (
            "Inputs",
            f"Choose the SD of the cycles or of their mean. {shared if recipe.model.name != 'sr-delta' else ''}",
        ),
        ("Run", "See which blank and standards each measurement got, and whether the run can be trusted."),
        ("Results", "Each sample's result, u, k and U. The tab Replicates has the means of repeated samples."),
        ("Summary", "Pick a sample to see its budget. Its Kragten table is on the tab Kragten."),
    )
    notes = (
        "Paste as values, and clear all the yellow columns before another run. Rows may be inserted, deleted or left "
        "empty, but must stay in run order.",
        (
            "Give the signals as measured: the last blank before each is subtracted. If the instrument's software has "
            f"done that, write yes under {IS_NET}."
            if recipe.cups
            else ""
        ),
        "No formula drops a cycle by itself. The tab Run points to one that lies far from the rest.",
        _OF_DELTA if recipe.model.name == DELTA else _OF_STRONTIUM,
        origin.strip(),
    )
    place_front_page(draft, steps, notes)
