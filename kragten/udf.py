"""Worksheet functions for xlwings. They are plain functions too, and need no xlwings to be called from Python.

Bad input gives a short text in the cell, starting with "#kragten:"; never a number, and never a dialog.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

from kragten import _published, _ranges
from kragten._errors import KragtenError as _Refusal
from kragten._errors import suggestion as _suggestion
from kragten._sources import Sources as _Sources
from kragten.propagation.coverage import Coverage as _Coverage
from kragten.readers import ranges as _range_tables
from kragten.registry import load as _load

__all__ = ["MU_StdAdd_wz", "co2_all_in_one", "kragten_budget", "kragten_expanded", "kragten_u", "kragten_value"]

_MODEL_HELP = {
    "model": "A registry name such as delta-single, or the path of a model file",
    "inputs": "A range with name, value and u, and optionally dof, for each input; r(a,b) and r for a correlation",
    "output": "Which output; needed only if the model has several",
    "data": "A range of data under their headings, for models that estimate inputs from data",
}


def _worksheet_function(**help_texts: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def guarded(*arguments: Any, **named: Any) -> Any:
            try:
                return function(*arguments, **named)
            except _Refusal as error:
                return f"#kragten: {error}"
            except (ArithmeticError, ValueError):
                return f"#kragten: {' and '.join(list(help_texts)[:2])} are out of the range that can be worked with"

        # xlwings takes type hints for converters. Ours are for readers, and the options below say what is meant.
        guarded.__annotations__ = {}
        try:
            import xlwings
        except ImportError:
            return guarded
        result = xlwings.func(guarded)
        for name, text in help_texts.items():
            result = xlwings.arg(name, doc=text, ndim=2, err_to_str=True)(result)
        return result

    return decorate


@_worksheet_function(
    x_values="The x values of the standard addition, in a row or a column",
    y_values="The y values, as many as x",
    yIntercept="The intercept a0 of the fitted line",
    slope="The slope a1 of the fitted line",
    wz="The mass fraction in the reference solution",
    urel_wz="The relative standard uncertainty of wz, as a fraction",
)
def MU_StdAdd_wz(x_values: Any, y_values: Any, yIntercept: Any, slope: Any, wz: Any, urel_wz: Any) -> Any:
    """The standard uncertainty of w_x = yIntercept / slope * wz (Brauckmann et al. 2021, eq. S.75)."""
    x, y = _ranges.series({"x_values": x_values, "y_values": y_values}, never_zero="y_values")
    given = {"yIntercept": yIntercept, "slope": slope, "wz": wz, "urel_wz": urel_wz}
    a0, a1, w_z, u_rel = (_ranges.number(_ranges.single(cell, name), name) for name, cell in given.items())
    for wrong, message in ((a1 == 0, "slope is zero"), (w_z == 0, "wz is zero"), (u_rel < 0, "urel_wz is negative")):
        if wrong:
            raise _Refusal(message)
    if not math.isfinite(u := _published.standard_addition(x, y, a0, a1, w_z, u_rel)):
        raise OverflowError
    return u


@_worksheet_function(
    lnR45="The natural logarithms of the measured ratios 45/44, in a row or a column",
    lnR46="The natural logarithms of the measured ratios 46/44",
    rel_time="The time of each measurement since the valve opened",
    corrected="TRUE for the GUM result; FALSE or left out for the published macro's numbers",
)
def co2_all_in_one(lnR45: Any, lnR46: Any, rel_time: Any, corrected: Any = False) -> Any:
    """R45 and R46 at time zero, R13, R17 and R18: five rows of label, value and U with k = 2 (Flierl et al. 2020)."""
    ln45, ln46, time = _ranges.series({"lnR45": lnR45, "lnR46": lnR46, "rel_time": rel_time}, never_zero="lnR45 lnR46")
    switch = _ranges.truth(corrected, "corrected")
    if len(set(time)) == 1:
        raise _Refusal("all rel_time are equal")
    if switch:
        data = {"time": time, "R45": [*map(math.exp, ln45)], "R46": [*map(math.exp, ln46)]}
        try:
            _, found = _Sources("co2-time-zero", data=data).budget(_Coverage(k=2), tested=False)
        except _Refusal as error:
            raise _Refusal(f"lnR45 and lnR46: {str(error).partition(': ')[2]}") from None
        figures = [(found[name].value, found[name].u) for name in ("R45", "R46", "R13", "R17", "R18")]
    else:
        figures = _published.co2(ln45, ln46, time)
    return [[label, value, 2 * u] for label, (value, u) in zip(_published.CO2_LABELS, figures, strict=True)]


@_worksheet_function(**_MODEL_HELP)
def kragten_value(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The value of a measurement model's output."""
    return _worked_out(model, inputs, output, data)[0].value


@_worksheet_function(**_MODEL_HELP)
def kragten_u(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The combined standard uncertainty of a measurement model's output, by the GUM."""
    return _worked_out(model, inputs, output, data)[0].u


@_worksheet_function(**_MODEL_HELP)
def kragten_expanded(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The expanded uncertainty U of a measurement model's output, with k from Student's t at 95.45 %."""
    return _worked_out(model, inputs, output, data)[0].U


@_worksheet_function(**_MODEL_HELP)
def kragten_budget(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The budget of a measurement model's output as a table, then its result and any warnings."""
    found, warnings = _worked_out(model, inputs, output, data, can_warn=True)
    rows: list[list[Any]] = [["Input", "Value", "u", "Sensitivity", "Contribution", "Share"]]
    rows += [
        [x.input, x.value, x.u, x.sensitivity if math.isfinite(x.sensitivity) else "none", x.contribution, x.share]
        for x in found.budget
    ]
    if _ranges.under_lite() and (zeros := [x.input for x in found.budget if 0 in (x.value, x.u)]):
        warnings += (f"The value or u is 0 for {', '.join(zeros)}. Under xlwings Lite an empty cell may arrive as 0.",)
    rows.append([found.name, found.value, found.u, "", "", sum(x.share for x in found.budget)])
    return rows + [[text, *[""] * 5] for text in (found.statement, *warnings)]


def _worked_out(model: Any, inputs: Any, output: Any, data: Any, can_warn: bool = False) -> tuple[Any, tuple[str, ...]]:
    name = _ranges.single(model, "model")
    if not isinstance(name, str) or not name.strip():
        raise _Refusal("model must be the name of a model")
    measured, name = _load(name.strip()), name.strip()
    columns = None if _ranges.is_left_out(data) else _range_tables.data_table(data, measured, can_warn)
    given: Any = {} if _ranges.is_left_out(inputs) else _range_tables.inputs_table(inputs)
    _, found = _Sources(name, given, columns).budget(_Coverage(), tested=can_warn)
    chosen = _ranges.single(output, "output")
    if _ranges.is_left_out(chosen) and len(found.outputs) == 1:
        [chosen] = found.outputs
    if chosen not in found.outputs:
        raise _Refusal(
            f"output must be one of {', '.join(found.outputs)}{_suggestion(str(chosen or ''), found.outputs)}"
        )
    return found[chosen], found.warnings
