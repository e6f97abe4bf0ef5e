"""The pieces of an exhibit. They hold text and numbers only, so that they can pass from one process to another."""

from dataclasses import dataclass
from enum import Enum


class Role(Enum):
    """What a cell is to its budget, in the order in which cells keep their place when a picture is cut."""

    COMBINED = "combined uncertainty"
    RESULT = "result"
    CONTRIBUTION = "contribution"
    EXPANSION = "ν, k or U"
    UNCERTAINTY = "uncertainty of an input"
    INPUT = "input"
    CORRELATION = "correlation"
    READING = "reading"
    WORKING = "feeds the budget"


@dataclass(frozen=True)
class Precedent:
    """A cell or a range that a formula names."""

    reference: str
    name: str
    value: str
    box: tuple[int, ...]  # its top, left, bottom and right, if it is on the formula's own sheet


@dataclass(frozen=True)
class ShownCell:
    row: int
    column: int
    address: str
    text: str
    is_number: bool
    span: int = 1  # text runs on over blank cells
    role: Role | None = None
    causes: tuple[int, ...] = ()  # the findings that lie in it, by their place in the report
    related: tuple[int, ...] = ()
    content: str = ""  # its formula, or what is typed
    sources: tuple[Precedent, ...] = ()


@dataclass(frozen=True)
class RowOrColumn:
    """A row or a column."""

    name: str
    hidden: bool
    after_gap: bool  # those before it were left out


@dataclass(frozen=True)
class Picture:
    sheet: str
    hidden: bool
    columns: tuple[RowOrColumn, ...]
    rows: tuple[tuple[RowOrColumn, tuple[ShownCell, ...]], ...]


@dataclass(frozen=True)
class Exhibit:
    budgets: tuple[int, ...]  # by their place in the report: the one that is shown, then its copies
    title: str
    copies_in: str
    findings: tuple[int, ...]
    formulas: tuple[tuple[str, str], ...] = ()  # of the result and of its u, each with its cell
    pictures: tuple[Picture, ...] = ()


@dataclass(frozen=True)
class Exhibits:
    budgets: tuple[Exhibit, ...] = ()
    of_findings: tuple[tuple[int, Picture], ...] = ()  # for those whose cause no budget's picture shows
    hidden: tuple[str, ...] = ()
    compared: bool = True  # False if the file has no stored results
