"""The rows of a data tab's workings: what was typed, its check, and what is worked out from it."""

from collections.abc import Mapping

from kragten.model.data_set import SAMPLE_WORDS, STANDARD_WORDS, WEIGHT, Bracket, DataSet
from kragten.model.equations import Step
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem, literally, out_of_bounds, pattern, when
from kragten.sheets.input_cells.entries import Problems
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.tables import InputTable

EMPTY = "enter the data"
PARTS = ("between", "within")  # of a reading's deviation from the mean of all
_MOST_TESTS = 40  # of a row; each takes one of the 64 levels to which Excel nests functions


def printed_rows(data: DataSet, capacity: int) -> int:
    return min(capacity, max(len(data.rows), 25))


class DataRows(InputTable):
    """Data that estimate nothing are lists of responses, which may differ in length and may be empty."""

    def __init__(self, tab: Tab, typed: Ref, data: DataSet, capacity: int) -> None:
        self.data = data
        self.printed = printed_rows(data, capacity)
        self.is_grouped: Ref | None = None  # for an optional column of groups, the cell that says whether it makes any
        self.steps = [step for step in data.steps if isinstance(step, Step)]
        self.numeric = [name for name in data.columns if not data.is_text(name)]
        bracket, wanted = data.bracket, (*data.estimated, data.against, data.fit.u_y, data.fit.u_x)
        wanted += tuple(how.column for how in data.statistics.values())
        # With bracketing only the samples' rows count, so a typed column that is estimated needs a filtered copy.
        self.copied = [n for n in self.numeric if bracket and n in wanted]
        self.worked = [*((bracket.sample, bracket.standard) if bracket else ()), *self.copied]
        self.worked += [step.name for step in self.steps]
        headings = {"before": "Standard before", "after": "Standard after"} if bracket else {}
        headings |= {f"worked {name}": name for name in self.worked}
        headings |= {"rule": "Weight by rule"} if data.weights else {}
        if data.by:
            headings |= {"label": "Group", "first": "Its first number"}
            headings |= {"group before": "Group before", "group after": "Group after"} if bracket else {}
            headings |= {f"mean {name}": f"{name}, mean of the group" for name in data.estimated}
        if data.has_single_by_group:
            headings |= {"size": "Size of the group"}
            headings |= {f"{part} {name}": f"{name}, {part} groups" for name in data.estimated for part in PARTS}
        super().__init__(tab, typed, list(data.columns), capacity, headings)

    def column(self, name: str) -> str:
        return self.span(f"worked {name}" if name in self.worked else f"typed {name}")

    def observations(self, name: str) -> str:
        """The values of a column, or with groups their means."""
        return self.span(f"mean {name}") if self.data.by else self.column(name)

    def value(self, name: str, index: int) -> str:
        return self.cell(f"worked {name}" if name in self.worked else f"typed {name}", index).relative

    def scope(self, index: int) -> dict[str, str]:
        return {name: self.value(name, index) for name in (*self.numeric, *self.worked)}

    def parameters(self, cells: InputCells) -> dict[str, str]:
        """The cells of the inputs, constants and conversions that enter the rows."""
        named = {n: {**cells.inputs, **cells.constants}[n] for n in self.data.parameters if n != "pi"}
        return {name: str(cell) for name, cell in {**named, **cells.factors}.items()}

    def fill(self, given: Mapping[str, str], patterns: Mapping[str, str] | None = None) -> None:
        """Fill the rows. `given` is what `parameters` gives, and `patterns` take the place of the steps' own."""
        parameters = {name: cell for name, cell in given.items() if name in self.data.parameters}
        patterns = patterns or {step.name: pattern(step.expression) for step in self.steps}
        for i in range(self.capacity):
            used = f"{self.read(i, self._problems(i), 'standard')}={OK}"
            if self.data.bracket:
                self._bracket(self.data.bracket, i, used)
            if self.data.by:
                self._group(i, used)
            scope = {**given, **self.scope(i)}
            if parameters:
                used = f"AND({used},COUNT({','.join(parameters.values())})={len(parameters)})"
            for name, formula in patterns.items():
                key = "rule" if name == WEIGHT else f"worked {name}"
                self.cell(key, i).formula(when(used, f'IFERROR({formula.format_map(scope)},"undefined")'))
            if self.data.weights:
                rule = self.cell("rule", i).relative
                is_at_zero = f'AND({rule}="undefined",{scope[self.data.against]}=0)'
                self.cell(f"worked {WEIGHT}", i).formula(f"IF({is_at_zero},MAX({self.span('rule')}),{rule})")

    def _group(self, i: int, used: str) -> None:
        # The sign keeps a label from being taken for a number.
        typed = self.cell(f"typed {self.data.by}", i).relative
        label = self.cell("label", i).formula(when(used, f'"#"&LOWER(TRIM({typed}))'), "value faint").relative
        found = f"MATCH({literally(label)},{self.span('label')},0)"
        if self.is_grouped:
            found = f"IF({self.is_grouped},{found},{self.cell('number', i).in_column})"
        first = self.cell("first", i).formula(when(used, found)).relative
        for key, j in (("group before", i - 1), ("group after", i + 1)) if self.data.bracket else ():
            own = f'"#"&LOWER(TRIM({self.cell(f"typed {self.data.by}", j).relative}))'
            formula = f"IF({self.is_empty(j)},{self.cell(key, j).relative},{own})"
            self.cell(key, i).formula(formula if 0 <= j < self.capacity else '""', "value faint")
        for name in self.data.estimated:
            mean = f'IFERROR(AVERAGEIF({self.span("first")},{first},{self.column(name)}),"")'
            self.cell(f"mean {name}", i).formula(when(f"{first}={self.cell('number', i).in_column}", mean))
        if self.data.has_single_by_group:
            self.cell("size", i).formula(when(used, f"COUNTIF({self.span('first')},{first})"))
            for name in self.data.estimated:
                mean = f"INDEX({self.observations(name)},{first})"
                parts = f"{mean}-AVERAGE({self.column(name)})", f"{self.value(name, i)}-{mean}"
                for part, formula in zip(PARTS, parts, strict=True):
                    self.cell(f"{part} {name}", i).formula(when(used, f'IFERROR({formula},"")'))

    @property
    def grouping(self) -> str:
        """Whether there is more than one label. A standard may have none."""
        labels, typed = self.span("label"), f"TRIM({self.span(f'typed {self.data.by}')})"
        first = f"INDEX({labels},MATCH({OK},{self.span('check')},0))"
        return f'IFERROR(SUMPRODUCT(--({labels}&{typed}<>""),--("#"&{typed}<>{first}))>0,FALSE)'

    @property
    def unlabelled(self) -> Problems:
        """The test of an optional column of groups, which must be filled in all rows or none."""
        if not self.is_grouped:
            return []
        place = f'MATCH("#",{self.span("label")},0)'
        message = f'row "&{self.row_number(place)}&": {self.data.by} is empty'
        return [(f"AND({self.is_grouped},ISNUMBER({place}))", message)]

    @property
    def bracketed_across_groups(self) -> str:
        own = self.span("label")
        tests = (f'({own}<>"")*({x}<>"#")*({x}<>{own})' for x in map(self.span, ("group before", "group after")))
        return f"SUMPRODUCT({'+'.join(tests)})>0"

    def status(self, problems: Problems) -> str:
        """Why the rows cannot be used, or else "ok". `problems` are tried when each row is in order."""
        opening = self.unreadable
        if not self.data.is_list:
            filled = f'COUNTIF({self.span("check")},"standard")+{self.count}+COUNT({self.span("fault")})'
            opening.append((f"{filled}=0", EMPTY))
        worked = [(step.name, self.column(step.name)) for step in self.steps]
        problems = [
            *((f'COUNTIF({column},"undefined")>0', self._undefined(name, column)) for name, column in worked),
            *((f"COUNT({column})<{self.count}", "waiting for the inputs that enter the rows") for _, column in worked),
            *problems,
        ]
        return first_problem([*opening, self.first_fault, *problems])

    def _undefined(self, name: str, column: str) -> str:
        row = self.row_number(f'MATCH("undefined",{column},0)')
        return f'row "&{row}&": {name} is undefined'

    def _bracket(self, bracket: Bracket, i: int, used: str) -> None:
        for key, j in (("before", i - 1), ("after", i + 1)):
            # An empty row hands on what its own neighbour is.
            own, further = self.cell(f"typed {bracket.of}", j).relative, self.cell(key, j).relative
            formula = f"IF({self.is_empty(j)},{further},{when(self._has_role(bracket, j, STANDARD_WORDS), own)})"
            self.cell(key, i).formula(formula if 0 <= j < self.capacity else '""')
        before, after = (self.cell(key, i).relative for key in ("before", "after"))
        self.cell(f"worked {bracket.sample}", i).formula(when(used, self.cell(f"typed {bracket.of}", i).relative))
        self.cell(f"worked {bracket.standard}", i).formula(when(used, f"({before}+{after})/2"))
        for name in self.copied:
            self.cell(f"worked {name}", i).formula(when(used, self.cell(f"typed {name}", i).relative))

    def _has_role(self, bracket: Bracket, i: int, words: tuple[str, ...]) -> str:
        role = self.cell(f"typed {bracket.role}", i).relative
        return "OR(" + ",".join(f'LOWER(TRIM({role}))="{word}"' for word in words) + ")"

    def _problems(self, i: int) -> list[tuple[str, str]]:
        problems = []
        for name in self.numeric:
            cell, label = self.cell(f"typed {name}", i).relative, self.data.columns[name]
            is_wrong = f"NOT(ISNUMBER({cell}))" if not self.data.is_list else f'AND({cell}<>"",NOT(ISNUMBER({cell})))'
            problems.append((is_wrong, f"{name} is not a number"))
            problems += [(test, f"{name} must be {label.bounds}") for test in out_of_bounds(cell, label)]
        if len(problems) > _MOST_TESTS:
            typed = self.first.moved(i, 1).to(self.first.moved(i, len(self.data.columns)))
            problems = [(f"COUNT({typed})<{len(self.numeric)}", "a number is missing")]
        by = "" if self.data.optional else self.data.by
        unlabelled = [(f'TRIM({self.cell(f"typed {by}", i).relative})=""', f"{by} is empty")] if by else []
        if not (bracket := self.data.bracket):
            return problems + unlabelled
        neighbours = ",".join(self.cell(key, i).relative for key in ("before", "after"))
        return [
            *problems,
            (self._has_role(bracket, i, STANDARD_WORDS), "standard"),
            (f"NOT({self._has_role(bracket, i, SAMPLE_WORDS)})", "write standard or sample"),
            (f"COUNT({neighbours})<2", "a bracketing standard is missing"),
            *unlabelled,
        ]
