"""How the workings of one measurement name its cycles, and the figures of another."""

from dataclasses import dataclass

from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import OK

NUMBER = "number"
INFINITE = '"infinite"'
IS_USABLE = f'AND([usable]={OK},[role]<>"blank")'


@dataclass(frozen=True)
class Choices:
    """What is chosen on the tab Inputs, as cells that hold TRUE or FALSE, and the most standards to average."""

    of_mean: Ref
    mean_blank: Ref
    averaged: Ref


def cycles_of(key: str) -> str:
    """The range of this measurement's part of a column of the cycles."""
    return f"INDEX([{key}:],[first]):INDEX([{key}:],[last])"


def at(key: str, position: str) -> str:
    """A column's figure for another measurement."""
    return f"INDEX([{key}:],[{position}])"


def of_blank(key: str) -> str:
    return f"IF([blank]=0,0,{at(key, 'blank')})"
