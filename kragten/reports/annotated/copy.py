"""Making the copy: which cell gets which mark, and what kind of file it is."""

import zipfile
from collections.abc import Mapping
from xml.parsers.expat import ExpatError

from kragten.audit.report import AuditReport
from kragten.cells.address import parse_area
from kragten.cells.errors import BookError
from kragten.cells.package import Archive, Attributes, links, unescaped
from kragten.common.errors import KragtenError
from kragten.common.findings import is_cause
from kragten.readers.workbooks import WorkbookFile
from kragten.reports.annotated.comments import Place, add_comments
from kragten.reports.annotated.markup import Markup
from kragten.reports.annotated.parts import SPREADSHEET_TYPE, Parts
from kragten.reports.annotated.styles import Styles
from kragten.reports.annotated.summary import COLOURS, add_summary

# Excel refuses a file whose main part is not of the type that its name promises.
_MAIN_TYPES = {
    ".xlsx": SPREADSHEET_TYPE.format("sheet.main"),
    ".xltx": SPREADSHEET_TYPE.format("template.main"),
    ".xlsm": "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
    ".xltm": "application/vnd.ms-excel.template.macroEnabled.main+xml",
}
Marks = dict[Place, list[tuple[str, str]]]  # each cell's colours and comments, the gravest first


def annotated_copy(file: WorkbookFile, report: AuditReport, suffix: str) -> tuple[bytes, list[str]]:
    """The file, and what it lacks of the original."""
    is_converted = file.xlsx is not file.content
    losses = ["It is LibreOffice's conversion, which may differ from the original."] if is_converted else []
    try:
        with Archive(file.xlsx) as archive:
            styles = Styles(parts := Parts(archive))
            losses += _make_kind(parts, suffix)
            for name, marks in _marks(report).items():
                _mark_sheet(parts, styles, _part_of(parts, name), marks)
            add_summary(parts, styles, report, losses)
            return parts.packed(), losses
    except (BookError, ExpatError, zipfile.BadZipFile, LookupError, ValueError, StopIteration) as error:
        reason = error if isinstance(error, KragtenError) else f"a part that the marks need is damaged ({error})"
        raise KragtenError(f"{file.path}: no annotated copy can be made of it: {reason}") from None


def _make_kind(parts: Parts, suffix: str) -> list[str]:
    parts.set_type(parts.main, _MAIN_TYPES[suffix])
    losses = []
    if any(name.startswith("_xmlsignatures/") for name in parts.names()):
        losses.append("The original's digital signature does not hold for it.")
    if suffix.endswith("x"):
        if any("macrosheet" in kind.lower() for kind, _ in links(parts.archive, parts.main).values()):
            raise KragtenError("it has Excel 4 macro sheets, so the copy's name must end in .xlsm")
        if parts.take_out(parts.main, "vbaProject"):
            losses.append(f"It has no macros, which {suffix} cannot hold; a copy named .xlsm keeps them.")
    return losses


def _marks(report: AuditReport) -> dict[str, Marks]:
    """The marks of each sheet."""
    found: dict[str, Marks] = {}
    pairs = ((finding, label) for finding in report.findings for label in finding.cells)
    for finding, label in sorted(pairs, key=lambda pair: not is_cause(*pair)):
        if is_cause(finding, label):
            colour, title = COLOURS[finding.severity], finding.severity.upper()
        else:
            colour, title = COLOURS["related"], f"Related to the {finding.severity} at {finding.cells[0]}"
        sheet, _, address = label.rpartition("!")
        if area := parse_area(0, address):
            found.setdefault(sheet, {}).setdefault(area[1:3], []).append((colour, f"{title}: {finding.message}"))
    return found


def _part_of(parts: Parts, name: str) -> str:
    sheet = next(own.attributes for own in parts.workbook.all("sheet") if unescaped(own.attributes["name"]) == name)
    return links(parts.archive, parts.main)[next(x for key, x in sheet.items() if key.endswith(":id"))][1]


def _mark_sheet(parts: Parts, styles: Styles, part: str, marks: Marks) -> None:
    """A blank cell that the file does not list gets a comment, and no colour."""
    finder = _Finder(marks)
    parts.put(part, sheet := Markup(parts.read(part), finder.keeps))
    for cell, place in zip(sheet.all("c"), finder.found, strict=True):
        sheet.set(cell, "s", styles.coloured(int(cell.attributes.get("s", 0)), marks[place][0][0]))
    add_comments(parts, part, sheet, {place: "\n\n".join(text for _, text in own) for place, own in marks.items()})


class _Finder:
    """Picks cells out of a sheet, in which one with no address follows the one before it."""

    def __init__(self, wanted: Mapping[Place, object]) -> None:
        self._wanted, self._row, self._column = wanted, 0, 0
        self.found: list[Place] = []

    def keeps(self, name: str, attributes: Attributes) -> bool:
        if name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "c":
            area = parse_area(0, attributes.get("r", ""))
            self._row, self._column = area[1:3] if area else (self._row, self._column + 1)
            if (self._row, self._column) in self._wanted:
                self.found.append((self._row, self._column))
                return True
        return False
