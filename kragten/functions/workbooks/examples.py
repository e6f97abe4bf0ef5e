"""Example data for the two functions, from the registry's simulated examples."""

import math
from dataclasses import dataclass

from kragten import registry
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import when

ROWS = 24
_OWN_SHEET = (
    "In a sheet of your own, plain cells and ranges will do. Here OFFSET and INDEX find the yellow cells, "
    "so that they may be moved or sorted, and rows inserted."
)


@dataclass(frozen=True)
class Example:
    arguments: dict[str, str]  # the reference for each of the function's arguments
    result: Ref  # where the result goes


def labelled(cell: Ref, rows: int = 1) -> str:
    """The cell beside this one's label, wherever that now is among `rows` input rows that include it."""
    above, below = cell.moved(-rows), cell.moved(rows)
    return f'INDEX({above.to(below)},MATCH("{cell.at(1).content}",{above.at(1).to(below.at(1))},0))'


def _columns(tab: Tab, columns: dict[str, list[float]]) -> dict[str, str]:
    """Each reference starts from a heading, since one to input cells would follow them when they are cut."""
    count = tab.line("rows of data", style="name").at(2)
    tab.row += 1
    tab.paragraph(_OWN_SHEET, "note")
    tab.heading("Data (simulated)")
    first = tab.header(*columns, left=0).moved(down=1)
    for j, values in enumerate(columns.values()):
        for i in range(ROWS):
            first.moved(i, j).put(values[i] if i < len(values) else None, "value input")
    tab.row += ROWS
    headings = {name: first.moved(-1, j) for j, name in enumerate(columns)}
    # An approximate match for a huge number finds the last number.
    ends = ",".join(f"IFERROR(MATCH(1e+307,{heading.downwards},1),2)" for heading in headings.values())
    count.formula(f"MAX({ends})-1")
    return {name: f"OFFSET({heading},1,0,{count},1)" for name, heading in headings.items()}


def _rows(model: str) -> list[list[float]]:
    data = registry.registered(model).data
    assert data is not None
    return [[float(x) for x in column] for column in zip(*data.rows, strict=True)]


def addition_example(tab: Tab) -> Example:
    tab.title("MU_StdAdd_wz", "The standard uncertainty of a standard addition (Brauckmann et al. 2021, eq. S.75).")
    tab.row += 1
    rows = {x: tab.line(x, style="name").at(2) for x in ("w_x", "u(w_x)", "yIntercept", "slope", "wz", "urel_wz")}
    arguments = _columns(tab, dict(zip(("x_values", "y_values"), _rows("standard-addition"), strict=True)))
    line = f"({arguments['y_values']},{arguments['x_values']})"
    rows["yIntercept"].formula(f"INTERCEPT{line}")
    rows["slope"].formula(f"SLOPE{line}")
    rows["wz"].put(10.02, "value input")
    rows["urel_wz"].put(0.002, "value input")
    arguments |= {name: str(rows[name]) for name in ("yIntercept", "slope")}
    arguments |= {name: labelled(rows[name], 2) for name in ("wz", "urel_wz")}
    w_x = "{yIntercept}/{slope}*{wz}".format_map(arguments)
    rows["w_x"].formula(when(f"ISNUMBER({rows['u(w_x)']})", w_x), "value bold")
    return Example(arguments, rows["u(w_x)"])


def co2_example(tab: Tab) -> Example:
    tab.title("co2_all_in_one", "Isotope ratios of CO2, extrapolated to time zero (Flierl et al. 2020).")
    tab.row += 1
    corrected = tab.line("corrected", style="name").at(2).put(False, "value input")
    # A list typed as TRUE,FALSE would give text in an Excel of another language. One of cells gives their values.
    choices = [tab.line().at(2).put(choice, "right faint") for choice in (False, True)]
    for cell, meaning in zip(choices, ("the published macro's numbers", "the GUM's numbers"), strict=True):
        cell.at(3).put(f"gives {meaning}", "indented faint")
    tab.choices.append((corrected, corrected, choices[0].to(choices[1])))
    tab.row += 1
    result = tab.header("Quantity", "Value", "U (k = 2)", left=1).moved(down=1)
    tab.row += 6
    time, *ratios = _rows("co2-time-zero")
    ln45, ln46 = ([round(math.log(r), 9) for r in column] for column in ratios)
    columns = _columns(tab, {"lnR45": ln45, "lnR46": ln46, "rel_time": time})
    return Example({**columns, "corrected": labelled(corrected)}, result)


def place_calls(addition: Tab, co2: Tab) -> tuple[Example, Example, dict[Ref, Ref]]:
    """Both examples with the functions' calls in place, and the extent of the array formula."""
    first, second = addition_example(addition), co2_example(co2)
    first.result.formula(f"MU_StdAdd_wz({','.join(first.arguments.values())})", "u bold")
    for i in range(5):
        for j, style in enumerate(("name", "value", "u")):
            second.result.moved(i, j).put(None, style)
    second.result.formula(f"co2_all_in_one({','.join(second.arguments.values())})", "name")
    return first, second, {second.result: second.result.moved(4, 2)}
