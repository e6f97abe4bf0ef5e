"""Worksheet functions. Importing a module registers its functions."""

from kragten.cells.functions import (
    criteria,
    distributions,
    imaginary,
    logic,
    lookup,
    mathematics,
    matrices,
    regression,
    statistics,
    strings,
)
from kragten.cells.functions.registry import FUNCTIONS

MODULES = (criteria, distributions, imaginary, logic, lookup, mathematics, matrices, regression, statistics, strings)
VOLATILE = frozenset({"TODAY", "NOW", "RAND", "RANDBETWEEN", "RANDARRAY", "CELL", "INFO"})

__all__ = ["FUNCTIONS", "VOLATILE"]
