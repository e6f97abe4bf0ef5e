"""Tables as people save them. One reader serves --inputs, --data and batch."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from kragten._errors import KragtenError, shortened
from kragten._files import WORKBOOK_SUFFIXES, read_text
from kragten.readers.numbers import Entry, Numbers

HEADER_WITHIN = 50
MAX_ENTRIES = 20_000_000
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"
Row = tuple[int, list[Entry]]  # its number in the file, and its entries; a blank is ""


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[Row]
    delimiter: str

    def place(self, row: int) -> str:
        return f"{self.path}, row {row}"

    def numbers(self, columns: Iterable[int]) -> Numbers:
        chosen = list(columns)
        return Numbers(lambda: (row[c] for _, row in self.rows for c in chosen), self.delimiter == ";")

    def require_aligned(self, row: list[Entry]) -> None:
        if len(row) > len(self.header) and any(entry != "" for entry in row[len(self.header) :]):
            hint = "; numbers with decimal commas need quotes, or semicolons between columns" * (self.delimiter == ",")
            raise KragtenError(f"it has more entries than there are headings{hint}")


def matching(heading: str, names: Sequence[str]) -> str | None:
    """The name that a heading means: as written, in another letter case, or with a unit after it."""
    for text in (heading, re.sub(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|/.*)$", "", heading)):
        if text in names:
            return text
        if len(alike := [name for name in names if name.lower() == text.lower()]) > 1:
            raise KragtenError(f"the heading '{heading}' may mean {' or '.join(alike)}; write it in the same case")
        if alike:
            return alike[0]
    return None


def read_table(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """The table under the first row that `is_header` accepts. Titles above it and empty rows are passed over."""
    tables = (t for delimiter, rows in _readings(path) if (t := _below_header(path, delimiter, rows, is_header)))
    table = next(tables, None)
    if table is None:
        raise KragtenError(f"{path}: no row of headings with {wanted} in the first {HEADER_WITHIN} rows")
    if not table.delimiter and next(tables, None):
        raise KragtenError(f"{path}: more than one tab holds a table with {wanted}; keep one")
    if not table.rows:
        raise KragtenError(f"{path}: there are no rows under the headings")
    return table


def _below_header(
    path: Path, delimiter: str, rows: Iterator[Row], is_header: Callable[[list[str]], bool]
) -> Table | None:
    for _, (_, entries) in zip(range(HEADER_WITHIN), rows, strict=False):
        header = [" ".join(str(entry)[:200].split()) for entry in entries]
        if is_header(header):
            while header and not header[-1]:
                header.pop()
            body: list[Row] = []
            for number, row in rows:
                body.append((number, row + [""] * (len(header) - len(row))))
                if len(body) * len(header) > MAX_ENTRIES:
                    raise KragtenError(f"{path}: more than the limit of {MAX_ENTRIES:,} entries")
            return Table(path, header, body, delimiter)
    return None


def _readings(path: Path) -> Iterator[tuple[str, Iterator[Row]]]:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        yield from (("", rows) for rows in _tabs(path))
        return
    text = read_text(path)
    # The delimiter that splits the opening lines most evenly is tried first.
    lines = [line for line in text[:20_000].split("\n")[:HEADER_WITHIN] if line.strip()]
    for delimiter in sorted("\t;,|", key=lambda d: -sum(d in line for line in lines)):
        yield delimiter, _records(path, text, delimiter)


def _records(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == "," and "r(" in text.lower():
        text = re.sub(r"(?im)(^|,) *(r ?\( *\w+ *, *\w+ *\)) *(?=,|$)", r'\1"\2"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            entries: list[Entry] = [entry.strip(_INVISIBLE) for entry in record]
            if reader.line_num > start and text.count('"') % 2 and any(delimiter in x and "\n" in x for x in record):
                raise KragtenError(f"{path}, row {start}: a quotation mark is not closed")
            if any(entries):
                yield start, entries
            start = reader.line_num + 1
    except csv.Error as error:
        raise KragtenError(f"{path}, row {start}: {shortened(error)}") from None


def _tabs(path: Path) -> Iterator[Iterator[Row]]:
    from kragten.cells.evaluator import Evaluator
    from kragten.readers.workbooks import open_book

    book = open_book(path)
    evaluator = Evaluator(book)
    tabs: list[dict[int, dict[int, Entry]]] = [{} for _ in book.sheets]
    for cell in sorted({*book.constants, *book.formulas, *book.arrays}):
        if (entry := _entry(evaluator.value(cell), book.shown_as.get(cell))) != "":
            tabs[cell[0]].setdefault(cell[1], {})[cell[2]] = entry
    for tab in tabs:
        yield ((number, [row.get(c, "") for c in range(1, max(row) + 1)]) for number, row in tab.items())


def _entry(value: object, shown_as: str | None) -> Entry:
    """Excel keeps a typed 0.5 % as 0.005, and some typed numbers as dates; both must not pass as plain numbers."""
    if not isinstance(value, float):
        return str(value).strip(_INVISIBLE)
    if shown_as == "date" and 0 < value < 2e6:
        return str(date(1899, 12, 30) + timedelta(value))
    return f"{100 * value:.14e} %" if shown_as == "percent" else value
