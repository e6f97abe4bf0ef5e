"""Reading the cells of one sheet's XML.

An XML parser calls back five times for each cell, which takes as long as all else together. So cells in the plain form
that spreadsheets write are cut out by a pattern, and the parser sees the rest. A stretch of rows with any other cell
in it goes to the parser whole.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Cell, CopiedFormula, column_number, parse_area, row_number
from kragten.cells.book import Book
from kragten.cells.days import stored_moment
from kragten.cells.errors import NUM, BookError, Error
from kragten.cells.looks import Look
from kragten.cells.package import MAX_CELLS, MAX_XML_DEPTH, TRUE, Archive, Attributes, chunks, unescaped, xml_parser
from kragten.cells.rich_text import RichText, Runs
from kragten.cells.values import CellValue

# Row, column, the cell's attributes, its formula's attributes and text, and its value.
Entry = tuple[int, int, Attributes, Attributes | None, str | None, str | None]
_PLAIN_CELL = re.compile(
    r'<c r="([A-Z]{1,3})([0-9]{1,7})"([^<>/&\']*+)'
    r"(?:/>|>(?:<f([^<>/&']*+)(?:/>|>([^<\r]*+)</f>))?(?:<v>([^<\r]*+)</v>|<v ?/>)?</c>)"
)
_OTHER_ENCODING = re.compile(rb"(?i)\0|encoding *= *.(?!utf-8)")
_LONGEST_ROW = 4_000_000  # bytes
_ENTITIES = (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&"))
_CELL_END = re.compile(rb"</(?:\w+:)?c>(?<!\"></c>)")
_SHORTEST_CELL = len("<c><v>1</v></c>")
_TOO_MANY = f"it has more than the limit of {MAX_CELLS:,} filled cells"


def require_within_limit(archive: Archive, parts: Sequence[str]) -> None:
    """Refuse a workbook with too many cells. Counting them costs far less than reading them."""
    if sum(archive.getinfo(part).file_size for part in parts) > MAX_CELLS * _SHORTEST_CELL:
        counts = (len(_CELL_END.findall(chunk)) for part in parts for chunk in chunks(archive, part))
        if any(count > MAX_CELLS for count in accumulate(counts)):
            raise BookError(_TOO_MANY)


def read_sheet(archive: Archive, part: str, book: Book, strings: list[str], styles: dict[str, Look]) -> None:
    store, markup = _Store(book, strings, styles), _Markup(part, book)
    plain, waiting = True, b""
    for number, chunk in enumerate(chunks(archive, part)):
        rows, end, waiting = (waiting + chunk).rpartition(b"</row>")
        # After a comment or CDATA, what looks like a cell may be none.
        plain = plain and len(waiting) < _LONGEST_ROW and b"<!" not in rows
        plain = plain and not (number == 0 and _OTHER_ENCODING.search(chunk[:80]))
        if plain and (found := _plain_cells(rows.decode())):
            store.add(found[0])
            rows = found[1].encode()
        if not plain:
            end, waiting = end + waiting, b""
        store.add(markup.cells_in(rows + end))
    store.add(markup.cells_in(waiting, last=True))


def _plain_cells(xml: str) -> tuple[Iterable[Entry], str] | None:
    """The cells, and the XML without them; None unless all of them are plain."""
    pieces = _PLAIN_CELL.split(xml)
    rest = "".join(pieces[::7])
    if "&#" in xml or re.search(r"<(?:\w+:)?c\b", rest):
        return None
    places = map(row_number, pieces[2::7]), map(column_number, pieces[1::7])
    attributes = map(_attributes, pieces[3::7]), map(_attributes, pieces[4::7])
    texts = ([_decoded(text) if text and "&" in text else text for text in pieces[i::7]] for i in (5, 6))
    return zip(*places, *attributes, *texts, strict=True), rest


@lru_cache(maxsize=4096)
def _attributes(text: str | None) -> Attributes | None:
    return None if text is None else dict(re.findall(r'([\w:]++)\s*+=\s*+"([^"]*+)"', text[:1000]))


def _decoded(text: str) -> str:
    for entity, character in _ENTITIES:
        text = text.replace(entity, character)
    return text


class _Markup:
    """Finds cells in any form, and notes the sheet's layout."""

    def __init__(self, part: str, book: Book) -> None:
        self._part, self._book, self._sheet = part, book, len(book.sheets) - 1
        self._parser = xml_parser(part, self._start, self._end, self._text)
        self._row = self._column = self._depth = 0
        self._cell: Attributes = {}
        self._formula: Attributes | None = None
        self._source: list[str] = []
        self._raw = Runs()
        self._sink: list[str] | Runs | None = None
        self._filter: Area | None = None
        self._found: list[Entry] = []

    def cells_in(self, xml: bytes, last: bool = False) -> list[Entry]:
        self._found = []
        self._parser.Parse(xml, last)
        return self._found

    def _start(self, tag: str, attributes: Attributes) -> None:
        self._depth += 1
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if tag == "c":
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]), column_number(letters[:4])
            else:
                self._column += 1
            self._cell, self._formula, self._source, self._raw = attributes, None, [], Runs()
        elif tag == "v" or (tag == "t" and self._depth < 8):
            self._sink = self._raw
        elif tag == "f":
            self._formula, self._sink = attributes, self._source
        elif self._depth > MAX_XML_DEPTH:
            raise BookError(f"{self._part} is nested more than {MAX_XML_DEPTH} deep")
        else:
            self._raw.start(tag, attributes)
            self._note_layout(tag, attributes)

    def _text(self, data: str) -> None:
        if self._sink is not None:
            self._sink.append(data)

    def _end(self, tag: str) -> None:
        self._depth, self._sink = self._depth - 1, None
        if tag == "c" or tag.endswith(":c"):
            texts = "".join(self._source), self._raw.text
            self._found.append((self._row, self._column, self._cell, self._formula, *texts))

    def _note_layout(self, tag: str, attributes: Attributes) -> None:
        book, hidden = self._book, attributes.get("hidden") in TRUE
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if hidden:
                book.hidden_rows.add((self._sheet, self._row))
        elif tag == "col" and hidden:
            first, last = (min(int(attributes.get(key, 1)), MAX_COLUMN) for key in ("min", "max"))
            book.hidden_columns.append((self._sheet, range(first, last + 1)))
        elif tag == "sheetProtection" and attributes.get("sheet") in TRUE:
            book.protected_sheets.add(self._sheet)
        elif tag == "mergeCell" and (area := parse_area(self._sheet, attributes.get("ref", ""))):
            book.merged.append(area)
        elif tag == "autoFilter" and self._depth == 2:  # deeper ones belong to saved views
            self._filter = parse_area(self._sheet, attributes.get("ref", ""))
        elif tag == "filterColumn" and self._depth == 3 and self._filter:
            book.filters.append(self._filter)


class _Store:
    """Puts cells into the book."""

    def __init__(self, book: Book, strings: list[str], styles: dict[str, Look]) -> None:
        self._book, self._strings, self._styles = book, strings, styles
        self._masters: dict[str, tuple[CopiedFormula, Cell]] = {}

    def add(self, entries: Iterable[Entry]) -> None:
        book, styles, sheet = self._book, self._styles, len(self._book.sheets) - 1
        formulas, constants, stored, arrays = book.formulas, book.constants, book.stored, book.arrays
        for row, column, attributes, formula, source, raw in entries:
            if not raw and formula is None:
                continue
            if not (0 < row <= MAX_ROW and column > 0):
                raise BookError("it has cells outside a sheet")
            cell, kind = (sheet, row, column), attributes.get("t", "n")
            if formula is not None:
                plain = source and "t" not in formula and source[0] != "="
                formulas[cell] = source if plain and source else self._formula(cell, attributes, formula, source or "")
            if styles and (look := styles.get(attributes.get("s", "0"))):
                book.looks[cell] = look
            value: CellValue
            if kind == "n" and raw:
                value = x if math.isfinite(x := float(raw)) else NUM
            elif (value := self._value(kind, raw or "")) is None:
                continue
            elif type(value) is RichText:
                book.typeset[cell], value = value.seen, str(value)
            (constants if formula is None and cell not in arrays else stored)[cell] = value
        if len(constants) + len(formulas) > MAX_CELLS:
            raise BookError(_TOO_MANY)

    def _value(self, kind: str, raw: str) -> CellValue:
        if kind in ("str", "inlineStr"):
            return unescaped(raw)
        if not raw:
            return None
        if kind == "d":
            return stored_moment(raw)
        if kind == "s":
            return self._strings[int(raw)]
        return raw in TRUE if kind == "b" else Error(raw)

    def _formula(self, cell: Cell, own: Attributes, attributes: Attributes, text: str) -> str:
        book, kind = self._book, attributes.get("t")
        if kind == "shared":
            if text:
                self._masters[attributes["si"]] = (CopiedFormula(text), cell)
                return text
            template, origin = self._masters[attributes["si"]]
            return template.shifted(cell[1] - origin[1], cell[2] - origin[2])
        if kind in ("array", "dataTable") and (area := parse_area(cell[0], attributes.get("ref", ""))):
            if len(book.arrays) + area.size > MAX_CELLS or area.first != cell:
                raise BookError(f"the array formula in {book.label(cell)} is damaged, or past the limit on cells")
            book.arrays.update(dict.fromkeys(area.cells(), area))
            if "cm" in own:
                book.spilling.add(cell)
        return "TABLE()" if kind == "dataTable" else text.removeprefix("=")
