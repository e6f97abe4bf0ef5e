"""Comments on a sheet's cells, beside those that it has. Excel shows one only if it has a box in the VML drawing."""

import re
import textwrap
from collections.abc import Mapping

from kragten.cells.address import a1, parse_area
from kragten.cells.package import linked, links
from kragten.reports.annotated.markup import DECLARATION, Markup, text_element
from kragten.reports.annotated.parts import SPREADSHEET_TYPE, Parts
from kragten.reports.annotated.threads import add_replies

Place = tuple[int, int]
_VML_TYPE = "application/vnd.openxmlformats-officedocument.vmlDrawing"
_NAMESPACES = {"v": "vml", "o": "office:office", "x": "office:excel"}
_BOX_TYPE = (
    '<v:shapetype id="_x0000_t202" coordsize="21600,21600" o:spt="202" path="m,l,21600r21600,l21600,xe">'
    '<v:stroke joinstyle="miter"/><v:path gradientshapeok="t" o:connecttype="rect"/></v:shapetype>'
)
_AFTER_THE_DRAWING = (
    "legacyDrawingHF", "drawingHF", "picture", "oleObjects", "controls", "AlternateContent", "webPublishItems",
    "tableParts", "extLst",
)  # fmt: skip
_BLOCK = 1024  # shapes are numbered in blocks, and each drawing has blocks of its own


def add_comments(parts: Parts, part: str, sheet: Markup, texts: Mapping[Place, str]) -> None:
    add_replies(parts, part, texts)
    if new := _write_texts(parts, part, texts):
        _draw_boxes(parts, _drawing_of(parts, part, sheet), new)


def _write_texts(parts: Parts, sheet_part: str, texts: Mapping[Place, str]) -> dict[Place, str]:
    """A cell that has a comment gets the text behind its own. Gives those that had none."""
    if not (part := next(iter(linked(parts.archive, sheet_part, "comments")), None)):
        empty = f'{DECLARATION}<comments xmlns="{parts.namespace}"><authors/><commentList/></comments>'
        part = parts.add("comments{}.xml", empty, SPREADSHEET_TYPE.format("comments"))
        parts.link(sheet_part, "comments", part)
    markup, new = parts.edited(part), dict(sorted(texts.items()))
    [authors], [listing] = markup.all("authors"), markup.all("commentList")
    markup.append(authors, "<author>kragten</author>")
    earlier = {area[1:3]: own for own in markup.all("comment") if (area := parse_area(0, own.attributes["ref"]))}
    for place in earlier.keys() & texts.keys():
        [text], more = markup.all("text", within=earlier[place]), text_element(f"\n\n{new.pop(place)}")
        for bare in markup.all("t", within=text):  # beside a run, programs show no text that stands outside one
            markup.remove(bare)
            markup.append(text, f'<r><t xml:space="preserve">{markup.inside(bare)}</t></r>')
        markup.append(text, f"<r>{more}</r>")
    author = len(markup.all("author"))
    for place, words in new.items():
        comment = f'<comment ref="{a1(*place)}" authorId="{author}"><text><r>{text_element(words)}</r></text></comment>'
        markup.insert(comment, listing, [own for other, own in earlier.items() if other > place])
    return new


def _drawing_of(parts: Parts, sheet_part: str, sheet: Markup) -> str:
    """The one that the sheet has for its comments and controls, or a new one."""
    if own := sheet.child("legacyDrawing"):
        link = next(value for name, value in own.attributes.items() if name.endswith(":id"))
        if (part := links(parts.archive, sheet_part).get(link, ("", ""))[1]) in parts.names():
            return part
        sheet.remove(own)
    block = _last_number(parts, [name for name in parts.names() if name.lower().endswith(".vml")]) // _BLOCK + 1
    layout = f'<o:shapelayout v:ext="edit"><o:idmap v:ext="edit" data="{block}"/></o:shapelayout>'
    part = parts.add("drawings/vmlDrawing{}.vml", f"<xml>{layout}</xml>", _VML_TYPE)
    element = f"<legacyDrawing{parts.link(sheet_part, 'vmlDrawing', part)}/>"
    sheet.insert(element, sheet.root, sheet.all(*_AFTER_THE_DRAWING, within=sheet.root))
    return part


def _last_number(parts: Parts, drawings: list[str]) -> int:
    content = b"".join(map(parts.read, drawings))
    blocks = (int(block) * _BLOCK for block in re.findall(rb'idmap [^>]*data="(?:[0-9]+, ?)*([0-9]{1,6})"', content))
    return max([0, *blocks, *map(int, re.findall(rb"_x0000_s([0-9]{1,9})", content))])


def _draw_boxes(parts: Parts, part: str, texts: Mapping[Place, str]) -> None:
    """Add the comments' boxes, by patterns: Excel's VML is often not well-formed. Latin-1 keeps every byte."""
    drawing, last = parts.read(part).decode("latin-1"), _last_number(parts, [part])
    lacking = (prefix for prefix in _NAMESPACES if f"xmlns:{prefix}=" not in drawing)
    missing = "".join(f' xmlns:{prefix}="urn:schemas-microsoft-com:{_NAMESPACES[prefix]}"' for prefix in lacking)
    boxes = "".join(_box(last + i, place, text) for i, (place, text) in enumerate(texts.items(), 1))
    before, end, after = drawing.replace("<xml", f"<xml{missing}", 1).rpartition("</xml")
    box_type = _BOX_TYPE if 'id="_x0000_t202"' not in drawing else ""
    parts.put(part, (before + box_type + boxes + end + after).encode("latin-1"))


def _box(number: int, place: Place, text: str) -> str:
    row, column = place[0] - 1, place[1] - 1
    lines = min(30, 1 + sum(len(textwrap.wrap(line, 55)) or 1 for line in text.split("\n")))
    return (
        f'<v:shape id="_x0000_s{number}" type="#_x0000_t202" fillcolor="#ffffe1" o:insetmode="auto" '
        f'style="position:absolute;width:290pt;height:{15 * lines}pt;z-index:{number};visibility:hidden">'
        '<v:fill color2="#ffffe1"/><v:shadow on="t" color="black" obscured="t"/><v:path o:connecttype="none"/>'
        '<v:textbox style="mso-direction-alt:auto"><div style="text-align:left"></div></v:textbox>'
        '<x:ClientData ObjectType="Note"><x:MoveWithCells/><x:SizeWithCells/>'
        f"<x:Anchor>{column + 1}, 15, {row}, 2, {column + 7}, 15, {row + lines}, 2</x:Anchor>"
        f"<x:AutoFill>False</x:AutoFill><x:Row>{row}</x:Row><x:Column>{column}</x:Column></x:ClientData></v:shape>"
    )
