"""The CSV files that we write, for an Excel with decimal points or for one with decimal commas."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from kragten.common.errors import KragtenError
from kragten.common.files import WORKBOOK_SUFFIXES

_OF_DECIMAL_COMMAS = re.compile(rb';|[\t"]-?[0-9]+,[0-9]+(?:[\t"]|$)')
_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")


def is_csv(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".csv"


def require_csv(path: Path | None, decimal_comma: bool) -> None:
    if decimal_comma and not is_csv(path):
        raise KragtenError("--decimal-comma is for writing a .csv file; a workbook follows Excel's own settings")


def has_decimal_commas(path: Path | None) -> bool:
    """Whether a user's table has those, or the semicolons that Excel writes wherever the comma is decimal."""
    if not path or not path.is_file() or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return False
    with path.open("rb") as file:
        lines = file.read(20_000).replace(b"\0", b"").splitlines()
    return 2 * sum(bool(_OF_DECIMAL_COMMAS.search(line)) for line in lines) >= len(lines) > 0


def csv_bytes(rows: Iterable[Sequence[object]], decimal_comma: bool) -> bytes:
    if decimal_comma:
        rows = ([_with_comma(x) if isinstance(x, float) else x for x in row] for row in rows)
    csv.writer(buffer := io.StringIO(), delimiter=";" if decimal_comma else ",").writerows(rows)
    return buffer.getvalue().encode("utf-8-sig")


def _with_comma(number: float) -> str:
    """A number with a decimal comma, and one more 0 where a reader could take that for a thousands mark."""
    text = repr(float(number)).replace(".", ",")
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text
