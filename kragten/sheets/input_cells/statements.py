"""The rows in which uncertainties are stated, and the formulas from each statement to its u and degrees of freedom.

An input with components has a row for its value and one for each component. One that is given by limits has a row for
each limit. What follows from other cells has words in its input cell, and is worked out on the workings.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from kragten.common.errors import either
from kragten.model import amounts
from kragten.model.components import Component
from kragten.model.expression import Expression, names_in
from kragten.model.quantities import READINGS, Input
from kragten.model.statements import BOUNDED, DISTRIBUTIONS, PARAMETERS, STATEMENTS
from kragten.sheets.drafting.draft import NAME, Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_case, none_of, out_of_bounds, pattern
from kragten.sheets.input_cells.entries import (
    AMOUNT,
    CHECK,
    DISTRIBUTION,
    DIVISOR,
    DOF,
    NU,
    PLACE,
    STATED,
    STATED_AS,
    VALUE,
    K,
    Problems,
    U,
)

STATED_WORDS = {
    ("relative" if kind == "u" else f"relative {own.word}") if relative else own.word: (kind, relative)
    for kind, own in STATEMENTS.items()
    for relative in (False, True)
}
_WORD_FOR = {meaning: word for word, meaning in STATED_WORDS.items()}
PARAMETER_HEADING = either(own.symbol for own in PARAMETERS.values())
UNFILLED, FOR_DATA = "enter the value", "waiting for the data"
MIDDLE, HALF_SPAN, COMBINED, COUNTED, INFINITE = "middle", "(upper − lower) / 2", "components", "counted", "∞"
# On the workings: a value and an amount that are worked out, and the words that stand for that amount.
WORKED_VALUE, WORKED_AMOUNT, WORDS = range(PLACE + 1, PLACE + 4)
Doubts = list[tuple[str, str]]


@dataclass(frozen=True)
class InputRow:
    """One row among the inputs."""

    name: str
    role: Literal["input", "total", "component", "limit"]
    x: Input
    component: Component | None = None

    @property
    def is_own(self) -> bool:
        return self.role in ("input", "total")

    @property
    def is_counted(self) -> bool:
        return bool(self.component and self.component.name == READINGS and self.x.is_derived)

    @property
    def description(self) -> str:
        if self.is_own:
            return self.x.label.description
        if not self.component:
            return f"Its {self.name.rpartition('.')[2]} limit"
        return self.component.description or ("Pooled SD of earlier work" if self.is_counted else "")

    @property
    def words(self) -> str:
        """What stands for an amount that is worked out."""
        return "" if not self.component else HALF_SPAN if self.x.limits else self.component.formula


def lines_of(x: Input) -> Iterator[InputRow]:
    if not x.is_derived:
        yield InputRow(x.name, "total", x) if x.is_composite else InputRow(x.name, "input", x, x.components[0])
    yield from (InputRow(x.name_of(c), "component", x, c) for c in x.components if c.name)
    yield from (InputRow(f"{x.name}.{end}", "limit", x) for end in ("lower", "upper") if x.limits)


def place_typed(tab: Tab, line: InputRow, label: str, blank: bool, exact: bool) -> Ref:
    """Lay out a line's input row. With `blank`, only a default and a formula are filled in."""
    x, c = line.x, line.component
    row = tab.quantity(label, line.description, x.label.unit)
    # An input from data stands in another block, so an indent would put its component under a stranger.
    row.at(NAME).put(label, "name" if line.is_own or x.is_derived else "part")
    for column in range(VALUE, DOF + 1):
        row.at(column).put(None, "value")
    default = x.default if blank else x
    if line.role == "limit":
        row.put(x.limits[line.name.endswith("upper")] if x.limits and default else None, "value input")
    elif line.is_own:
        row.put(MIDDLE if x.limits else default and default.value, "value input")
    if line.role == "total":
        row.at(STATED).put(COMBINED, "value remark")
    if c:
        when_blank = 0.0 if default or exact else None
        _place_statement(row, line, c, line.words or (c.amount if default is x else when_blank))
    return row


def _place_statement(row: Ref, line: InputRow, c: Component, amount: float | str | None) -> None:
    """A cell that is left blank asks for a standard uncertainty, unless it is a component's."""
    how = ("u", False) if amount is None and line.is_own else (c.kind, c.relative)
    parameter = next(iter(replace(c, kind=how[0]).parameters.values()), None)
    dof = c.stated_dof
    if dof == math.inf:
        dof = INFINITE if (c.kind == "sd" or c.formula) and not line.is_counted else None
    for column, entry in enumerate((amount, _WORD_FOR[how], c.distribution, parameter, dof), STATED):
        row.at(column).put(entry, "value input")
    if isinstance(amount, str):
        row.at(STATED).put(amount, "cell right input")
    if line.is_counted:
        row.at(K).put(COUNTED, "value remark")
    row.tab.choices.append((row.at(STATED_AS), row.at(STATED_AS), tuple(STATED_WORDS)))
    row.tab.choices.append((row.at(DISTRIBUTION), row.at(DISTRIBUTION), tuple(DISTRIBUTIONS)))


class Workings:
    """Fills the rows that read the lines. `scope` has the cell of every input, constant and factor."""

    def __init__(
        self,
        rows: Mapping[str, Ref],
        scope: Mapping[str, Ref],
        formulas: amounts.Formulas,
        derived: Iterable[str],
        scatters: Iterable[str] = (),
    ) -> None:
        self._rows, self._scope, self._formulas, self._derived = rows, scope, formulas, set(derived)
        self._scatters = set(scatters)  # the statistics that have degrees of freedom
        self.doubts: Doubts = []

    def fill(self, line: InputRow, exact: bool) -> Problems:
        """Fill a line's row of the workings, and give its check's tests. An `exact` input enters the rows of data."""
        row = self._rows[line.name]
        for column in (AMOUNT, DIVISOR, U, NU):
            row.at(column).formula('""')  # an empty cell would show as 0 beside the input cells
        if line.role == "limit":
            return self._limit_problems(line)
        problems = self._value_problems(line) if line.is_own else [(f'{row.relative}<>""', "a component has no value")]
        if line.role == "total":
            self.combine(line.x)
            others = "&".join(row.at(column).relative for column in range(STATED_AS, DOF + 1))
            stray = f'OR(ISNUMBER({row.at(STATED).relative}),{others}<>"")'
            problems.append((stray, "its uncertainty is typed in the rows of its components"))
        else:
            size = self._size(line)
            self._standard_u(line, size)
            problems += [*self._amount_problems(line, size), *self._statement_problems(line)]
        if exact and line.component:
            problems.append((f"{size}>0", "it enters the fitted points: u must be 0"))
        return problems

    def combine(self, x: Input) -> None:
        """An input's u and degrees of freedom from its components, and from its readings if they are one."""
        row = self._rows[x.name]
        parts = [(own.at(U).relative, own.at(NU).relative) for own in (self._rows[x.name_of(c)] for c in x.components)]
        if x.is_derived and not x.is_pooled:
            parts.append((row.at(STATED).relative, row.at(DOF).relative))
        sizes, u = ",".join(size for size, _ in parts), row.at(U).relative
        row.at(U).formula(f'IF(COUNT({sizes})={len(parts)},SQRT(SUMSQ({sizes})),"")', "u")
        inverse = "+".join(f"IF(ISNUMBER({dof}),({size}/{u})^4/{dof},0)" for size, dof in parts)
        row.at(NU).formula(f'IF({u}="","",IFERROR(1/({inverse}),"{INFINITE}"))', "dof")

    def _ends(self, x: Input) -> tuple[Ref, Ref]:
        return self._rows[f"{x.name}.lower"], self._rows[f"{x.name}.upper"]

    def _limit_problems(self, line: InputRow) -> Problems:
        cell, (lower, upper) = self._rows[line.name].relative, self._ends(line.x)
        return [
            (f'{cell}=""', "enter the limit"),
            (f"NOT(ISNUMBER({cell}))", "the limit is not a number"),
            (f"AND(COUNT({lower},{upper})=2,{lower}>{upper})", "the limits are the wrong way round"),
            (f'{self._rows[line.name].at(STATED).relative}<>""', "a limit has no uncertainty"),
        ]

    def _value_problems(self, line: InputRow) -> Problems:
        x, typed = line.x, self._rows[line.name].relative
        value, problems = self._scope[x.name].relative, [(f'{typed}=""', UNFILLED)]
        if x.limits:
            lower, upper = self._ends(x)
            middle = f'IF(COUNT({lower},{upper})=2,{lower}/2+{upper}/2,"")'
            self._scope[x.name].formula(f'IF({typed}="{MIDDLE}",{middle},{typed})')
            problems.append((f"COUNT({lower},{upper})<2", "waiting for the limits"))
            moved = f"ABS({self._scope[x.name]}-{lower}/2-{upper}/2)>1e-9*(ABS({lower})+ABS({upper}))"
            self.doubts.append((moved, f"{x.name} is not the middle of its limits; only their width is used"))
        problems.append((f"NOT(ISNUMBER({value}))", "the value is not a number"))
        return problems + [(test, f"the value must be {x.label.bounds}") for test in out_of_bounds(value, x.label)]

    def _size(self, line: InputRow) -> str:
        """The cell with the amount as it is stated. A number that is typed over a formula's words replaces it."""
        row = self._rows[line.name]
        typed = row.at(STATED).relative
        if not line.words:
            return typed
        row.at(WORDS).put(line.words, "indented faint fixed")
        if line.x.limits:
            lower, upper = self._ends(line.x)
            worked = f'IFERROR(({upper}-{lower})/2,"")'
        else:
            expression = self._formulas[line.name]
            worked = f'IF(ISNUMBER({typed}),{typed},IFERROR({self._printed(expression)},""))'
            for term in amounts.added_terms(expression):
                negative = f"AND(NOT(ISNUMBER({row.at(STATED)})),IFERROR({self._printed(term)}<0,FALSE))"
                self.doubts.append((negative, f"a term in the uncertainty of {line.x.name} is negative"))
        return row.at(WORKED_AMOUNT).formula(worked, "u").relative

    def _printed(self, expression: Expression) -> str:
        return pattern(expression).format_map(self._scope)

    def _count(self, line: InputRow) -> str:
        return self._rows[line.x.name if line.is_counted else line.name].at(K).relative

    def _standard_u(self, line: InputRow, size: str) -> None:
        row, value, n = self._rows[line.name], self._scope[line.x.name].relative, self._count(line)
        how, shape, k, dof, amount, divisor = (row.at(column).relative for column in range(STATED_AS, U))
        unstated = f'"{INFINITE}"' if line.is_counted else f'IF(AND({_says(how, "SD")},{dof}=""),{n}-1,"{INFINITE}")'
        named = names_in(self._formulas[line.name]) if line.name in self._formulas else ()
        if dofs := [self._scope[name].at(NU).relative for name in named if name in self._scatters]:
            is_theirs = f'AND({dof}="",NOT(ISNUMBER({row.at(STATED).relative})),NOT({_says(how, "SD")}))'
            unstated = f"IF({is_theirs},MIN({','.join(dofs)}),{unstated})"
        formulas = {
            AMOUNT: f'{size}*IF(LEFT({how},8)="relative",ABS({value}),1)',
            DIVISOR: _divisor(how, shape, k, n),
            U: f"{amount}/{divisor}",
            NU: f"IF(ISNUMBER({dof}),{dof},{unstated})",
        }
        for column, formula in formulas.items():
            row.at(column).formula(f'IF({row.at(CHECK).relative}={OK},{formula},"")', "dof" if column == NU else "u")

    def _amount_problems(self, line: InputRow, size: str) -> Problems:
        row = self._rows[line.name]
        typed, same = row.at(STATED).relative, f"EXACT({row.at(STATED).relative},{row.at(WORDS).relative})"
        problems = [(f'{typed}=""', "enter the uncertainty (0 if exact)")]
        needs = names_in(self._formulas[line.name]) if line.name in self._formulas else ()
        if needs := tuple(n for n in dict.fromkeys((*needs, *([line.x.name] if not line.is_own else []))) if n != "pi"):
            cells = ",".join(self._scope[name].relative for name in needs)
            waiting = FOR_DATA if self._derived & {*needs} else "waiting for a value"
            problems.append((f"COUNT({cells})<{len(needs)}", waiting))
        if line.x.limits:
            problems.append((f"NOT({same})", f"it follows from the limits; type {HALF_SPAN}"))
        elif line.words:
            problems.append((f"NOT(OR(ISNUMBER({typed}),{same}))", "the formula cannot be changed here; type a number"))
        undefined = "the formula has no value" if line.words else "the uncertainty is not a number"
        return [*problems, (f"NOT(ISNUMBER({size}))", undefined), (f"{size}<0", "the uncertainty is negative")]

    def _statement_problems(self, line: InputRow) -> Problems:
        how, shape, k, dof = (self._rows[line.name].at(column).relative for column in range(STATED_AS, AMOUNT))
        sd = _says(how, "SD")
        # The tests for the statements and the distributions that use the parameter's cell.
        stated = {_says(how, own.word): own.parameter for own in STATEMENTS.values() if own.parameter}
        shaped = {f'{shape}="{name}"': own for name, own in DISTRIBUTIONS.items() if own.parameter}
        needs = stated | {test: own.parameter for test, own in shaped.items() if own.parameter}
        problems = [(none_of(how, STATED_WORDS), "choose how the uncertainty is stated")]
        if line.words and line.component:
            word = _WORD_FOR[line.component.kind, line.component.relative]
            worked = f"NOT(ISNUMBER({self._rows[line.name].at(STATED).relative}))"
            problems.append((f'AND({worked},{how}<>"{word}")', f"the formula is stated as {word}"))
        problems += [
            (none_of(shape, DISTRIBUTIONS), "choose a distribution"),
            *(
                (f"AND({_says(how, own.word)},{none_of(shape, BOUNDED)})", f"this distribution has no {own.word}")
                for own in STATEMENTS.values()
                if not own.divisor
            ),
            *(
                (f"AND({test},OR({','.join(stated)}))", f"{own.noun} is stated by its half-width or u")
                for test, own in shaped.items()
            ),
            (f'AND({shape}="lognormal",{self._scope[line.x.name].relative}<=0)', "a lognormal value must be positive"),
        ]
        bad_dof = f'AND({dof}<>"",{dof}<>"{INFINITE}",N({dof})<1)', "degrees of freedom must be 1 or more"
        if line.is_counted:
            pooled = f"OR(NOT({sd}),ISNUMBER({k}))", "this is an SD, and n is counted in the data"
            lacks_dof = f'AND({shape}="t",NOT(ISNUMBER({dof})))', "t needs degrees of freedom"
            return [*problems, pooled, bad_dof, lacks_dof]
        return [
            *problems,
            *((f"AND({test},{own.cell_check[0].format(k)})", own.cell_check[1]) for test, own in needs.items()),
            (f'AND({k}<>"",NOT(OR({",".join(needs)})))', f"this statement takes no {PARAMETER_HEADING}"),
            bad_dof,
            (f'AND({sd},N({k})=1,{dof}="")', "one reading has no SD; give degrees of freedom"),
            (f'AND({shape}="t",NOT(ISNUMBER({dof})),NOT(AND({sd},{dof}="")))', "t needs degrees of freedom"),
        ]


def _divisor(how: str, shape: str, parameter: str, n: str) -> str:
    """The formula of a row's divisor. The row's check has passed, so one case of each list needs no test."""
    shapes = [(f'{shape}="{name}"', DISTRIBUTIONS[name].formula) for name in BOUNDED if name != "arcsine"]
    of_distribution = first_case(shapes, DISTRIBUTIONS["arcsine"].formula).format(parameter)
    others = {kind: own for kind, own in STATEMENTS.items() if kind != "u"}
    with_divisor = ((own, n if kind == "sd" else parameter) for kind, own in others.items() if own.divisor)
    cases = [(_says(how, own.word), own.formula.format(cell)) for own, cell in with_divisor]
    cases += [(_says(how, own.word), of_distribution) for own in others.values() if not own.divisor]
    return first_case(cases, STATEMENTS["u"].formula)


def _says(how: str, word: str) -> str:
    """Whether the statement is this one, relative or not."""
    return f'RIGHT({how},{len(word)})="{word}"'
