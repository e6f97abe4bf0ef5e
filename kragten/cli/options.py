"""The arguments that several commands share. Each has the name of the public functions' argument that it becomes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from click import Path as PathType
from click import option

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = PathType(readable=False, path_type=Path)  # our readers say what is wrong with a file


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for one in reversed(options):
            command = one(command)
        return command

    return decorate


numbers = _together(
    option("--inputs", type=PATH, help="A table of name, value and u. It replaces the example."),
    option(
        "--data", multiple=True, metavar="[NAME=]FILE", help="A table of rows to estimate from; of several, name each."
    ),
    option("--set", multiple=True, metavar="NAME=VALUE[+-U]", help="Change an input, a part of one, or r(A,B)."),
)
cells = _together(
    option("--result", multiple=True, metavar="CELL[=UCELL]", help="A workbook's result cell."),
    option("--input", "cells", multiple=True, metavar="CELL=UCELL|U", help="A workbook's input and its u."),
)
statement = _together(
    option("--coverage", type=float, metavar="P", help="Coverage probability (0.9545 if not given)."),
    option("--k", type=float, metavar="K", help="A fixed coverage factor, in place of --coverage."),
    option("--digits", default=2, metavar="1|2", help="Significant digits of U in the statement (2 if not given)."),
    option("--round-up", is_flag=True, help="Round U up, and not to the nearest."),
)
specification = _together(
    option("--lower", multiple=True, metavar="[OUTPUT=]LIMIT", help="The lower limit of the tolerance."),
    option("--upper", multiple=True, metavar="[OUTPUT=]LIMIT", help="The upper limit of the tolerance."),
    option("--rule", multiple=True, metavar="RULE", help="The decision rule: simple, guarded, relaxed or non-binary."),
    option(
        "--guard-band", multiple=True, metavar="BAND", help="In place of U: an amount, or a multiple such as 1.64u."
    ),
    option("--lod", multiple=True, metavar="[OUTPUT=]LIMIT", help="The limit of detection, or the word curve."),
    option("--loq", multiple=True, metavar="[OUTPUT=]LIMIT", help="The limit of quantification, or the word curve."),
    option("--unit", multiple=True, metavar="[OUTPUT=]UNIT", help="The unit of a result for which the model has none."),
)
report = option("--report", type=PATH, help="Write an HTML report.")
corrections = _together(
    option("--ratio", metavar="A/B", help="For a run with delta-single or ratio: the ratio, such as 65Cu/63Cu."),
    option("--normalise", metavar="A/B=VALUE", help="Correct its mass bias from this pair, as 62Ni/60Ni=0.1386."),
    option("--interference", multiple=True, metavar="A/B=VALUE[+-U]", help="Take A off, as 144Sm/147Sm=0.20504."),
)
output = option("--output", "-o", type=PATH, help="The file to write.")
force = option("--force", is_flag=True, help="Replace the file if it exists.")
decimal_comma = option("--decimal-comma", is_flag=True, help="Write the CSV with semicolons and decimal commas.")
json = option("--json", is_flag=True, help="Print one JSON object, and nothing else.")


def role(name: str) -> Decorator:
    return option(f"--{name}", multiple=True, metavar="PATTERN", help=f"Take files or IDs that match for {name}s.")
