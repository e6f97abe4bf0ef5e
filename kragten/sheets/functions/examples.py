"""Example data for the two functions, from the registry's simulated examples."""

import math
from dataclasses import dataclass

from kragten import registry
from kragten.sheets.draft import Ref, Tab

ROWS = 24


@dataclass(frozen=True)
class Example:
    arguments: dict[str, str]  # the reference for each of the function's arguments
    result: Ref  # where the result goes


def _columns(tab: Tab, columns: dict[str, list[float]]) -> dict[str, str]:
    tab.heading("Data (simulated); empty rows at the end are ignored")
    first = tab.header(*columns, left=0).moved(down=1)
    for j, values in enumerate(columns.values()):
        for i in range(ROWS):
            first.moved(i, j).put(values[i] if i < len(values) else None, "value input")
    tab.row += ROWS
    return {name: first.moved(0, j).to(first.moved(ROWS - 1, j)) for j, name in enumerate(columns)}


def _rows(model: str) -> list[list[float]]:
    data = registry.registered(model).data
    assert data is not None
    return [[float(x) for x in column] for column in zip(*data.rows, strict=True)]


def addition_example(tab: Tab) -> Example:
    tab.title("MU_StdAdd_wz", "The standard uncertainty of a standard addition (Brauckmann et al. 2021, eq. S.75).")
    tab.row += 1
    rows = {
        name: tab.line(name, style="name").at(2) for name in ("w_x", "u(w_x)", "yIntercept", "slope", "wz", "urel_wz")
    }
    arguments = _columns(tab, dict(zip(("x_values", "y_values"), _rows("standard-addition"), strict=True)))
    line = f"({arguments['y_values']},{arguments['x_values']})"
    rows["yIntercept"].formula(f"INTERCEPT{line}")
    rows["slope"].formula(f"SLOPE{line}")
    rows["wz"].put(10.02, "value input")
    rows["urel_wz"].put(0.002, "value input")
    rows["w_x"].formula(f"{rows['yIntercept']}/{rows['slope']}*{rows['wz']}", "value bold")
    return Example({**arguments, **{name: str(rows[name]) for name in list(rows)[2:]}}, rows["u(w_x)"])


def co2_example(tab: Tab) -> Example:
    tab.title("co2_all_in_one", "Isotope ratios of CO2, extrapolated to time zero (Flierl et al. 2020).")
    tab.row += 1
    corrected = tab.line("corrected", style="name").at(2).put(False, "value input")
    corrected.at(3).put("  FALSE: the published macro's numbers. TRUE: the GUM's.")
    tab.choices.append((corrected, corrected, ("TRUE", "FALSE")))
    tab.row += 1
    result = tab.header("Quantity", "Value", "U (k = 2)", left=1).moved(down=1)
    tab.row += 5
    time, *ratios = _rows("co2-time-zero")
    ln45, ln46 = ([round(math.log(r), 9) for r in column] for column in ratios)
    return Example(
        {**_columns(tab, {"lnR45": ln45, "lnR46": ln46, "rel_time": time}), "corrected": str(corrected)}, result
    )


def place_calls(addition: Tab, co2: Tab) -> tuple[Example, Example, dict[Ref, Ref]]:
    """Both examples with the functions' calls in place, and the extent of the array formula."""
    first, second = addition_example(addition), co2_example(co2)
    first.result.formula(f"MU_StdAdd_wz({','.join(first.arguments.values())})", "u bold")
    for i in range(5):
        for j, style in enumerate(("name", "value", "u")):
            second.result.moved(i, j).put(None, style)
    second.result.formula(f"co2_all_in_one({','.join(second.arguments.values())})", "name")
    return first, second, {second.result: second.result.moved(4, 2)}
