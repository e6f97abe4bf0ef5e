"""Worksheet functions for xlwings. They are plain functions too, and need no xlwings to be called from Python.

Bad input gives a short text in the cell, starting with "#kragten:"; never a number, and never a dialog.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from kragten.common.errors import KragtenError as _Refusal
from kragten.functions import any_model as _any_model
from kragten.functions import macros as _macros

__all__ = ["MU_StdAdd_wz", "co2_all_in_one", "kragten_budget", "kragten_expanded", "kragten_u", "kragten_value"]

_MODEL_HELP = {
    "model": "A registry name such as delta-single, or the path of a model file from the workbook's folder",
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
        return cast("Callable[..., Any]", result)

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
    return _macros.standard_addition_u(x_values, y_values, yIntercept, slope, wz, urel_wz)


@_worksheet_function(
    lnR45="The natural logarithms of the measured ratios 45/44, in a row or a column",
    lnR46="The natural logarithms of the measured ratios 46/44",
    rel_time="The time of each measurement since the valve opened",
    corrected="TRUE for the GUM result; FALSE or left out for the published macro's numbers",
)
def co2_all_in_one(lnR45: Any, lnR46: Any, rel_time: Any, corrected: Any = False) -> Any:
    """R45 and R46 at time zero, R13, R17 and R18: five rows of label, value and U with k = 2 (Flierl et al. 2020)."""
    return _macros.co2_table(lnR45, lnR46, rel_time, corrected)


@_worksheet_function(**_MODEL_HELP)
def kragten_value(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The value of a measurement model's output."""
    return _any_model.figure("value", model, inputs, output, data)


@_worksheet_function(**_MODEL_HELP)
def kragten_u(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The combined standard uncertainty of a measurement model's output, by the GUM."""
    return _any_model.figure("u", model, inputs, output, data)


@_worksheet_function(**_MODEL_HELP)
def kragten_expanded(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The expanded uncertainty U of a measurement model's output, with k from Student's t at 95.45 %."""
    return _any_model.figure("U", model, inputs, output, data)


@_worksheet_function(**_MODEL_HELP)
def kragten_budget(model: Any, inputs: Any, output: Any = None, data: Any = None) -> Any:
    """The budget of a measurement model's output as a table, then its result and any warnings."""
    return _any_model.budget_table(model, inputs, output, data)
