"""Powers of ten as they are printed, and what is left of them when a copy loses its superscripts."""

import re

from kragten.common.errors import KragtenError

SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_RAISED = r"(?P<raised>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3})"
_WITH_CARET = r" ?(?:\^|\*\*) ?(?P<caret>[-+]?[0-9]{1,3}|\([-+]?[0-9]{1,3}\))"
_END = r"(?![0-9⁰¹²³⁴⁵⁶⁷⁸⁹]|[.,][0-9])"
_FLAT = r"(?P<flat>[-+][0-9]{1,3})"
_AFTER_A_NUMBER = re.compile(rf"(?<=[0-9)])(?: ?[×xX*·⋅∙•✕] ?| )10(?:{_RAISED}|{_WITH_CARET}|{_FLAT}){_END}")
_ALONE = re.compile(rf"(?<![\w.,])10(?:{_RAISED}|{_WITH_CARET}){_END}")
_SIGNED = r"10[-+−–][0-9]{1,3}(?![\w.])"
_FLAT_IN_AN_EQUATION = re.compile(
    rf"[×·] ?{_SIGNED}|(?<![\w.^*])[0-9.]++ ?(?:\* ?(?=10[-−–]){_SIGNED}|[×·] ?10[1-9][0-9]?(?![\w.]))"
)
_FLAT_IN_AN_AMOUNT = re.compile(rf"(?<![\w.])(?=10[-−–]){_SIGNED}|{_FLAT_IN_AN_EQUATION.pattern}")


def with_exponents(text: str) -> str:
    """5.8×10⁻⁵, 5.8·10^-5 and 5.8×10-5 as 5.8e-5, and 10³ as 1e3. Not for formulas, where a/2×10^3 is no a/2e3."""
    if "10" not in text:
        return text
    return _ALONE.sub(lambda found: f"1{_exponent(found)}", _AFTER_A_NUMBER.sub(_exponent, text))


def _exponent(found: re.Match[str]) -> str:
    return "e" + found[found.lastgroup or 0].translate(SUPERSCRIPTS).strip("()")


def require_no_flat_power(formula: str, is_amount: bool = False) -> None:
    """Refuse a lost superscript: as arithmetic, 5.8×10-5 is 53. In an amount, V*10-5 is a slip too."""
    if found := (_FLAT_IN_AN_AMOUNT if is_amount else _FLAT_IN_AN_EQUATION).search(formula):
        raise KragtenError(
            f"'{found[0]}' looks like a power of ten that has lost its superscript; write it as in 5.8e-5, "
            "or else with * and with spaces around each sign"
        )
