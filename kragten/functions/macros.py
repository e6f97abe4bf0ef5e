"""What takes the place of the two published VBA functions. Their arguments are cells, not yet checked."""

import math
from typing import Any

from kragten.common.errors import KragtenError
from kragten.functions import arguments, published
from kragten.propagation.coverage import Coverage
from kragten.readers.sources import Sources


def standard_addition_u(x_values: Any, y_values: Any, intercept: Any, slope: Any, wz: Any, urel_wz: Any) -> float:
    x, y = arguments.series({"x_values": x_values, "y_values": y_values}, never_zero=["y_values"])
    given = {"yIntercept": intercept, "slope": slope, "wz": wz, "urel_wz": urel_wz}
    a0, a1, w_z, u_rel = (arguments.number(arguments.single(cell, name), name) for name, cell in given.items())
    for wrong, message in ((a1 == 0, "slope is zero"), (w_z == 0, "wz is zero"), (u_rel < 0, "urel_wz is negative")):
        if wrong:
            raise KragtenError(message)
    if not math.isfinite(u := published.standard_addition(x, y, a0, a1, w_z, u_rel)):
        raise OverflowError
    return u


def co2_table(ln_r45: Any, ln_r46: Any, rel_time: Any, corrected: Any = False) -> list[list[Any]]:
    """A row of label, value and U for each ratio."""
    given = {"lnR45": ln_r45, "lnR46": ln_r46, "rel_time": rel_time}
    ln45, ln46, time = arguments.series(given, never_zero=["lnR45", "lnR46"])
    solve = _co2_by_gum if arguments.truth(corrected, "corrected") else published.co2
    if len(set(time)) == 1:
        raise KragtenError("all rel_time are equal")
    figures = solve(ln45, ln46, time)
    return [[label, value, 2 * u] for label, (value, u) in zip(published.CO2_LABELS, figures, strict=True)]


def _co2_by_gum(ln45: list[float], ln46: list[float], time: list[float]) -> list[tuple[float, float]]:
    data = {"time": time, "R45": [*map(math.exp, ln45)], "R46": [*map(math.exp, ln46)]}
    try:
        _, found = Sources("co2-time-zero", data=data).budget(Coverage(k=2), tested=False)
    except KragtenError as error:
        raise KragtenError(f"lnR45 and lnR46: {str(error).partition(': ')[2]}") from None
    return [(found[name].value, found[name].u) for name in ("R45", "R46", "R13", "R17", "R18")]
