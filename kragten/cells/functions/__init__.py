"""Worksheet functions. Importing a module registers its functions."""

from kragten.cells.functions import (  # noqa: F401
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

VOLATILE = frozenset({"TODAY", "NOW", "RAND", "RANDBETWEEN", "RANDARRAY", "CELL", "INFO"})

__all__ = ["FUNCTIONS", "VOLATILE"]
