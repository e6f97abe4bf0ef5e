"""Equations printed as formulas that Excel 2010 and LibreOffice read alike."""

import math
from collections.abc import Iterable, Mapping, Sequence

from kragten.model.cautions import Caution
from kragten.model.expression import Expression, written
from kragten.model.parsing import parse_expression
from kragten.model.quantities import Label
from kragten.sheets.drafting.draft import TEXT, Ref, Tab

OK = '"ok"'
_AT_ONCE = 16


def _call(function: str, *arguments: str) -> str:
    if function == "atan2":
        return f"ATAN2({arguments[1]},{arguments[0]})"
    if function == "log2":
        return f"LOG({arguments[0]},2)"
    return f"{'LN' if function == 'log' else function.upper()}({','.join(arguments)})"


def pattern(expression: Expression) -> str:
    """The formula with {name} for each quantity and conversion, to be filled in by `str.format_map`."""
    return written(expression, lambda name: "PI()" if name == "pi" else f"{{{name}}}", _call, named_factors=True)


def printed(equation: str, scope: Mapping[str, object]) -> str:
    return pattern(parse_expression(equation)).format_map(scope)


def first_case(cases: Sequence[tuple[str, str]], otherwise: str) -> str:
    """Nested IFs that give the formula beside the first condition that holds."""
    return "".join(f"IF({condition},{formula}," for condition, formula in cases) + otherwise + ")" * len(cases)


def first_problem(problems: Iterable[tuple[str, str]], otherwise: str = OK) -> str:
    """The message of the first condition that holds. Later ones may rely on earlier ones being false.

    A message may take in a cell's content by `quoting` it.
    """
    cases = [(condition, f'"{message}"'.removeprefix('""&').removesuffix('&""')) for condition, message in problems]
    return first_case(cases, otherwise)


def quoting(formula: object) -> str:
    """A part of a message that is what a cell or a formula gives."""
    return f'"&{formula}&"'


def first_of_many(workings: Tab, problems: Sequence[tuple[str, str]], otherwise: str = OK) -> str:
    """`first_problem` for any number. Each takes a level of Excel's 64, so later ones get cells of their own."""
    for start in reversed(range(_AT_ONCE, len(problems), _AT_ONCE)):
        later = first_problem(problems[start : start + _AT_ONCE], otherwise)
        otherwise = str(workings.line("More checks", style="name").at(TEXT).formula(later, "part"))
    return first_problem(problems[:_AT_ONCE], otherwise)


def all_of(doubts: Iterable[tuple[str, str]]) -> str:
    """The message of each condition that holds, with "; " after it."""
    return "&".join(f'IF({condition},"{message}; ","")' for condition, message in doubts) or '""'


def warning_of(joined: object, otherwise: str = '""') -> str:
    """The formula of a warning, from a cell that holds what `all_of` gives."""
    return f'IF({joined}="",{otherwise},"WARNING: "&LEFT({joined},LEN({joined})-2))'


def prompt_or_error(status: object, words: str = "ERROR") -> str:
    """The formula that says why there is no result, from `status`. A request for more input is no error."""
    return f'IF(OR(LEFT({status},5)="enter",LEFT({status},7)="waiting"),"","{words}: ")&{status}'


def none_of(cell: str, words: Iterable[str]) -> str:
    return "AND(" + ",".join(f'{cell}<>"{word}"' for word in words) + ")"


def out_of_bounds(cell: object, label: Label) -> list[str]:
    limits = (("<=", label.above), (">=", label.below))
    return [f"{cell}{sign}{limit:.15g}" for sign, limit in limits if math.isfinite(limit)]


def when(condition: Ref | str | None, formula: str) -> str:
    return formula if condition is None else f'IF({condition},{formula},"")'


def with_unit(text: str, unit: object) -> str:
    return f'{text}&IF({unit}="",""," "&{unit})'


def holds(caution: Caution, scope: Mapping[str, object]) -> tuple[str, str]:
    """Its test and its message. As in Python, a comparison with what has no value does not hold."""
    sides = ((pattern(a), sign, pattern(b)) for a, sign, b in caution.comparisons)
    tests = ",".join(f"SIGN(({a})-({b})){sign}0".format_map(scope) for a, sign, b in sides)
    return f"IFERROR(AND({tests}),FALSE)", caution.text.rstrip(".").replace('"', '""')


def literally(text: object) -> str:
    """The text escaped for MATCH and COUNTIF, which take ~, * and ? for wildcards."""
    return f'SUBSTITUTE(SUBSTITUTE(SUBSTITUTE({text},"~","~~"),"*","~*"),"?","~?")'


def _next_under(cell: Ref) -> Ref:
    """One empty row, as between the components of two inputs, is passed over."""
    return cell.moved(1 if (cell.row + 1, cell.column) in cell.tab.cells else 2)


def count_of(word: str, cells: Iterable[Ref]) -> str:
    """How many of the cells, which stand in columns, say `word`."""
    runs: list[list[Ref]] = []
    for cell in sorted(cells, key=lambda c: (c.tab.name, c.column, c.row)):
        if runs and cell in (runs[-1][1].moved(1), _next_under(runs[-1][1])):
            runs[-1][1] = cell
        else:
            runs.append([cell, cell])
    return "+".join(f'COUNTIF({first.to(last)},"{word}")' for first, last in runs) or "0"
