"""Reading the hidden tab Record, which `sheets/record.py` writes."""

import base64
import json
import zlib
from typing import Any

from kragten.cells.book import Book
from kragten.common.errors import KragtenError
from kragten.sheets.record import FORMAT, MARK

_MAX_BYTES = 400_000_000


def record_sheet(book: Book) -> int | None:
    return next((i for i in range(len(book.sheets)) if book.constants.get((i, 1, 1)) == MARK), None)


def read_record(book: Book) -> dict[str, Any]:
    """What was recorded, with the workbook's "format" and the index of the Record "sheet"."""
    if (sheet := record_sheet(book)) is None:
        raise KragtenError(
            "it was not written by kragten, is a plain sheet, or has lost its hidden tab Record; try `kragten audit`"
        )
    if (version := book.constants.get((sheet, 1, 2))) not in range(1, FORMAT + 1):
        shown = f"{version:g}" if isinstance(version, float) else version
        raise KragtenError(f"it has workbook format {shown}, and this kragten reads formats up to {FORMAT}; upgrade it")
    packed = "".join(str(book.constants.get((sheet, row, 1), "")) for row in range(2, book.extents[sheet][0] + 1))
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.b64decode(packed), _MAX_BYTES)
        record = json.loads(text) if unpacker.eof else None
        if isinstance(record, dict) and record.keys() >= {"template", "tabs", "methods"}:
            return record | {"format": version, "sheet": sheet}
    except (ValueError, zlib.error, RecursionError):
        pass
    raise KragtenError("its hidden tab Record is damaged, so the model cannot be read; try `kragten audit`")
