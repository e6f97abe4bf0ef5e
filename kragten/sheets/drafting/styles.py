"""How cells look. A style is a list of these words, such as "input value"."""

import math
from typing import Any

INK, PALE, RULE = "#1F3A5F", "#E8EEF5", "#C9D2DC"
SERIES_COLOURS = ("#2F6DB3", "#E08A1E", "#4C9A62", "#9A5BA8", "#B8433D", "#6B7785")
GOOD = {"font_color": "#1E6B34"}
DOUBTFUL = {"font_color": "#7A4B00", "bg_color": "#FFE8B3"}
BAD = {"font_color": "#9C0006", "bg_color": "#FFD3D6"}
FADED = {"font_color": "#D5DAE0", "num_format": "0.###"}
LIVE_DIGITS = {"four": 4, "six": 6, "seven": 7}  # styles that show so many digits, whatever comes to stand in the cell

_RULED = {"bottom": 1, "bottom_color": RULE}
_WRAPPED = {"text_wrap": True, "valign": "top"}
_NUMBER = {**_RULED, "align": "right"}
_WORDS: dict[str, dict[str, Any]] = {
    "text": {},
    "title": {"bold": True, "font_size": 15, "font_color": INK},
    "heading": {"bold": True, "font_size": 12, "font_color": INK},
    "statement": {"bold": True, "font_size": 13, "bg_color": PALE, "valign": "vcenter"},
    "paragraph": _WRAPPED,
    "note": {**_WRAPPED, "font_color": "#55606C"},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": INK, "text_wrap": True, "valign": "vcenter"},
    "subheader": {"italic": True, "bg_color": PALE},
    "name": {**_RULED, "bold": True},
    "part": {**_RULED, "align": "left", "indent": 1},
    "remark": {"italic": True, "font_color": "#55606C"},
    "cell": {**_RULED, "text_wrap": True},
    "status": {**_RULED, "align": "left", "indent": 1},
    "indented": {"align": "left", "indent": 1},
    "faint": {"font_color": "#9AA5B1"},
    "right": {"align": "right"},
    "left": {"align": "left"},
    "bold": {"bold": True},
    "value": _NUMBER,
    "u": _NUMBER,
    # For numbers whose size is not known when the file is written.
    "general": _NUMBER,
    **{word: {**_NUMBER, "num_format": f"0.{'0' * (count - 1)}E+00"} for word, count in LIVE_DIGITS.items()},
    "two": {**_NUMBER, "num_format": "0.00"},
    "three": {**_NUMBER, "num_format": "0.000"},
    "dof": {**_NUMBER, "num_format": "0.0"},
    "share": {**_NUMBER, "num_format": "0.0%"},
    "percent": {**_NUMBER, "num_format": "0.00#%"},
    "input": {"bg_color": "#FFF9DB", "font_color": "#0B3CC1", "border": 1, "border_color": "#D9CB85"},
    "diagonal": {"bg_color": "#CFE2F7", "bold": True},
    "wrapped": _WRAPPED,
    "hidden": {"num_format": ";;;"},
    "python": {"italic": True},
    # The rest are no looks.
    "fixed": {},  # `check` reports a change to such a constant
    "own": {},  # a formula that is the user's to change
    "entry": {},  # a formula that only reads a yellow cell
    "echo": {},  # a formula that may be deleted with its row, and whose own cells may be
}


_DIGITS = " to "  # a style that ends in " to 12" shows twelve significant digits


def resolving(style: str, value: float, width: float) -> str:
    """The style, with enough digits to tell apart values that are `width` apart."""
    digits = math.ceil(math.log10(abs(value) / width)) + 3 if width > 0 and value else 0
    return f"{style}{_DIGITS}{min(digits, 15)}" if digits > 7 else style


def properties(style: str, number_format: str) -> dict[str, Any]:
    result: dict[str, Any] = {"num_format": number_format} if number_format else {}
    for word in style.partition(_DIGITS)[0].split():
        result |= _WORDS[word]
    if "border" in result:
        result.pop("bottom_color", None)
    return {"valign": "top", **result}


def number_format(style: str, value: object) -> str:
    """Four digits for an uncertainty and ten for a value. A figure that later shrinks turns scientific, not 0."""
    words = style.split()
    if type(value) is bool:
        return '"TRUE";"TRUE";"FALSE"'  # LibreOffice would show 1 and 0
    if type(value) is not float or value == 0 or "input" in words or "entry" in words:
        return ""
    power = math.floor(math.log10(abs(value)))
    if _DIGITS in style:
        digits = int(words[-1])
        return "0." + "0" * (digits - 1 - power) if -3 <= power < digits - 1 else "0." + "0" * (digits - 1) + "E+00"
    if "value" in words:
        if not -4 <= power < 10:
            return "0.0#####E+00"
        if math.isclose(float(f"{value:.9g}"), value, rel_tol=1e-15) or power > 7:
            return ""
        return _unless_small("0." + "0" * min(10, 9 - power), 10.0 ** min(power - 2, 0), "0.0#####E+00")
    if "u" not in words:
        return ""
    if not -3 <= power < 7:
        return "0.000E+00"
    return _unless_small("0" + ("." + "0" * (3 - power)) * (power < 3), 10.0 ** min(power - 1, 1), "0.000E+00")


def _unless_small(digits: str, least: float, scientific: str) -> str:
    return f"[>={least:.6f}]{digits};[<=-{least:.6f}]-{digits};{scientific}"
