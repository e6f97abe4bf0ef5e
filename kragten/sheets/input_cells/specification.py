"""The input rows of an output's tolerance, decision rule and limits."""

from collections.abc import Mapping
from dataclasses import replace

from kragten.common.text import capitalised
from kragten.model.specification import FROM_CURVE, LIMIT_WORDS, RULES, GuardBand, Specification
from kragten.sheets.drafting.formulas import none_of
from kragten.sheets.input_cells.entries import Beside, Problems, Setting

BAND_IS = "band_is"
BAND_WORDS = {"U": "times U", "u": "times standard u", "": "amount"}
REVERSED = "the tolerance is the wrong way round"
Typed = dict[str, float | str | None]


def typed_as(against: Specification) -> Typed:
    band = against.guard_band
    own: Typed = {"lower": against.lower, "upper": against.upper, "rule": against.rule or None}
    own |= {"guard_band": band.size if band else None, BAND_IS: BAND_WORDS[(band or GuardBand()).of]}
    return own | {"lod": against.lod, "loq": against.loq}


def specification_rows(against: Specification, unit: str, has_curve: bool, prefix: str = "") -> dict[str, Setting]:
    """The rows, by the keys of `typed_as`. Their names start with `prefix`."""
    typed = typed_as(against)

    def of_number(cell: str) -> Problems:
        return [(f'AND({cell}<>"",NOT(ISNUMBER({cell})))', "it must be a number, or empty")]

    def of_band(cell: str) -> Problems:
        return [*of_number(cell), (f"N({cell})<0", "it must not be negative")]

    def of_rule(cell: str) -> Problems:
        return [(none_of(cell, ("", *RULES)), "pick a rule from the list")]

    def of_kind(cell: str) -> Problems:
        return [(none_of(cell, BAND_WORDS.values()), "pick one from the list")]

    def of_limit(cell: str) -> Problems:
        allowed = none_of(cell, ("", FROM_CURVE) if has_curve else ("",))
        demand = f"it must be a positive number{' or curve' * has_curve}, or empty"
        return [(f"AND({allowed},SIGN(N({cell}))<1)", demand)]

    def unordered(first: str, second: str, message: str) -> Beside:
        return lambda cells: [(is_over(cells[prefix + first], cells[prefix + second]), message)]

    def unruled(cells: Mapping[str, str]) -> Problems:
        return [lacks_rule(*(cells[prefix + key] for key in ("lower", "upper", "rule")))]

    of_curve = f"; or {FROM_CURVE}" * has_curve
    rows = {
        "lower": Setting("", "Lower limit of the tolerance, if any", None, of_number, unit),
        "upper": Setting(
            "",
            "Upper limit of the tolerance, if any",
            None,
            of_number,
            unit,
            beside=unordered("lower", "upper", REVERSED),
        ),
        "rule": Setting(
            "", "Decision rule; a tolerance needs one", None, of_rule, choices=tuple(RULES), beside=unruled
        ),
        "guard_band": Setting("", "Guard band; if empty, it is U", None, of_band),
        BAND_IS: Setting("", "What that number is", None, of_kind, choices=tuple(BAND_WORDS.values())),
        "lod": Setting("", capitalised(LIMIT_WORDS["lod"]) + of_curve, None, of_limit, unit),
        "loq": Setting(
            "",
            capitalised(LIMIT_WORDS["loq"]) + of_curve,
            None,
            of_limit,
            unit,
            beside=unordered("lod", "loq", "loq cannot be under lod"),
        ),
    }
    return {key: replace(row, name=prefix + key, initial=typed[key]) for key, row in rows.items()}


def is_over(first: object, second: object) -> str:
    return f"AND(COUNT({first},{second})=2,SIGN(N({first})-N({second}))>0)"


def lacks_rule(lower: object, upper: object, rule: object) -> tuple[str, str]:
    return f'AND(COUNT({lower},{upper})>0,{rule}="")', "a tolerance needs a decision rule"
