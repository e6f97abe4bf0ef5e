"""The evaluator against LibreOffice, or IronCalc for what LibreOffice 7.4 lacks, and Excel's documented rules."""

import re

import numpy as np
import pytest
import xlsxwriter

from kragten.cells.dual import Dual
from kragten.cells.evaluator import Evaluator
from kragten.cells.functions import FUNCTIONS
from kragten.cells.values import Error
from kragten.readers.workbooks import open_book
from tests.support import edited, in_ironcalc, through_libreoffice, workbook

DATA = [[1, 2.1, "a", 4, 1], [2, 3.9, "B", 2, 3], [4, 8.3, "ab", None, None], [7, 13.7, "B", None, None]]
X, Y, T, M = "A1:A4", "B1:B4", "C1:C4", "D1:E2"
ONE = "SQRT EXP LN LOG LOG10 ABS SIGN INT SIN COS TAN SINH COSH TANH ASIN ACOS ATAN ASINH ATANH RADIANS DEGREES TRUNC"
ONE += " NORMSINV NORM.S.INV NORMSDIST GAMMALN GAMMALN.PRECISE GAMMA ERF ERF.PRECISE ERFC ERFC.PRECISE N T VALUE NOT"
ONE += " ISNUMBER ISBLANK ISTEXT ISNONTEXT ISLOGICAL ISERROR ISERR ISNA ISEVEN ISODD"
LISTS = "SUM SUMSQ PRODUCT MIN MAX AVERAGE AVERAGEA VAR VAR.S VARA VARP VAR.P VARPA STDEV STDEV.S STDEVA STDEVP STDEV.P"
LISTS += " STDEVPA DEVSQ AVEDEV GEOMEAN HARMEAN MEDIAN COUNT COUNTA COUNTBLANK ROWS COLUMNS AND OR XOR MODE MODE.SNGL"
PAIRED = "SLOPE INTERCEPT RSQ CORREL PEARSON STEYX COVAR COVARIANCE.P COVARIANCE.S SUMPRODUCT SUMXMY2"
TWO = "TINV T.INV.2T T.INV T.DIST.RT T.DIST.2T CHIDIST CHISQ.DIST.RT CHIINV CHISQ.INV.RT CHISQ.INV POWER ATAN2 LOG"
GROUPS = [
    (ONE, "0.37"), (LISTS, "A1:E4"), (PAIRED, f"{Y},{X}"), (TWO, "0.05,7"),
    ("ROUND ROUNDUP ROUNDDOWN MOD QUOTIENT FIXED", "-1234.565,2"), ("MROUND CEILING FLOOR", "7.3,0.5"),
    ("FDIST F.DIST.RT FINV F.INV.RT F.INV NORMINV NORM.INV CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T", "0.05,3,9"),
    ("NORMDIST NORM.DIST", "1,2,3,FALSE"), ("PERCENTILE PERCENTILE.INC", f"{Y},0.3"),
    ("QUARTILE QUARTILE.INC LARGE SMALL", f"{Y},3"), ("RANK RANK.EQ", f"2,{X}"), ("FORECAST", f"3,{Y},{X}"),
    ("IMREAL IMAGINARY IMABS IMARGUMENT IMCONJUGATE IMSQRT", '"3+4i"'),
    ("IMSUM IMSUB IMPRODUCT IMDIV", '"3+4i","1-2i"'),
    ("LEN LOWER UPPER TRIM CODE LEFT RIGHT", '" aB  c"'), ("CHAR UNICHAR FACT ACOSH", "65"), ("CONCAT", T),
    ("SUMIFS AVERAGEIFS MAXIFS MINIFS", f'{Y},{T},"b",{X},">1"'), ("SUMIF AVERAGEIF", f'{T},"a*",{Y}'),
    ("IFERROR IFNA", "NA(),3"), ("FIND SEARCH EXACT CONCATENATE", '"b","abB"'), ("ROW COLUMN", "C3"),
]  # fmt: skip
FORMULAS = [f"{name}({arguments})" for names, arguments in GROUPS for name in names.split()] + [
    "-2^2", "2^3^2", "2^-1", "50%*4", "(-8)^(1/3)",
    '1+2&3', '"3"+1', "Z9+1", 'Z9=""', "Z9=0", "1/0", '"a"="A"', '"a">5', "PI()",
    "SQRT(-1)", f"SUM({T})", "0.3-0.1-0.2", "+A1", "SUM(A:A)", "SUM(A1:INDEX(A1:A4,3))", "SUM({1,2;3,-4})", "12E-3",
    f"SUMPRODUCT(({X}>1)*{Y})", f"INDEX(LINEST({Y},{X},TRUE,TRUE),2,2)", f"INDEX(LINEST({Y},{X},FALSE,TRUE),3,1)",
    f"INDEX(LINEST({Y},{X}^{{1,2}},TRUE,TRUE),2,1)", f"INDEX(TREND({Y},{X},5),1,1)", f"MDETERM({M})",
    f"INDEX(MMULT(MINVERSE({M}),TRANSPOSE({M})),2,1)", "VLOOKUP(3,A1:C4,2)", "VLOOKUP(3,A1:C4,2,FALSE)",
    "HLOOKUP(1,A1:B4,3,FALSE)", f'MATCH("AB",{T},0)', f"LOOKUP(5,{X},{T})",
    "SUM(OFFSET(A1,1,0,2,2))", 'INDIRECT("B"&2)',
    "IF(A1>1,1/0,2)", "CHOOSE(2,1,5)", "IFS(A1=2,1,A1=1,7)", "SWITCH(A2,1,5,2,6)", f'COUNTIF({X},"<>2")',
    f'COUNTIFS({T},"b",{X},"<5")', "NORM.S.DIST(1,TRUE)", "T.DIST(1,4,FALSE)", "TDIST(2,5,2)", "COMPLEX(1,-1)",
    'IMREAL(IMEXP("1+i"))', 'IMREAL(IMLN("1+i"))', 'IMREAL(IMPOWER("1+i",3))', 'MID("abcd",2,2)', 'REPT("ab",2)',
    'SUBSTITUTE("aXbX","X","-",2)', 'REPLACE("abcd",2,1,"X")', f'TEXTJOIN("-",TRUE,{T})', "ADDRESS(2,3)", '1/3&""',
    'TEXT(1234.567,"#,##0.0")', 'TEXT(0.00123,"0.0E+00")', 'TEXT(0.125,"0%")', "factor*2", "SUM(values)",
]  # fmt: skip
NEWER = [f'XLOOKUP("ab",{T},{Y})', f"SUM(VSTACK({X},{Y}))", f"SUM(HSTACK({X},{Y}))", f"FORECAST.LINEAR(3,{Y},{X})"]


def written(path, formulas):
    with xlsxwriter.Workbook(path, {"use_future_functions": True}) as book:
        sheet = book.add_worksheet("Data")
        for i, row in enumerate(DATA):
            sheet.write_row(i, 0, row)
        for i, formula in enumerate(formulas):
            sheet.write_formula(i, 7, formula)
        book.define_name("factor", "=Data!$B$2+1")
        book.define_name("values", "=Data!$A$1:$A$4")
    return edited(path, path)


def assert_same(path, formulas, theirs):
    ours, differing = Evaluator(open_book(path)), {}
    for row, formula in enumerate(formulas, 1):
        a, b = ours.value((0, row, 8)), theirs(row)
        same = (
            isinstance(b, Error)
            if isinstance(a, Error)
            else a == (b if isinstance(b, str) else pytest.approx(b or 0, rel=1e-9, abs=0))
        )
        differing |= {} if same else {formula: (a, b)}
    assert (differing, ours.kept) == ({}, {})


def test_against_libreoffice(tmp_path):
    path = written(tmp_path / "a.xlsx", FORMULAS)
    saved = open_book(through_libreoffice([path], tmp_path)[0])
    assert_same(path, FORMULAS, lambda row: saved.stored.get((0, row, 8)))


def test_against_ironcalc(tmp_path):
    value = in_ironcalc(path := written(tmp_path / "a.xlsx", NEWER))
    assert_same(path, NEWER, lambda row: value("Data", row, 8))


def test_each_function_has_a_case():
    tried = set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join(FORMULAS + NEWER)))
    assert set(FUNCTIONS) - tried == {"SINGLE", "ANCHORARRAY"}  # Excel's spellings of @ and #


def test_a_long_chain_needs_no_recursion_in_either_direction(tmp_path):
    cells = {f"A{r}": f"=A{r + 1}+1" for r in range(1, 20_000)} | {"A20000": 1}
    assert Evaluator(open_book(workbook(tmp_path / "a.xlsx", cells))).value((0, 1, 1)) == 20_000


def test_a_cycle_in_a_branch_that_is_not_taken_is_none(tmp_path):
    evaluator = Evaluator(open_book(workbook(tmp_path / "a.xlsx", {"A1": "=IF(TRUE,2,B1)", "B1": "=A1*2"})))
    assert (evaluator.value((0, 1, 2)), evaluator.kept) == (4, {})


def test_one_formula_on_dual_numbers_and_on_trials(tmp_path):
    book = open_book(workbook(tmp_path / "a.xlsx", {"A1": 3, "B1": "=IF(A1>0,SUMSQ(A1,4)^0.5,-1)"}))
    assert Evaluator(book, {(0, 1, 1): Dual(3.0, {"x": 1.0})}).value((0, 1, 2)).gradient == {"x": pytest.approx(0.6)}
    assert Evaluator(book, {(0, 1, 1): np.array([3.0, -2.0])}).value((0, 1, 2)).tolist() == [5, -1]


def test_references_to_a_table(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        columns = [{"header": "x"}, {"header": "twice", "formula": "=2*Runs[[#This Row],[x]]"}]
        sheet = book.add_worksheet()
        sheet.add_table("A1:B3", {"name": "Runs", "columns": columns, "data": [[1], [4]]})
        sheet.write_formula("D1", "=SUM(Runs[twice])")
    evaluator = Evaluator(open_book(tmp_path / "a.xlsx"))
    assert (evaluator.value((0, 1, 4)), evaluator.kept) == (10, {})
