"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Model = Annotated[str, Argument(help="A registry name, a .toml model file, or a workbook with --result and --input.")]
Inputs = Annotated[Path | None, Option("--inputs", help="A table of name, value and u. It replaces the example.")]
Data = Annotated[Path | None, Option("--data", help="A table of the rows from which inputs are estimated.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE[+-U]", help="Change one input, a component such as V.filling, or r(A,B)."),
]
Results = Annotated[list[str] | None, Option("--result", metavar="CELL[=UCELL]", help="A workbook's result cell.")]
Cells = Annotated[list[str] | None, Option("--input", metavar="CELL=UCELL|U", help="A workbook's input and its u.")]
Probability = Annotated[
    float | None, Option("--coverage", metavar="P", help="Coverage probability (0.9545 if not given).")
]
Factor = Annotated[float | None, Option("--k", help="A fixed coverage factor, in place of --coverage.")]
Digits = Annotated[int, Option("--digits", metavar="1|2", help="Significant digits of U in the statement.")]
RoundUp = Annotated[bool, Option("--round-up", help="Round U up, and not to the nearest.")]
Output = Annotated[Path | None, Option("--output", "-o", help="The file to write.")]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Patterns = Annotated[list[str] | None, Option(metavar="PATTERN", help="Take files or IDs that match for this.")]
