"""Opening a user's workbook, in any format."""

import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

from kragten.cells.book import Book
from kragten.cells.errors import BookError
from kragten.cells.xlsx import read_book
from kragten.common.errors import KragtenError
from kragten.common.files import CONVERTED_SUFFIXES, read_bytes
from kragten.common.progress import report
from kragten.readers.conversion import converted


@dataclass(frozen=True)
class WorkbookFile:
    path: Path
    content: bytes  # as it is on the disk
    xlsx: bytes  # the same, unless LibreOffice had to convert it

    def __str__(self) -> str:
        return str(self.path)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def book(self) -> Book:
        return book_from(self.xlsx, self.path)


def read_workbook(path: Path) -> WorkbookFile:
    content = read_bytes(path)
    if path.suffix.lower() not in CONVERTED_SUFFIXES:
        return WorkbookFile(path, content, content)
    report("Converting the workbook")
    return WorkbookFile(path, content, converted(path, content))


def from_openpyxl(given: object, name: str) -> WorkbookFile | None:
    """An openpyxl workbook as the file that it would save, which messages call `name`. None for anything else."""
    from openpyxl import Workbook

    if isinstance(getattr(given, "parent", None), Workbook):
        raise KragtenError(f"{name}: this is one sheet; give its workbook, which is its .parent")
    if not isinstance(given, Workbook):
        return None
    for option in ("read_only", "write_only", "data_only"):
        if getattr(given, option):
            advice = "leave that out, or give its path"
            raise KragtenError(f"{name}: with {option}=True its formulas cannot be read; {advice}")
    modified = given.properties.modified
    try:
        given.save(content := io.BytesIO())
    except (ValueError, TypeError, IndexError) as error:
        raise KragtenError(f"{name}: openpyxl cannot save it: {error}") from None
    finally:
        given.properties.modified = modified
    return WorkbookFile(Path(name), content.getvalue(), content.getvalue())


def open_book(path: Path) -> Book:
    return read_workbook(path).book()


def book_from(xlsx: bytes, path: Path) -> Book:
    report("Reading the workbook")
    try:
        return read_book(xlsx)
    except BookError as error:
        raise KragtenError(f"{path}: {error}") from None
