"""What a run's workbook tells its reader."""

from kragten.runs.models import ANY_ELEMENT
from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.draft import Draft
from kragten.sheets.front_page import place_front_page
from kragten.sheets.run.entry import ACCEPTED, AMOUNT, CYCLE, FILE, ID, IS_NET, OMIT, TAKE_AS, TYPE, CycleEntry

NOTES = {
    "Cycles": f"One row for each cycle, in run order. A new measurement starts where the {ID} or the {FILE} changes or "
    f"the {CYCLE} is counted anew; its first row needs the ID. Write anything under {OMIT} to drop a cycle, and "
    "clear it to keep one. The first {} rows are read.",
    "Measurements": f"One row for each measurement, in run order. Write anything under {OMIT} to leave one out. "
    "The first {} rows are read.",
    "Inputs": "The yellow cells hold for all samples. The others are of the sample that is picked on Summary.",
    "Replicates": "The mean for each sample ID that has more than one result. What all samples share does not average "
    "out, and the scatter of the replicates counts where it is more than their budgets explain.",
    "References": f"Each sample that has an entry under {ACCEPTED}. En is its difference from that value, over the "
    "root sum of squares of its U and twice the accepted value's u. It should lie within ±1.",
    "Run": "Intensity is against the two nearest standards, and drift is from those before to those after. As an "
    "unknown, a standard is worked out from the others as a sample is, and should give 0.",
}
_OF_PROCEDURAL_BLANK = f"For a procedural blank, give its amount and composition on Inputs, and each sample's {AMOUNT}."
_OF_STRONTIUM = (
    "As in Horsky et al. 2016, the precision terms are the SDs of the blank-corrected ratios, the blank's SDs and "
    "correlations come from its own cycles, and the repeatability is the SD of the four nearest standards."
)
_OF_DELTA = (
    "As in Vogl et al. 2022, κ3 is the blank and κ5 the drift. Where they come from the run, κ3 is what the blank's "
    "scatter and change do to the sample's ratio and to the standards', and κ5 holds the change between the standards "
    "and their scatter as unknowns. The other κ are yours to state."
)


def _shared(recipe: Recipe) -> str:
    """What is to be given for all samples."""
    known = {
        "R88_86_ref": "the reference values their uncertainties, for case B of the paper",
        "delta_ref": "the standard's delta on the primary scale",
        "R_ref": "the standard's accepted ratio",
        "kappa1": "the u of digestion, separation and the like, as fractions",
    }
    return ", and ".join(text for name, text in known.items() if name in recipe.model.inputs)


def place_instructions(draft: Draft, recipe: Recipe, typed: CycleEntry, measurements: int, origin: str) -> None:
    signals = ", ".join(channel.heading for channel in recipe.channels)
    what = "cycles" if recipe.rows == "cycles" else "means"
    steps = (
        (
            typed.tab.name,
            f"Paste the {what} ({signals}) of the blanks, bracketing standards and samples, one measurement under "
            f"another, with the ID and type of each. There is room for {typed.capacity} rows in {measurements} "
            "measurements.",
        ),
        ("Inputs", f"Choose the precision, the blank and the standards that count. Give {_shared(recipe)}."),
        ("Run", "See which blank and standards each measurement got, and whether the run can be trusted."),
        ("Results", "Each sample's result, u, k and U. The tab Replicates has the means of repeated samples."),
        ("References", f"En of each reference material. Type its {ACCEPTED} and u beside its {what}."),
        ("Summary", "Pick a sample to see its budget. Its Kragten table is on the tab Kragten."),
    )
    notes = (
        "Paste as values, and clear all the yellow columns before another run. Rows may be inserted, deleted or left "
        "empty, but must stay in run order.",
        (
            "Give the signals as measured: the blank is subtracted here. If the instrument's software has "
            f"done that, write yes under {IS_NET}."
            if recipe.cups
            else ""
        ),
        f"An ID with wash, rinse or flush is a wash, whatever its {TYPE}. If nothing has the type STD or BLK, IDs such "
        f"as std and blank give those roles. {TAKE_AS} overrules all that.",
        _OF_PROCEDURAL_BLANK if recipe.having("amount") else "",
        "No formula drops a cycle or sorts by time. The tab Run points to a cycle that lies far from the rest, to a "
        "long pause, and to times that go back.",
        _OF_DELTA if recipe.model.name in ANY_ELEMENT else _OF_STRONTIUM,
        origin.strip(),
    )
    place_front_page(draft, steps, notes)
