"""Worksheet functions. Importing a module registers its functions."""

from kragten.cells.functions import (  # noqa: F401
    arrays,
    criteria,
    database,
    dates,
    distributions,
    engineering,
    imaginary,
    integers,
    lambdas,
    logic,
    lookup,
    mathematics,
    matrices,
    ranks,
    references,
    regression,
    rounding,
    significance,
    statistics,
    strings,
    subtotals,
)
from kragten.cells.functions.registry import FUNCTIONS

VOLATILE = frozenset({"TODAY", "NOW", "RAND", "RANDBETWEEN", "RANDARRAY", "INFO"})

__all__ = ["FUNCTIONS", "VOLATILE"]
