"""Cell styles that tell a reader more than the cell's value does."""

import re
from collections.abc import Sequence
from typing import NamedTuple

ELEMENTS = ("numFmt", "fonts", "font", "strike", "cellStyleXfs", "cellXfs", "xf", "dxfs")
_BUILT_IN = {
    **dict.fromkeys(("9", "10"), "0%"),
    **dict.fromkeys(("14", "15", "16", "17", "22"), "d"),
    **dict.fromkeys(("18", "19", "20", "21", "45", "46", "47"), "h"),
}
_LITERAL = r'"[^"]*"|\\.'


class Look(NamedTuple):
    kind: str = ""  # 'percent', 'date' or 'time'
    suffix: str = ""  # the text that the format writes behind a number
    struck: bool = False


def special_looks(elements: Sequence[tuple[str, dict[str, str], list[str]]]) -> dict[str, Look]:
    """By style number, from the ELEMENTS of styles.xml in their order there."""
    codes, struck, looks = dict(_BUILT_IN), list[bool](), list[Look]()
    section = ""
    for tag, attributes, _ in elements:
        if tag in ("fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif tag == "numFmt":
            codes.setdefault(attributes.get("numFmtId", ""), attributes.get("formatCode", "")[:255])
        elif (section, tag) == ("fonts", "font"):
            struck.append(False)
        elif (section, tag) == ("fonts", "strike") and struck:
            struck[-1] = attributes.get("val", "1") in ("1", "true")
        elif (section, tag) == ("cellXfs", "xf"):
            code, font = codes.get(attributes.get("numFmtId", ""), ""), int(attributes.get("fontId", 0))
            looks.append(Look(_kind(code), _suffix(code), 0 <= font < len(struck) and struck[font]))
    return {str(i): look for i, look in enumerate(looks) if any(look)}


def _kind(code: str) -> str:
    signs = set(re.sub(rf"{_LITERAL}|[_*].|\[(?![hms]+\])[^]]*]", "", code.lower()))
    return "percent" if "%" in signs else "date" if signs & set("dy") else "time" if signs & set("hs") else ""


def _suffix(code: str) -> str:
    found = re.match(rf"(?:General|[0#?,.]+(?:[Ee][-+]0+)?)((?:{_LITERAL}| )+)(?:;|$)", code)
    return re.sub(r'["\\]', "", found[1]).strip() if found else ""
