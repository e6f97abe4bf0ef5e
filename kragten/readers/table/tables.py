"""Tables as people save them. One reader serves --inputs, --data, batch and the worksheet functions."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from kragten.common.errors import KragtenError, listed, shortened, suggestion
from kragten.common.files import WORKBOOK_SUFFIXES, Text, read_text
from kragten.readers.table.numbers import INVISIBLE, Entry, Numbers, is_numeric

if TYPE_CHECKING:
    from kragten.readers.table.tabs import SourceTab
    from kragten.readers.workbooks import WorkbookFile

HEADER_WITHIN = 50
MAX_ENTRIES = 20_000_000
_FULL_WIDTH = str.maketrans("（）［］／＝", "()[]/=")
_LINE = re.compile(r".*\n|.+")
_EMPTY_LINE = re.compile(r'\n[ \t,;|"]*+(?=\n)')
_BARE_PAIR = re.compile(r"(?i)(^|,) *(r ?\( *\w+ *, *\w+ *\)) *(?=,|$)")
Row = tuple[int, list[Entry]]  # its number in the file, and its entries; a blank is ""


@dataclass(frozen=True)
class Range:
    """The cells that a worksheet function was given as its argument `name`."""

    name: str
    rows: Sequence[Row]

    def __str__(self) -> str:
        return self.name


Source: TypeAlias = "Path | Range | WorkbookFile"


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    text: Text | None = None
    tab: SourceTab | None = None
    notes: tuple[str, ...] = ()  # on what was left out or assumed so far

    def place(self, row: int) -> str:
        return f"{self.source}, row {row}"

    def numbers(self, columns: Iterable[int]) -> Numbers:
        chosen = list(columns)
        return Numbers(lambda: (row[c] for _, row in self.rows for c in chosen), self.delimiter == ";", bool(self.tab))

    def without(self, indices: Collection[int], why: str) -> Table:
        if not indices:
            return self
        rows = [row for i, row in enumerate(self.rows) if i not in indices]
        note = f"left out {why}: {listed(described(self.rows[i]) for i in sorted(indices))}."
        return replace(self, rows=rows, notes=(*self.notes, note))

    def require_aligned(self, row: list[Entry], numeric: Collection[int]) -> None:
        """Refuse a row that a stray delimiter may have pushed along. Else an entry past the headings is a note."""
        width = len(self.header)
        if not self.delimiter or len(row) <= width or not any(row[width:]):
            return
        pairs = zip(map(str, row), map(str, row[1 : width + 1]), strict=False)
        split = any(a.lstrip("-+−").isdigit() and b[:1].isdigit() for a, b in pairs)
        # A split number pushes the last of the numbers, or its empty cell, into the text that follows them.
        usual = next((other for _, other in self.rows[:HEADER_WITHIN] if not any(other[width:])), [""] * width)
        text = next((c for c in range(max(numeric) + 1, width) if not is_numeric(usual[c])), None)
        pushed = text is not None and re.match(r"$|[-+−±]?[0-9]", str(row[text]))
        if is_numeric(row[width]) or (self.delimiter == "," and split and pushed):
            hint = "; numbers with decimal commas need quotes, or semicolons between columns" * (self.delimiter == ",")
            raise KragtenError(f"it has more entries than there are headings{hint}")

    def warnings(self, used: Collection[int], more: Iterable[str] = (), names: Sequence[str] = ()) -> list[str]:
        """All that was left out or assumed, when only the columns `used` are read. `names` could have been meant."""
        notes = [*self.notes, *more]
        if unused := self._unused(used, names):
            notes.append(f"these columns are not used: {listed(unused, 40)}.")
        if self.text:
            entries = (str(row[i]) for _, row in self.rows for i in used)
            notes += self.text.doubt(entry for part in ([self.header[i] for i in used], entries) for entry in part)
        if self.tab:
            notes += self.tab.doubts(dict.fromkeys(number for number, _ in self.rows), used)
        return [f"{self.source}: {note}" for note in dict.fromkeys(notes)]

    def _unused(self, used: Collection[int], names: Sequence[str]) -> list[str]:
        found = []
        for i in range(max((len(row) for _, row in self.rows), default=0)):
            if i in used:
                continue
            if i < len(self.header) and self.header[i]:
                found.append(shortened(self.header[i], 40) + suggestion(self.header[i], names))
            elif (first := next((row[i] for _, row in self.rows if i < len(row) and row[i] != ""), "")) != "":
                found.append(f"column {i + 1}, with no heading ('{shortened(first, 30)}')")
        return found


def described(row: Row) -> str:
    label = next((entry for entry in row[1] if entry != "" and not is_numeric(entry)), "")
    return f"row {row[0]}" + (f" ({shortened(label, 30)})" if label else "")


def read_table(source: Source, is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """The table under the first row that `is_header` accepts. Titles above it and empty rows are passed over."""
    tables = (t for empty, rows in _ways_to_read(source) if (t := _below_header(empty, rows, is_header)))
    table = next(tables, None)
    if table is None:
        raise KragtenError(f"{source}: no row of headings with {wanted} in the first {HEADER_WITHIN} rows")
    if table.tab and next(tables, None):
        raise KragtenError(f"{source}: more than one tab holds a table with {wanted}; keep one")
    if not table.rows:
        raise KragtenError(f"{source}: there are no rows under the headings")
    return table


def find_header(source: Source, is_header: Callable[[list[str]], bool]) -> list[str]:
    """A table's headings, without reading what is under them. Empty if there are none."""
    return next(filter(None, (_next_header(rows, is_header) for _, rows in _ways_to_read(source))), [])


def _next_header(rows: Iterator[Row], is_header: Callable[[list[str]], bool]) -> list[str] | None:
    for _, (_, entries) in zip(range(HEADER_WITHIN), rows, strict=False):
        header = [" ".join(str(entry)[:200].translate(_FULL_WIDTH).split()) for entry in entries]
        if is_header(header):
            while header and not header[-1]:
                header.pop()
            return header
    return None


def _below_header(empty: Table, rows: Iterator[Row], is_header: Callable[[list[str]], bool]) -> Table | None:
    if (header := _next_header(rows, is_header)) is None:
        return None
    most = MAX_ENTRIES // max(len(header), 1)
    if not (empty.text and _has_more_lines(empty.text.content, most + HEADER_WITHIN)):
        body = [(number, row + [""] * (len(header) - len(row))) for number, row in islice(rows, most + 1)]
        if len(body) <= most:
            return replace(empty, header=header, rows=body)
    raise KragtenError(f"{empty.source}: more than the limit of {MAX_ENTRIES:,} entries")


def _has_more_lines(text: str, most: int) -> bool:
    """Whether it has more than `most` lines that are not empty. Counting costs far less than reading."""
    spare = text.count("\n") - most
    return spare > 0 and sum(1 for _ in islice(_EMPTY_LINE.finditer(text), spare)) < spare


def _ways_to_read(source: Source) -> Iterator[tuple[Table, Iterator[Row]]]:
    """Each way to see rows in the source, with an empty table that says which it is."""
    if isinstance(source, Range):
        yield Table(source, [], []), iter(source.rows)
    elif not isinstance(source, Path) or source.suffix.lower() in WORKBOOK_SUFFIXES:
        from kragten.readers.table.tabs import tabs_of

        yield from ((Table(source, [], [], tab=tab), tab.rows()) for tab in tabs_of(source))
    else:
        text = read_text(source)
        # The delimiter that splits the opening lines most evenly is tried first.
        lines = [line for line in text.content[:20_000].split("\n")[:HEADER_WITHIN] if line.strip()]
        for delimiter in sorted("\t;,|", key=lambda d: -sum(d in line for line in lines)):
            yield Table(source, [], [], delimiter, text), records_in(source, text.content, delimiter)


def records_in(path: Path | str, text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in _LINE.finditer(text))  # a StringIO would hold four bytes for each character
    if delimiter == "," and ("r(" in text or "R(" in text):
        lines = (_BARE_PAIR.sub(r'\1"\2"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            entries: list[Entry] = [entry.strip(INVISIBLE) for entry in record]
            if reader.line_num > start and text.count('"') % 2 and any(delimiter in x and "\n" in x for x in record):
                raise KragtenError(f"{path}, row {start}: a quotation mark is not closed")
            if any(entries):
                yield start, entries
            start = reader.line_num + 1
    except csv.Error as error:
        raise KragtenError(f"{path}, row {start}: {shortened(error)}") from None
