"""Seeded random calls of every function. Most arguments suit their place; others are blank, text, errors or arrays."""

import random

from kragten.cells.functions import FUNCTIONS

DATA = [
    [1, 2.1, "a", 4, 0.1, "x", 45000, "k", "y"],
    [2, 3.9, "B", None, 0.2, True, 45351.75, "a", 1.5],
    [4, 8.3, "ab", "two", 0.3, -1.5, 36585, "b", 2.5],
    [4, 13.7, "B", 0, 0.15, "=1/0", 44926, "a", 4],
    [7, 11.2, None, -3, 0.25, '=""', 40209, "k", "y"],
    [9, 20.5, "c", 4, 0, "3", 43889, "a", ">1"],
]
NUMBERS = ["0.05", "0.3", "0.75", "1", "2", "3", "5", "12", "2.6", "A2", "B2", "E3"]
WHOLE = ["1", "1", "2", "2", "3", "0", "-1", "4"]
TEXTS = ['"ab"', '"a"', '"B"', '" Two  words "', '"a-b-c"', '"-"', '"b*"', "C3", '"12.5"', '"0.00"', '"101"', '"XIV"']
TRUTHS = ["TRUE", "FALSE", "1", "0"]
VALUES = [*NUMBERS, *TEXTS[:3], "4", "C2"]
CRITERIA = [
    "4",
    '">2"',
    '"<>4"',
    '"b"',
    '"a*"',
    '"<>b"',
    '"<>"',
    '"="',
    '""',
    '">"',
    '"<=b"',
    "Z9",
    '"?"',
    '"3"',
    '">=0"',
]
RANGES = ["A1:A6", "A1:A6", "B1:B6", "B1:B6", "E1:E6", "C1:C6", "D1:D6", "A1:B6", "A1:B2"]
ARRAYS = ["{1,2,4}", "{3;1;2;2;5;4}", "{1,2;3,5}", '{1,"a",6}']
ODD = [
    "Z9",
    '"text"',
    '"2"',
    "TRUE",
    "1/0",
    "NA()",
    "-2.5",
    "0",
    "-1",
    "F2",
    "F5",
    "F6",
    "F1",
    "F1:F6",
    "Y1:Y6",
    "170.5",
]
DATES = ["G1", "G2", "G3", "G4", "G5", "G6", "45657", '"2024-02-29"']
COMPLEX = ['"3+4i"', '"1-2i"', '"-0.5i"', "2", '"i"']
BY_KIND = {
    **dict.fromkeys("npk", NUMBERS), "i": WHOLE, "t": TEXTS, "b": TRUTHS, **dict.fromkeys("vwlx", VALUES), "e": VALUES,
    "r": RANGES, **dict.fromkeys("aARUL", RANGES + ARRAYS),
}  # fmt: skip
BY_MODULE = {
    "criteria": {"e": CRITERIA},
    "dates": {"v": DATES, "w": DATES, "L": ["G1:G6"], "t": ['"D"', '"M"', '"Y"', '"YM"'], "k": WHOLE},
    "imaginary": {"v": COMPLEX, "w": COMPLEX, "a": COMPLEX, "t": ['"i"', '"j"']},
    "integers": {"w": ['"101"', "11", '"1111111111"', '"7F"', '"17"']},
    "logic": {"x": [*VALUES, "A1>1", "A2>1", "A1:A6>3"], "l": [*VALUES, "A2>1", "B1:B6"]},
}
UNITS = ['"m"', '"in"', '"cm"', '"C"', '"K"', '"F"', '"ml"', '"m3"', '"kPa"', '"atm"', '"mg"', '"lbm"']
DATABASE = [["H1:I4"], ['"y"', "2", '"k"'], ["H5:H6", "I5:I6", "H5:I6"]]
RISING = ["A1:A6", "{1,2,4}", "{0;0.3;5}"]
SORTED_LOOKUPS = ("MATCH", "LOOKUP", "VLOOKUP", "HLOOKUP")
LISTING = ("statistics", "ranks", "significance")
BY_PLACE = {
    "CONVERT": [NUMBERS, UNITS, UNITS],
    "DATE": [["2024", "1999", "2100"], ["2", "14", "-3"], ["29", "0", "400"]],
    "DATEVALUE": [['"2024-02-29"', '"2023-02-29"']],
    "TIMEVALUE": [['"10:30"', '"2:30:15 PM"']],
    "INDIRECT": [['"B"&2', '"Data!$A$3"', '"R2C2"'], TRUTHS],
    "TEXT": [
        ["1234.567", "-0.0456", "100.5", "G2", "G1", "G3"],
        [
            '"0.00"',
            '"#,##0.0"',
            '"0.0E+00"',
            '"0%"',
            '"000"',
            '"0.0;(0.0);-"',
            '"yyyy-mm-dd"',
            '"hh:mm"',
            '"0.0 ""mg"""',
        ],
    ],
    "OFFSET": [RANGES, WHOLE, WHOLE, ["1", "2", "0"], ["1", "2"]],
    "MATCH": [NUMBERS, RISING, WHOLE[:-2]],
    "LOOKUP": [NUMBERS, RISING, RANGES],
    "VLOOKUP": [NUMBERS, ["A1:C6", "A1:B2"], WHOLE, TRUTHS],
    "HLOOKUP": [NUMBERS, ["A1:B6", "{1,2,4;5,6,7}"], WHOLE, TRUTHS],
    "FIND": [['"b"', '"-"', '"B"'], TEXTS, WHOLE],
    "DECIMAL": [['"101"', '"7F"', '"zz"'], ["2", "16", "36"]],
    "PROB": [["A1:A6", "B1:B6"], ["E1:E6"], NUMBERS, NUMBERS],
    "BINOM.DIST.RANGE": [["12", "5"], ["0.3", "0.75"], WHOLE, ["4", "5"]],
    **dict.fromkeys(("HYPGEOMDIST", "HYPGEOM.DIST"), (WHOLE, ["4", "5"], ["3", "8"], ["12", "20"], TRUTHS)),
    "SUBTOTAL": [[str(n) for n in (*range(1, 12), 101, 109)], RANGES, RANGES],
    "AGGREGATE": [[str(n) for n in range(1, 14)], ["0", "4", "6"], [*RANGES, "F1:F6"], RANGES],
    **{name: DATABASE for name, f in FUNCTIONS.items() if f.signature == "LvL"},
    **{name: [DATES, DATES, WHOLE, ["G1:G6"]] for name in ("NETWORKDAYS.INTL", "DAYS360")},
    "WORKDAY.INTL": [DATES, WHOLE, ["1", "7", "11", '"0000110"'], ["G1:G6"]],
}
GIVE_ARRAYS = (
    "LINEST",
    "LOGEST",
    "TREND",
    "GROWTH",
    "MMULT",
    "MINVERSE",
    "FREQUENCY",
    "MODE.MULT",
    "TEXTSPLIT",
    "TRIMRANGE",
)
OPERATORS = ["+", "-", "*", "/", "^", "&", "=", "<>", "<", ">="]


def random_calls(seed, each):
    """Pairs of a function's name, or an operator, and a formula."""
    rng = random.Random(seed)
    names = sorted(FUNCTIONS.keys() - {"CELL"})  # it is of formats, which these cells do not have
    calls = [(name, _call(rng, FUNCTIONS[name])) for name in names for _ in range(each)]
    pool = VALUES + ODD
    return calls + [(sign, rng.choice(pool) + sign + rng.choice(pool)) for sign in OPERATORS for _ in range(4 * each)]


def _call(rng, function):
    fixed, _, repeating = function.signature.partition("*")
    fewest = function.fewest or len(repeating) * (not fixed)
    count = (
        rng.randint(fewest, len(fixed))
        if not repeating
        else max(fewest, len(fixed)) + len(repeating) * rng.randint(0, 1)
    )
    kinds = BY_KIND | BY_MODULE.get(function.module, {})
    pools = BY_PLACE.get(function.name) or [kinds[kind] for kind in function.kinds(count)]
    arguments = [rng.choice(pool) for pool in pools[:count]]
    spoilt, place = rng.random() if arguments else 1, rng.randrange(count or 1)
    if spoilt < 0.45:
        choices = ODD if spoilt < 0.35 else [*ARRAYS, "A1:A3"]
        arguments[place] = rng.choice(
            [x for x in choices if _is_fair(function, function.kinds(count)[place], x)] or ["Z9"]
        )
    call = f"{function.name}({','.join(arguments)})"
    if function.module == "arrays" or function.name in GIVE_ARRAYS:
        return "{" + rng.choice(["{}", "SUM({})", "INDEX({},2,1)", "ROWS({})"]).format(call) + "}"
    forms = ["{}"] if function.module in ("strings", "integers", "imaginary") else ["{}", "SUM({})"]
    return "{" + rng.choice(forms).format(call) + "}" if 0.3 < spoilt < 0.6 else call


def _is_fair(function, kind, argument):
    """False where Excel refuses the formula, or is known to differ from both of the other engines."""
    module, is_reference = function.module, argument[0] in "AFYZ"
    is_range = is_reference and ":" in argument
    return not (
        (kind == "r" and not is_reference)
        # The functions of the Analysis ToolPak take no TRUE, and nor does a matrix.
        or (argument in ("TRUE", "F2") and (set("wk") & set(function.signature) or module == "matrices"))
        # Excel's calendar begins on 0 January 1900, and has a 29 February in that year.
        or (module == "dates" and kind in "vwL" and argument not in ('"text"', "1/0", "NA()", "F1"))
        # A value that is given directly, in place of a list, is converted, and counted or refused.
        or (kind in "aAU" and argument in ('"2"', '"text"', "TRUE") and module in LISTING)
        # Text is no truth value.
        or (kind == "b" and argument in ('"2"', '"text"', "F1", "F5", "F6"))
        # A criterion that is an error matches cells with that error.
        or (module == "criteria" and kind == "e" and is_range)
        # A look-up passes over entries of another type than its key's. One value is a table of one cell.
        or (function.name in SORTED_LOOKUPS and kind != "i" and argument not in ("1/0", "NA()", "0", "-1", "A1:A3"))
        or (module in ("lookup", "references") and kind in "RL" and not is_range and argument[0] != "{")
        # A blank is the complex number 0, and for a database function no field.
        or (module in ("imaginary", "database") and argument == "Z9")
        or (function.name in ("BINOM.INV", "CRITBINOM") and argument in ("0", "Z9", "TRUE", "F2"))  # p is not 0 or 1
        or (function.name == "NUMBERVALUE" and argument in ("Z9", "F5"))  # empty text is 0
        or (function.name == "OFFSET" and kind == "p" and argument[0] == "-")  # it counts backwards
        or (function.name == "TEXT" and kind == "v" and argument not in ("1/0", "NA()", '"text"'))
    )
