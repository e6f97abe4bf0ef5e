"""The list from which a sample is picked."""

from kragten.sheets.drafting.draft import TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import literally
from kragten.sheets.input_cells.entries import PLACE, lone_entry


def pick_and_read(tab: Tab, workings: Tab, labels: str, picked: str | None = None) -> tuple[Ref, Ref]:
    """The input cell with its list, and the cell of the workings that reads it."""
    pick = tab.line("Sample", style="name").at(TEXT).put(picked, "cell input")
    tab.choices.append((pick, pick, labels))
    workings.row += 1
    return pick, workings.line("Sample", style="name").at(TEXT).formula(lone_entry(pick), "cell entry")


def place_picker(tab: Tab, workings: Tab, labels: str, first: str = "") -> Ref:
    """Place the list, and give the cell of the pick's place among `labels`, which start with #; else `first`."""
    pick, read = pick_and_read(tab, workings, labels)
    first = first or f'MATCH("#*",{labels},0)'
    found = f'IF({read}="",{first},MATCH({literally(read)},{labels},0))'
    position = read.at(PLACE).formula(f'IFERROR({found},"")', "value faint")
    hint = f'IF(AND({position}="",{read}<>""),"  It has moved; pick it again.","  Pick one, or see the first.")'
    pick.at(UNIT).formula(hint, "echo")
    return position
