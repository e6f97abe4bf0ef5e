"""Reading .xlsx and .xlsm: formulas and stored results in one pass, in bounded memory.

openpyxl needs two loads for that, and takes longer than the whole audit may.
"""

import posixpath
import zipfile
import zlib
from urllib.parse import unquote
from xml.parsers import expat

from kragten.cells.address import parse_area
from kragten.cells.book import Book
from kragten.cells.days import calendar_of
from kragten.cells.errors import BookError
from kragten.cells.looks import ELEMENTS, looks_of_styles
from kragten.cells.names import ExcelTable
from kragten.cells.package import COMPOUND_FILE, TRUE, Archive, Attributes, elements, linked, links, unescaped
from kragten.cells.worksheet import read_sheet, require_within_limit

MAX_UNPACKED = 300_000_000


def read_book(content: bytes) -> Book:
    if content.startswith(COMPOUND_FILE):
        locked = "EncryptedPackage".encode("utf-16-le") in content
        raise BookError("it is encrypted; save a copy without the password" if locked else "it is an old .xls file")
    if not content.startswith(b"PK"):
        raise BookError("it is not a workbook" if content else "it is empty, not a workbook")
    try:
        with Archive(content) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                raise BookError(f"it unpacks to more than the limit of {MAX_UNPACKED // 1_000_000} MB")
            return _read(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError):
        raise BookError("it is truncated or damaged, and cannot be unpacked") from None
    except RuntimeError:
        raise BookError("it is encrypted; save a copy without the password") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise BookError(f"it is damaged, or not a workbook ({error})") from None


def _read(archive: Archive) -> Book:
    main = next(iter(linked(archive, "", "officeDocument")), "")
    wanted = ("sheet", "definedName", "workbookPr", "calcPr")
    if not main.lower().endswith(".xml") or not (listed := elements(archive, main, *wanted)):
        raise BookError("it is not an .xlsx or .xlsm workbook")
    require_within_limit(archive, linked(archive, main, "worksheet"))
    shared, styled = (linked(archive, main, kind)[:1] for kind in ("sharedStrings", "styles"))
    strings = [unescaped(runs.text) for part in shared for _, _, runs in elements(archive, part, "si")]
    styles = looks_of_styles(elements(archive, styled[0], *ELEMENTS)) if styled else {}
    book, parts, seen = Book(), links(archive, main), set()
    for tag, attributes, runs in listed:
        if tag == "sheet":
            book.sheets.append(unescaped(attributes["name"]))
            if attributes.get("state", "visible") != "visible":
                book.hidden_sheets.add(len(book.sheets) - 1)
            kind, part = parts.get(attributes["id"], ("", ""))
            if kind == "worksheet" and part not in seen:
                seen.add(part)
                with calendar_of(book.from_1904):
                    read_sheet(archive, part, book, strings, styles)
                _read_tables(archive, part, book)
        elif tag == "definedName":
            scope = int(attributes["localSheetId"]) if "localSheetId" in attributes else None
            book.names[scope, attributes["name"].lower()] = runs.text.removeprefix("=")
        else:
            _note_settings(book, attributes)
    if not book.sheets:
        raise BookError("it is not an .xlsx or .xlsm workbook")
    for part in linked(archive, main, "externalLink"):
        book.linked_files.update(unquote(posixpath.basename(target)) for _, target in links(archive, part).values())
    book.find_fills()
    return book


def _note_settings(book: Book, attributes: Attributes) -> None:
    book.from_1904 |= attributes.get("date1904") in TRUE
    book.iterates |= attributes.get("iterate") in TRUE
    book.manual |= attributes.get("calcMode") == "manual"
    book.as_displayed |= attributes.get("fullPrecision", "1") not in TRUE


def _read_tables(archive: Archive, sheet_part: str, book: Book) -> None:
    for part in linked(archive, sheet_part, "table"):
        (_, table, _), *inside = elements(archive, part, "table", "tableColumn", "filterColumn")
        if area := parse_area(len(book.sheets) - 1, table["ref"]):
            names = tuple(unescaped(column["name"]).lower() for tag, column, _ in inside if tag == "tableColumn")
            headed, totalled = int(table.get("headerRowCount", 1)), int(table.get("totalsRowCount", 0))
            book.tables[table["displayName"].lower()] = ExcelTable(area, names, headed > 0, totalled > 0)
            if any(tag == "filterColumn" for tag, _, _ in inside):
                book.filters.append(area)
