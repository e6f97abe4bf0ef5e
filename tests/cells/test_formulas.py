"""Chosen formulas against LibreOffice, or IronCalc for what LibreOffice 7.4 lacks, and Excel's documented rules."""

import re

import numpy as np
import pytest
from xlsxwriter.worksheet import Worksheet

from kragten.cells.dual import Dual
from kragten.cells.errors import CALC, DIV0, NA, NULL, NUM, REF, VALUE, Error
from kragten.cells.evaluator import Evaluator
from kragten.cells.functions import FUNCTIONS
from kragten.cells.prefixes import NEWER
from kragten.readers.workbooks import open_book
from tests.cells import engines
from tests.support import workbook

DATA = [[1, 2.1, "a", 4, 1, 0, 5], [2, 3.9, "B", 2, 3, 3, 6], [4, 8.3, "ab"], [7, 13.7, "B"]]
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
FORMULAS += [
    "SUM((A1,B2:B3))", "SUM(A1:B3 B2:C4)", "INDEX((A1:A2,B1:B4),3,1,2)", "AREAS((A1,B2))", "LARGE((A1:A4,B1:B4),2)",
    f'COUNTIF({T},"<>b")', 'COUNTIF(D1:D4,"<>4")', 'COUNTIF(D:D,"<>")', 'COUNTIF(D1:D4,"=")',
    f'{{VLOOKUP("ab",CHOOSE({{1,2}},{T},{Y}),2,0)}}', f"{{SUM(IFERROR(1/({X}-2),{Y}))}}", '"2024-02-29"+1',
    '"10:30"*24',
    "SUMPRODUCT((A:A>1)*B:B)", "SUMPRODUCT(ROW(A1:A9000))", "AGGREGATE(4,6,A1:B4)", f"AGGREGATE(15,6,{Y},2)",
    f"{{TREND({Y},{X}^{{1,2}},{{3,9}})}}", f"INDEX(GROWTH({Y},{X},5),1,1)", f"INDEX(LOGEST({Y},{X},TRUE,TRUE),2,1)",
    "BINOM.DIST(2,5,0.3,TRUE)",
    'TEXT(0.75,"h:mm AM/PM")', 'TEXT(1.5,"[h]:mm")', 'TEXT(45351,"ddd d mmmm yyyy")', 'TEXT(12345678,"0.0,,")',
    'TEXT(0.000123,"##0.0E+0")', 'TEXT(2.75,"# ?/?")', 'TEXT(9.996,"0.00E+00")', 'TEXT(150,"[<100]0.0;0")',
    'TEXT("a","0;0;0;<@>")',
]  # fmt: skip
LETTERS = '{"b";"A";"c";"a"}'
ARRAYS = [
    f"FILTER({Y},{X}>1)", "FILTER(A1:B4,{1,0})", f"SORT({LETTERS})", "SORT(A1:B4,2,-1)",
    f"SORTBY({X},{LETTERS},1,{Y},-1)",
    f"UNIQUE({T})", f"UNIQUE({T},FALSE,TRUE)", "SEQUENCE(2,3,10,-2)", "TAKE(A1:B4,-2,1)", "DROP(A1:B4,1,-1)",
    "CHOOSEROWS(A1:B4,-1,1)", "CHOOSECOLS(A1:C4,3,1)", "EXPAND(D1:E2,3,3,0)", "TOCOL(D1:E4,1)", "TOROW(A1:B4,0,TRUE)",
    f"WRAPROWS({X},3,0)", f"WRAPCOLS({X},3,0)", f"VSTACK({X},{Y})", f"HSTACK({X},{Y})",
    'TEXTSPLIT("a,b;c",",",";",,,"-")',
    f"MAP({X},{Y},LAMBDA(_xlpm.a,_xlpm.b,_xlpm.a*_xlpm.b))", f"SCAN(0,{X},LAMBDA(_xlpm.a,_xlpm.b,_xlpm.a+_xlpm.b))",
    "BYROW(A1:B4,LAMBDA(_xlpm.r,SUM(_xlpm.r)))", "BYCOL(A1:B4,LAMBDA(_xlpm.c,MAX(_xlpm.c)))", "TRIMRANGE(D1:E9)",
    "MAKEARRAY(2,3,LAMBDA(_xlpm.r,_xlpm.c,_xlpm.r*10+_xlpm.c))",
]  # fmt: skip
NOT_IN_LIBREOFFICE = [
    *(f"{{INDEX({array},{row},{column})}}" for array in ARRAYS for row in range(1, 6) for column in range(1, 5)),
    *(f"XMATCH({key},{X},{mode},{way})" for key in (0, 2, 3, 9) for mode in (0, 1, -1) for way in (1, -1, 2)),
    *(f"XMATCH({key},{{7;4;2;1}},{mode},-2)" for key in (0, 2, 3, 9) for mode in (0, 1, -1)),
    f'XLOOKUP("ab",{T},{Y})', f'XLOOKUP("b",{T},{Y},,0,-1)', f'XLOOKUP("?b",{T},{Y},,2)', f'XLOOKUP(3,{X},{Y},"none")',
    f"FORECAST.LINEAR(3,{Y},{X})", f"{{REDUCE(1,{X},LAMBDA(_xlpm.a,_xlpm.b,_xlpm.a*_xlpm.b))}}",
    "LET(_xlpm.x,A2+1,_xlpm.y,_xlpm.x*2,_xlpm.x+_xlpm.y)", "LAMBDA(_xlpm.x,_xlpm.x^2)(A3)", "rss(3,4)", "power_of(2,5)",
    "LET(_xlpm.k,3,_xlpm.f,LAMBDA(_xlpm.x,_xlpm.k*_xlpm.x),_xlpm.f(A2))", 'TEXTBEFORE("a-b-c","-",2)',
    'TEXTAFTER("a-b-c","-",-1)',
    'TEXTAFTER("abc","x",1,0,0,"none")', "VALUETOTEXT(B1)", f"{{ARRAYTOTEXT({M})}}", "BINOM.DIST.RANGE(12,0.3,2,4)",
    *(f'{name}("0.3+0.4i")' for name in ("IMCOSH", "IMSINH", "IMTAN", "IMCOT", "IMSEC", "IMSECH", "IMCSC", "IMCSCH")),
]  # fmt: skip
NAMES = {
    "factor": "Data!$B$2+1",
    "values": "Data!$A$1:$A$4",
    "rss": "LAMBDA(_xlpm.a,_xlpm.b,SQRT(_xlpm.a^2+_xlpm.b^2))",
    "power_of": "LAMBDA(_xlpm.x,_xlpm.n,IF(_xlpm.n=0,1,_xlpm.x*power_of(_xlpm.x,_xlpm.n-1)))",
}
# By Microsoft's documentation or a closed form, where the other engines differ or give no answer.
DOCUMENTED = {
    "VLOOKUP(Z9,F1:G2,2)": 5, "{SUM(TAKE(A1:B4,,-1))}": 28, f"CONCAT(XLOOKUP(4,{X},B1:C4))": "8.3ab",
    'NUMBERVALUE("")': 0, 'VALUETOTEXT("a",1)': '"a"', "FORMULATEXT(A1)": NA, 'CELL("format",A1)': "G",
    "MATCH(Z9,D1:D4,0)": NA,
    f'COUNTIF({X},">"&Z9)': 0, 'COUNTIF(D:D,"<>4")': 1_048_575, "COUNTBLANK(D:D)": 1_048_574, 'VAR.P("2",4)': 1,
    f'MATCH("zz",{X})': NA, "AVERAGE({1,TRUE,3})": 2, "DAY(60)": 29, "DATE(1900,3,1)": 61, "YEAR(0)": 1900, "NA()": NA,
    "EDATE(TRUE,1)": VALUE, 'TEXT(2,"#.##")': "2.", "SUM(A1:A2 B1:B2)": NULL, "SUM(OFFSET(A2,0,0,-2))": 3,
    f'{{SUM({X}/IFS({T}="a",2,{T}="b",4,TRUE,8))}}': 3.25, f'{{SUM(SWITCH({T},"a",1,"b",10,100))}}': 121,
    f"{{AGGREGATE(14,6,{Y}/({X}<7),1)}}": 8.3, f"{{FILTER({X},{X}>9)}}": CALC, f'{{FILTER({X},{X}>9,"none")}}': "none",
    "{SUM(BYROW(A1:B4,_xleta.SUM))}": 42, "LAMBDA(_xlpm.x,1)": CALC, "LAMBDA(_xlpm.x,1)(1,2)": VALUE,
    "LAMBDA(_xlpm.x,_xlop.y,IF(ISOMITTED(_xlpm.y),1,2))(5)": 1, "LET(x,2,y,x+1,x*y)": 6,
    f"PERCENTOF(A1:A2,{X})": 3 / 14,
    f"XLOOKUP(2,{X},B1:B3)": VALUE, "ANCHORARRAY(A1)": REF, "SINGLE(A2)": 2, 'INDIRECT("R2C2",FALSE)': 3.9,
    'DGET({"k","y";"a",1;"b",2},"y",{"k";"b"})': 2, 'DGET({"k","y";"a",1;"ab",2},"y",{"k";"a"})': NUM,
    'CONVERT(1,"cm3","ml")': 1, 'CONVERT(-40,"C","F")': -40, "{SUM(1/0+A1:A2)}": DIV0, '"é"<"f"': True,
}  # fmt: skip
NO_GUESS = [
    "VLOOKUP(Z9,F1:G2,2,FALSE)", "{COUNTIF(A1:A2*1,2)}",
    '"1/2/2024"+0', '"1,5"*2', 'TEXT(1.5,"0,00")', 'TEXT(45000,"TT.MM.JJJJ")', f'COUNTIF({X},">1,5")', 'ROMAN(499,4)',
    'CONVERT(1,"pc","m")', 'DATEDIF(1,400,"MD")', f"XMATCH(1,{X},3)", f"LARGE({X},1.5)", "SUMPRODUCT(--(A:A=\"\"))",
    "SUMPRODUCT(SUBTOTAL(9,OFFSET(A1,{0;1},0,2)))", "PMT(0.1,2,3)", "SQRT(1,2)", "LET(_xlpm.f,1)", "endless(1)",
]  # fmt: skip


def functions_with_a_case():
    return set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join([*FORMULAS, *NOT_IN_LIBREOFFICE, *DOCUMENTED])))


def assert_same(tmp_path, formulas, theirs):
    path = engines.written(tmp_path / "a.xlsx", DATA, formulas, NAMES)
    rows = zip(formulas, engines.by_kragten(path, len(formulas)), theirs(path, len(formulas)), strict=True)
    assert {formula: (a, b) for formula, a, b in rows if not (engines.same(a, b) and engines.is_answer(b))} == {}


def test_against_libreoffice(tmp_path):
    assert_same(tmp_path, FORMULAS, engines.by_libreoffice)


def test_against_ironcalc(tmp_path):
    assert_same(tmp_path, NOT_IN_LIBREOFFICE, engines.by_ironcalc)


def test_against_the_documentation(tmp_path):
    found = engines.by_kragten(engines.written(tmp_path / "a.xlsx", DATA, DOCUMENTED), len(DOCUMENTED))
    expected = {f: x if isinstance(x, Error | str) else pytest.approx(x, rel=1e-12) for f, x in DOCUMENTED.items()}
    assert dict(zip(DOCUMENTED, found, strict=True)) == expected


def test_what_is_not_supported_is_not_recalculated(tmp_path):
    path = engines.written(tmp_path / "a.xlsx", DATA, NO_GUESS, {"endless": "LAMBDA(_xlpm.x,endless(_xlpm.x))"})
    assert dict(zip(NO_GUESS, engines.by_kragten(path, len(NO_GUESS)), strict=True)) == dict.fromkeys(NO_GUESS)


def test_the_functions_that_need_a_prefix_are_those_that_xlsxwriter_gives_one():
    sheet = Worksheet()
    sheet.use_future_functions = True
    theirs = {name for name in (*FUNCTIONS, "LET", "LAMBDA") if "_xlfn." in sheet._prepare_formula(f"={name}()")}
    assert theirs == NEWER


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
