"""Cell styles that tell a reader more than the cell's value does."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from kragten.cells.package import TRUE, Element

ELEMENTS = ("numFmt", "fonts", "font", "strike", "cellStyleXfs", "cellXfs", "xf", "protection", "dxfs")
# ECMA-376, 18.8.30. Those that follow regional settings are given as ISO 8601 has them, and with no currency.
_BUILT_IN = {
    1: "0", 2: "0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 12: "# ?/?", 13: "# ??/??", 48: "##0.0E+0", 49: "@",
    **dict.fromkeys((3, 5, 6, 37, 38, 41, 42), "#,##0"), **dict.fromkeys((4, 7, 8, 39, 40, 43, 44), "#,##0.00"),
    14: "yyyy-mm-dd", 15: "d-mmm-yy", 16: "d-mmm", 17: "mmm-yy", 22: "yyyy-mm-dd hh:mm",
    18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss", 45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0",
}  # fmt: skip
_LITERAL = r'"[^"]*"|\\.'


class Look(NamedTuple):
    kind: str = ""  # 'percent', 'date' or 'time'
    suffix: str = ""  # the text that the format writes behind a number
    struck: bool = False
    code: str = ""  # the number format, unless that is General
    unlocked: bool = False  # it may be typed in when its sheet is protected


def looks_of_styles(elements: Sequence[Element]) -> dict[str, Look]:
    """By style number, from the ELEMENTS of styles.xml in their order there."""
    codes, struck, looks = {str(i): code for i, code in _BUILT_IN.items()}, list[bool](), list[Look]()
    section = ""
    for tag, attributes, _ in elements:
        if tag in ("fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif tag == "numFmt" and section != "dxfs":
            codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")[:255]
        elif (section, tag) == ("fonts", "font"):
            struck.append(False)
        elif (section, tag) == ("fonts", "strike") and struck:
            struck[-1] = attributes.get("val", "1") in TRUE
        elif (section, tag) == ("cellXfs", "xf"):
            code, font = codes.get(attributes.get("numFmtId", ""), ""), int(attributes.get("fontId", 0))
            code = "" if code.lower() == "general" else code
            looks.append(Look(_kind(code), _suffix(code), 0 <= font < len(struck) and struck[font], code))
        elif (section, tag) == ("cellXfs", "protection") and looks:
            looks[-1] = looks[-1]._replace(unlocked=attributes.get("locked", "1") not in TRUE)
    return {str(i): look for i, look in enumerate(looks) if any(look)}


def _kind(code: str) -> str:
    signs = set(re.sub(rf"{_LITERAL}|[_*].|\[(?![hms]+\])[^]]*]", "", code.lower()))
    return "percent" if "%" in signs else "date" if signs & set("dy") else "time" if signs & set("hs") else ""


def _suffix(code: str) -> str:
    found = re.match(rf"(?:General|[0#?,.]+(?:[Ee][-+]0+)?)((?:{_LITERAL}| )+)(?:;|$)", code)
    return re.sub(r'["\\]', "", found[1]).strip() if found else ""
