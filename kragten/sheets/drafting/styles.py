"""How cells look. A style is a list of these words, such as "input value"."""

from typing import Any

INK, PALE, RULE = "#1F3A5F", "#E8EEF5", "#C9D2DC"
SERIES_COLOURS = ("#2F6DB3", "#E08A1E", "#4C9A62", "#9A5BA8", "#B8433D", "#6B7785")
TOLERANCE, ACCEPTANCE = "#B3261E", "#E08A1E"
GOOD = {"font_color": "#1E6B34"}
DOUBTFUL = {"font_color": "#7A4B00", "bg_color": "#FFE8B3"}
BAD = {"font_color": "#9C0006", "bg_color": "#FFD3D6"}
FADED = {"font_color": "#D5DAE0", "num_format": "0.###"}

_RULED = {"bottom": 1, "bottom_color": RULE}
_WRAPPED = {"text_wrap": True, "valign": "top"}
_NUMBER = {**_RULED, "align": "right"}
_WORDS: dict[str, dict[str, Any]] = {
    "text": {},
    "title": {"bold": True, "font_size": 15, "font_color": INK},
    "heading": {"bold": True, "font_size": 12, "font_color": INK},
    "statement": {"bold": True, "font_size": 13, "bg_color": PALE, "valign": "vcenter"},
    "decision": {**_WRAPPED, "bold": True},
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
    # `digits` gives these their number formats.
    "value": _NUMBER,  # up to ten digits
    "general": _NUMBER,  # the same, in a column whose rows should look alike whatever they are saved with
    "figure": _NUMBER,  # seven digits
    "u": _NUMBER,  # four
    "brief": _NUMBER,  # three: an uncertainty beside the value that it belongs to
    "2dp": {**_NUMBER, "num_format": "0.00"},
    "3dp": {**_NUMBER, "num_format": "0.000"},
    "dof": {**_NUMBER, "num_format": "0.0"},
    "share": {**_NUMBER, "num_format": "0.0%"},
    "probability": {**_NUMBER, "num_format": '[>0.999]"> 99.9%";[<0.001]"< 0.1%";0.0%'},
    "rsd": {**_NUMBER, "num_format": "0.00%"},
    "percent": {**_NUMBER, "num_format": "0.00#%"},
    "input": {"bg_color": "#FFF9DB", "font_color": "#0B3CC1", "border": 1, "border_color": "#D9CB85"},
    "diagonal": {"bg_color": "#CFE2F7", "bold": True},
    "wrapped": _WRAPPED,
    "hidden": {"num_format": ";;;"},
    "python": {"italic": True},
    # The rest are no looks.
    "fixed": {},  # `check` reports a change to such a constant
    "own": {},  # a formula that is the user's to change
    "entry": {},  # a formula that only reads an input cell
    "echo": {},  # a formula that may be deleted with its row, and whose own cells may be
}


def header_over(style: str) -> str:
    """The style of a column's heading, which is aligned as its cells are."""
    return "header indented" if style.startswith(("part", "status", "cell", "decision")) else "header right"


def properties(style: str, number_format: str) -> dict[str, Any]:
    result: dict[str, Any] = {"num_format": number_format} if number_format else {}
    for word in style.split():
        result |= _WORDS[word]
    if "border" in result:
        result.pop("bottom_color", None)
    return {"valign": "top", **result}
