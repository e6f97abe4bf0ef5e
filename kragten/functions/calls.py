"""The worksheet functions, in the form in which `cells` calls a function that it does not know."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kragten.cells.errors import Error, Unsupported
from kragten.cells.values import Argument, Grid
from kragten.common.errors import KragtenError

MACROS = ("MU_StdAdd_wz", "co2_all_in_one")  # the others may read a model file, which no audit does
ALL = (*MACROS, "kragten_value", "kragten_u", "kragten_expanded", "kragten_budget")


def supplied(*names: str) -> dict[str, Callable[..., Argument]]:
    return {name.upper(): partial(_call, name) for name in names}


def plain_rows(grid: Grid) -> list[list[Any]]:
    return [[str(x) if isinstance(x, Error) else x for x in row] for row in grid.rows]


def _call(name: str, *arguments: Grid) -> Argument:
    from kragten.functions import any_model, macros  # few workbooks call them, and they bring all of `model`

    functions: dict[str, Callable[..., Any]] = {
        "MU_StdAdd_wz": macros.standard_addition_u,
        "co2_all_in_one": macros.co2_table,
        "kragten_value": partial(any_model.figure, "value"),
        "kragten_u": partial(any_model.figure, "u"),
        "kragten_expanded": partial(any_model.figure, "U"),
        "kragten_budget": any_model.budget_table,
    }
    try:
        result = functions[name](*map(plain_rows, arguments))
    except TypeError:
        raise Unsupported(f"{name} with {len(arguments)} arguments") from None
    except (ArithmeticError, ValueError) as error:
        reason = error if isinstance(error, KragtenError) else "its numbers are out of range"
        raise Unsupported(f"a call of {name} that is refused ({reason})") from None
    return Grid(result) if isinstance(result, list) else result
