"""The tab that lists the findings. It comes last, so that the other tabs keep their numbers."""

import textwrap
from itertools import count
from pathlib import Path

from kragten._version import __version__
from kragten.audit.report import AuditReport
from kragten.cells.address import quoted
from kragten.common.findings import places
from kragten.reports.annotated.markup import DECLARATION, text_element, written
from kragten.reports.annotated.parts import SPREADSHEET_TYPE, Parts
from kragten.reports.annotated.styles import Styles
from kragten.reports.standing import standing_of

COLOURS = {"note": "DCE6F2", "warning": "FFE08A", "error": "FF9FA5", "related": "E0E0E0"}
_WIDTH, _HIGHEST_ROW = 100, 409  # characters, and points
_LEGEND = "A marked cell has a comment. Pink is an error, amber a warning, blue a note, and grey a related cell."


def add_summary(parts: Parts, styles: Styles, report: AuditReport, losses: list[str]) -> None:
    workbook = parts.workbook
    content = _sheet(parts, styles, report, losses)
    part = parts.add("worksheets/sheet{}.xml", content, SPREADSHEET_TYPE.format("worksheet"))
    taken = {sheet.attributes["name"].lower() for sheet in workbook.all("sheet")}
    name = next(name for i in count(1) if (name := "kragten audit" + (f" {i}" if i > 1 else "")) not in taken)
    number = max(int(sheet.attributes.get("sheetId", 0)) for sheet in workbook.all("sheet")) + 1
    link = parts.link(parts.main, "worksheet", part)
    workbook.append(workbook.all("sheets")[0], f'<sheet name="{name}" sheetId="{number}"{link}/>')


def _sheet(parts: Parts, styles: Styles, report: AuditReport, losses: list[str]) -> str:
    standing = standing_of(report)
    heads = [
        ("Annotated copy", f"of {Path(report.file).name}, by kragten {__version__}. Mend the original, not this."),
        ("SHA-256 of the original", report.sha256),
        ("This copy", " ".join(losses) or "It has all that the original has."),
        (standing.title, standing.reason),
        ("Colours", _LEGEND),
    ]
    rows = [_row(i, styles, *head, None) for i, head in enumerate(heads, 1)]
    jumps = []
    for i, finding in enumerate(report.findings, len(rows) + 2):
        text = f"{places(finding.cells)}\n{finding.message}".strip()
        title = f"{finding.severity.capitalize()}: {finding.rule}"
        rows.append(_row(i, styles, title, text, COLOURS[finding.severity]))
        if finding.cells:
            sheet, _, address = finding.cells[0].rpartition("!")
            jumps.append(f"<hyperlink{written({'ref': f'A{i}', 'location': f'{quoted(sheet)}!{address}'})}/>")
    return (
        f'{DECLARATION}<worksheet xmlns="{parts.namespace}">'
        f'<sheetPr><tabColor rgb="FF{COLOURS["error"]}"/><pageSetUpPr fitToPage="1"/></sheetPr>'
        '<cols><col min="1" max="1" width="36" customWidth="1"/>'
        f'<col min="2" max="2" width="{_WIDTH}" customWidth="1"/></cols><sheetData>{"".join(rows)}</sheetData>'
        + (f"<hyperlinks>{''.join(jumps)}</hyperlinks>" if jumps else "")
        + '<pageSetup paperSize="9" orientation="landscape" fitToHeight="0"/></worksheet>'
    )


def _row(number: int, styles: Styles, title: str, text: str, colour: str | None) -> str:
    lines = sum(len(textwrap.wrap(line, _WIDTH - 10)) for line in text.split("\n"))
    cells = (("A", title, styles.for_text(True, colour)), ("B", text, styles.for_text(False)))
    height = min(15 * max(lines, 1) + 6, _HIGHEST_ROW)
    content = "".join(f'<c r="{c}{number}" s="{s}" t="inlineStr"><is>{text_element(x)}</is></c>' for c, x, s in cells)
    return f'<row r="{number}" ht="{height}" customHeight="1">{content}</row>'
