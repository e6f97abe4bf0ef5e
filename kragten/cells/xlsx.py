"""Reading .xlsx and .xlsm: formulas and stored results in one pass, in bounded memory.

openpyxl needs two loads for that, and takes longer than the whole audit may.
"""

import io
import math
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from datetime import datetime
from typing import Any
from xml.parsers import expat

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Cell, Template, column_number, parse_area
from kragten.cells.book import Book, Table
from kragten.cells.looks import ELEMENTS, Look, special_looks
from kragten.cells.values import BookError, Error, Value

MAX_UNPACKED = 300_000_000
MAX_CELLS = 3_000_000
MAX_XML_DEPTH = 100
_TRUE = ("1", "true")
Attributes = dict[str, str]


def read_book(content: bytes) -> Book:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        locked = "EncryptedPackage".encode("utf-16-le") in content
        raise BookError("it is encrypted; save a copy without the password" if locked else "it is an old .xls file")
    if not content.startswith(b"PK"):
        raise BookError("it is not a workbook" if content else "it is empty, not a workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                raise BookError(f"it unpacks to more than the limit of {MAX_UNPACKED // 1_000_000} MB")
            return _read(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError):
        raise BookError("it is truncated or damaged, and cannot be unpacked") from None
    except RuntimeError:
        raise BookError("it is encrypted; save a copy without the password") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise BookError(f"it is damaged, or not a workbook ({error})") from None


def _stream(archive: zipfile.ZipFile, part: str, start: Callable, end: Callable, text: Callable) -> None:
    def refuse(*_: object) -> None:
        raise BookError(f"{part} declares a document type, which no workbook does")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.StartDoctypeDeclHandler = refuse
    with archive.open(part) as file:
        while chunk := file.read(1 << 22):
            parser.Parse(chunk, False)
        parser.Parse(b"", True)


def _elements(archive: zipfile.ZipFile, part: str, *wanted: str) -> list[tuple[str, Attributes, list[str]]]:
    """The wanted elements of a part, each with all the text inside it but phonetic guides."""
    found: list[tuple[str, Attributes, list[str]]] = []
    path: list[str] = []

    def start(tag: str, attributes: Attributes) -> None:
        path.append(tag.rpartition(":")[2])
        if len(path) > MAX_XML_DEPTH or len(found) > MAX_CELLS:
            raise BookError(f"{part} is past the limits on nesting or size")
        if path[-1] in wanted:
            found.append((path[-1], {key.rpartition(":")[2]: value for key, value in attributes.items()}, []))

    def text(data: str) -> None:
        if found and path[-1] in ("t", "definedName") and "rPh" not in path:
            found[-1][2].append(data)

    _stream(archive, part, start, lambda _: path.pop(), text)
    return found


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    found = _elements(archive, listing, "Relationship") if listing in archive.NameToInfo else []
    return {
        a["Id"]: (a["Type"].rpartition("/")[2], posixpath.normpath(posixpath.join(folder, a["Target"])).lstrip("/"))
        for _, a, _ in found
    }


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda m: chr(int(m[1], 16)), text)


def _read(archive: zipfile.ZipFile) -> Book:
    main = next((part for kind, part in _links(archive, "").values() if kind == "officeDocument"), "")
    if not main.endswith(".xml") or not (listed := _elements(archive, main, "sheet", "definedName", "workbookPr")):
        raise BookError("it is not an .xlsx or .xlsm workbook")
    links = _links(archive, main)
    shared = [part for kind, part in links.values() if kind == "sharedStrings" and part in archive.NameToInfo]
    strings = [_unescaped("".join(text)) for part in shared[:1] for _, _, text in _elements(archive, part, "si")]
    styled = [part for kind, part in links.values() if kind == "styles" and part in archive.NameToInfo]
    styles = special_looks(_elements(archive, styled[0], *ELEMENTS)) if styled else {}
    book, seen = Book(parts=tuple(archive.namelist())), set()
    for tag, attributes, text in listed:
        if tag == "workbookPr":
            book.from_1904 |= attributes.get("date1904") in _TRUE
            continue
        if tag == "definedName":
            scope = int(attributes["localSheetId"]) if "localSheetId" in attributes else None
            book.names[scope, attributes["name"].lower()] = "".join(text).removeprefix("=")
            continue
        book.sheets.append(_unescaped(attributes["name"]))
        if attributes.get("state", "visible") != "visible":
            book.hidden_sheets.add(len(book.sheets) - 1)
        kind, part = links.get(attributes["id"], ("", ""))
        if kind == "worksheet" and part not in seen:
            seen.add(part)
            _read_sheet(archive, part, book, strings, styles)
            _read_tables(archive, part, book)
    if not book.sheets:
        raise BookError("it is not an .xlsx or .xlsm workbook")
    return book


def _read_tables(archive: zipfile.ZipFile, sheet_part: str, book: Book) -> None:
    for kind, part in set(_links(archive, sheet_part).values()):
        if kind == "table":
            (_, table, _), *columns = _elements(archive, part, "table", "tableColumn")
            if area := parse_area(len(book.sheets) - 1, table["ref"]):
                top = area.top + int(table.get("headerRowCount", 1))
                area = area._replace(top=top, bottom=area.bottom - int(table.get("totalsRowCount", 0)))
                names = tuple(_unescaped(column["name"]).replace("'", "").lower() for _, column, _ in columns)
                book.tables[table["displayName"].lower()] = Table(area, names)


def _value(kind: str | None, raw: str, strings: list[str], book: Book) -> Value:
    if kind in ("str", "inlineStr"):
        return _unescaped(raw)
    if not raw:
        return None
    if kind is None or kind == "n":
        return x if math.isfinite(x := float(raw)) else Error("#NUM!")
    if kind == "d":
        return (datetime.fromisoformat(raw).replace(tzinfo=None) - book.day_zero).total_seconds() / 86400
    return strings[int(raw)] if kind == "s" else raw in _TRUE if kind == "b" else Error(raw)


def _read_sheet(archive: zipfile.ZipFile, part: str, book: Book, strings: list[str], styles: dict[str, Look]) -> None:
    # Closures over local variables, since these run several times for each cell.
    sheet, row, column, depth = len(book.sheets) - 1, 0, 0, 0
    kind: str | None = None
    style = ""
    formula: Attributes | None = None
    raw: list[str] = []
    source: list[str] = []
    sink: list[str] | None = None
    masters: dict[str, tuple[Template, Cell]] = {}

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, depth, kind, style, formula, sink
        depth += 1
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if tag == "c":
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]), column_number(letters[:4])
            else:
                column += 1
            kind, style, formula = attributes.get("t"), attributes.get("s", ""), None
            raw.clear()
        elif tag == "v" or (tag == "t" and depth < 8):
            sink = raw
        elif tag == "f":
            formula, sink = attributes, source
            source.clear()
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
            if attributes.get("hidden") in _TRUE:
                book.hidden_rows.add((sheet, row))
        elif tag in ("col", "mergeCell"):
            _note_layout(book, sheet, attributes)
        elif depth > MAX_XML_DEPTH:
            raise BookError(f"{part} is nested more than {MAX_XML_DEPTH} deep")

    def text(data: str) -> None:
        if sink is not None:
            sink.append(data)

    def end(tag: str) -> None:
        nonlocal depth, sink
        depth, sink = depth - 1, None
        if (tag == "c" or tag.endswith(":c")) and (raw or formula is not None):
            cell, value = (sheet, row, column), _value(kind, "".join(raw), strings, book)
            if len(book.constants) + len(book.formulas) >= MAX_CELLS or not (0 < row <= MAX_ROW and column > 0):
                raise BookError(f"it has more than the limit of {MAX_CELLS:,} filled cells, or cells outside a sheet")
            if formula is not None:
                book.formulas[cell] = _formula_text(book, cell, formula, "".join(source), masters)
            if style in styles:
                book.looks[cell] = styles[style]
            if value is not None:
                (book.constants if formula is None and cell not in book.arrays else book.stored)[cell] = value

    _stream(archive, part, start, end, text)


def _note_layout(book: Book, sheet: int, attributes: Attributes) -> None:
    if area := parse_area(sheet, attributes.get("ref", "")):
        book.merged.append(area)
    elif attributes.get("hidden") in _TRUE:
        first, last = (min(int(attributes.get(key, 1)), MAX_COLUMN) for key in ("min", "max"))
        book.hidden_columns.append((sheet, range(first, last + 1)))


def _formula_text(book: Book, cell: Cell, attributes: Attributes, text: str, masters: dict[str, Any]) -> str:
    kind = attributes.get("t")
    if kind == "shared":
        if text:
            masters[attributes["si"]] = (Template(text), cell)
            return text
        template, origin = masters[attributes["si"]]
        return template.shifted(cell[1] - origin[1], cell[2] - origin[2])
    if kind in ("array", "dataTable") and (area := parse_area(cell[0], attributes.get("ref", ""))):
        if len(book.arrays) + area.height * area.width > MAX_CELLS or area.first != cell:
            raise BookError(f"the array formula in {book.label(cell)} is damaged, or past the limit on cells")
        book.arrays.update(dict.fromkeys(area.cells(), area))
    return "TABLE()" if kind == "dataTable" else text.removeprefix("=")
