"""The functions that came after Excel 2007. In a file they need the prefix _xlfn., or Excel does not know them."""

import re

from kragten.cells.address import STRING
from kragten.cells.functions import FUNCTIONS

_WITHOUT_A_DOT = """
ACOT ACOTH AGGREGATE ANCHORARRAY ARABIC ARRAYTOTEXT BASE BITAND BITLSHIFT BITOR BITRSHIFT BITXOR BYCOL BYROW CHOOSECOLS
CHOOSEROWS COMBINA CONCAT COT COTH CSC CSCH DAYS DECIMAL DROP EXPAND FILTER FORMULATEXT GAMMA GAUSS HSTACK IFNA IFS
IMCOSH IMCOT IMCSC IMCSCH IMSEC IMSECH IMSINH IMTAN ISFORMULA ISOMITTED ISOWEEKNUM LAMBDA LET MAKEARRAY MAP MAXIFS
MINIFS MUNIT NUMBERVALUE PERCENTOF PERMUTATIONA PHI REDUCE SCAN SEC SECH SEQUENCE SHEET SHEETS SINGLE SORT SORTBY SWITCH
TAKE TEXTAFTER TEXTBEFORE TEXTJOIN TEXTSPLIT TOCOL TOROW TRIMRANGE UNICHAR UNICODE UNIQUE VALUETOTEXT VSTACK WRAPCOLS
WRAPROWS XLOOKUP XMATCH XOR
"""
_BARE_ALL_THE_SAME = {"ERROR.TYPE", "ISO.CEILING", "NETWORKDAYS.INTL", "WORKDAY.INTL"}
NEWER = frozenset(_WITHOUT_A_DOT.split()) | ({name for name in FUNCTIONS if "." in name} - _BARE_ALL_THE_SAME)
_CALL = re.compile(rf"(?i){STRING}|(?<![\w.])(?:_xludf\.)?([A-Z][A-Z0-9.]*+)\(")


def unprefixed(formula: str) -> list[str]:
    """The newer functions that a formula names without their prefix."""
    return list(dict.fromkeys(name.upper() for name in _CALL.findall(formula) if name.upper() in NEWER))


def as_excel_reads(formula: str) -> str:
    """The formula in which each such function without its prefix gives #NAME?, whatever its arguments."""
    return _CALL.sub(lambda match: "CHOOSE(#NAME?," if (match[1] or "").upper() in NEWER else match[0], formula)
