"""Our worksheet functions, in the form in which `cells` calls a function that it does not know."""

from collections.abc import Callable
from typing import Any

from kragten.cells.values import Error, Grid, Unsupported, Value

MACROS = ("MU_StdAdd_wz", "co2_all_in_one")


def supplied(*names: str) -> dict[str, Callable[..., Value]]:
    return {name.upper(): _adapted(name) for name in names}


def plain_rows(grid: Grid) -> list[list[Any]]:
    return [[str(x) if isinstance(x, Error) else x for x in row] for row in grid.rows]


def _adapted(name: str) -> Callable[..., Value]:
    def call(*arguments: Grid) -> Value:
        from kragten import udf

        try:
            result = getattr(udf, name)(*map(plain_rows, arguments))
        except TypeError:
            raise Unsupported(f"{name} with {len(arguments)} arguments") from None
        if isinstance(result, str):
            raise Unsupported(f"a call of {name} that is refused ({result.partition(': ')[2]})")
        return Grid(result) if isinstance(result, list) else result

    return call
