"""The rows of a data tab's workings: what was typed, its check, and what is worked out from it."""

from kragten.model.equations import Step
from kragten.model.type_a import SAMPLE_WORDS, STANDARD_WORDS, Bracket, DataSet
from kragten.sheets.draft import Ref, Tab
from kragten.sheets.entries import entry_at
from kragten.sheets.formulas import OK, first_problem, out_of_bounds, pattern, when
from kragten.sheets.inputs import InputCells


class Rows:
    """Row i reads whatever stands i rows under `typed`, the first heading over the yellow cells."""

    def __init__(self, tab: Tab, typed: Ref, data: DataSet, capacity: int, estimated: list[str]) -> None:
        self.tab, self.data, self.capacity, self.estimated, self._typed = tab, data, capacity, estimated, typed
        self.steps = [step for step in data.steps if isinstance(step, Step)]
        self.numeric = [name for name in data.columns if not data.is_text(name)]
        bracket = data.bracket
        # With bracketing only the samples' rows count, so a typed column that is estimated needs a filtered copy.
        self.copied = [n for n in self.numeric if bracket and n in (*estimated, data.against)]
        self.worked = [*((bracket.sample, bracket.standard) if bracket else ()), *self.copied]
        self.worked += [step.name for step in self.steps]
        headings = {"number": "Number"}
        headings |= {f"typed {name}": typed.moved(right=i).content for i, name in enumerate(data.columns)}
        headings |= {"check": "Check", "fault": "Number, if at fault"}
        if bracket:
            headings |= {"before": "Standard before", "after": "Standard after"}
        headings |= {f"worked {name}": name for name in self.worked}
        if data.against:
            # LibreOffice works out adjoining columns of formulas together. Without a gap between those that lead to
            # the fit and those that follow from it, it reports a circular reference.
            headings["gap"] = ""
            headings |= {f"residual {name}": f"{name} − fit" for name in estimated}
            headings |= {f"plot {name}": f"{name}, for the chart" for name in (data.against, *estimated)}
        self.columns = {key: i for i, key in enumerate(headings, 1)}
        self.first = tab.header(*headings.values(), left=0).moved(down=1)
        self.cell("check", -1).put("Check", "header indented")
        tab.row += capacity

    def cell(self, key: str, index: int) -> Ref:
        return self.first.moved(index, self.columns[key] - 1)

    def column(self, name: str) -> str:
        return self.span(f"worked {name}" if name in self.worked else f"typed {name}")

    def span(self, key: str) -> str:
        return self.cell(key, 0).to(self.cell(key, self.capacity - 1))

    def value(self, name: str, index: int) -> str:
        return self.cell(f"worked {name}" if name in self.worked else f"typed {name}", index).relative

    def source(self, name: str) -> str:
        """A column of yellow cells, from its heading down."""
        return self._typed.moved(right=list(self.data.columns).index(name)).downwards

    def row_number(self, number: str) -> str:
        return f"(ROW({self._typed})+{number})"

    def fill(self, cells: InputCells) -> None:
        parameters = {n: str({**cells.inputs, **cells.constants}[n]) for n in self.data.parameters if n != "pi"}
        factors = {key: str(cell) for key, cell in cells.factors.items()}
        patterns = {step.name: pattern(step.expression) for step in self.steps}
        sources = {name: self.source(name) for name in self.data.columns}
        for i in range(self.capacity):
            number = self.cell("number", i).put(float(i + 1), "value faint fixed").in_column
            for name, source in sources.items():
                self.cell(f"typed {name}", i).formula(entry_at(source, f"{number}+1"), "value entry")
            check = self.cell("check", i).formula(first_problem(self._problems(i)), "status").relative
            self.cell("fault", i).formula(f'IF(OR({check}="",{check}={OK},{check}="standard"),"",{number})')
            used = f"{check}={OK}"
            if self.data.bracket:
                self._bracket(self.data.bracket, i, used)
            scope = {**parameters, **factors, **{name: self.value(name, i) for name in (*self.numeric, *self.worked)}}
            if parameters:
                used = f"AND({used},COUNT({','.join(parameters.values())})={len(parameters)})"
            for name, formula in patterns.items():
                self.cell(f"worked {name}", i).formula(when(used, f'IFERROR({formula.format_map(scope)},"undefined")'))

    def _bracket(self, bracket: Bracket, i: int, used: str) -> None:
        for key, j in (("before", i - 1), ("after", i + 1)):
            # An empty row hands on what its own neighbour is.
            own, further = self.cell(f"typed {bracket.of}", j).relative, self.cell(key, j).relative
            formula = f"IF({self._is_empty(j)},{further},{when(self._has_role(bracket, j, STANDARD_WORDS), own)})"
            self.cell(key, i).formula(formula if 0 <= j < self.capacity else '""')
        before, after = (self.cell(key, i).relative for key in ("before", "after"))
        self.cell(f"worked {bracket.sample}", i).formula(when(used, self.cell(f"typed {bracket.of}", i).relative))
        self.cell(f"worked {bracket.standard}", i).formula(when(used, f"({before}+{after})/2"))
        for name in self.copied:
            self.cell(f"worked {name}", i).formula(when(used, self.cell(f"typed {name}", i).relative))

    def _is_empty(self, i: int) -> str:
        return "&".join(self.cell(f"typed {name}", i).relative for name in self.data.columns) + '=""'

    def _has_role(self, bracket: Bracket, i: int, words: tuple[str, ...]) -> str:
        role = self.cell(f"typed {bracket.role}", i).relative
        return "OR(" + ",".join(f'LOWER(TRIM({role}))="{word}"' for word in words) + ")"

    def _problems(self, i: int) -> list[tuple[str, str]]:
        problems = [(self._is_empty(i), "")]
        for name in self.numeric:
            cell, label = self.cell(f"typed {name}", i).relative, self.data.columns[name]
            problems.append((f"NOT(ISNUMBER({cell}))", f"{name} is not a number"))
            problems += [(test, f"{name} must be {label.bounds}") for test in out_of_bounds(cell, label)]
        if len(problems) > 40:
            typed = self.first.moved(i, 1).to(self.first.moved(i, len(self.data.columns)))
            problems[1:] = [(f"COUNT({typed})<{len(self.numeric)}", "a number is missing")]
        if not (bracket := self.data.bracket):
            return problems
        neighbours = ",".join(self.cell(key, i).relative for key in ("before", "after"))
        return [
            *problems,
            (self._has_role(bracket, i, STANDARD_WORDS), "standard"),
            (f"NOT({self._has_role(bracket, i, SAMPLE_WORDS)})", "write standard or sample"),
            (f"COUNT({neighbours})<2", "a bracketing standard is missing"),
        ]
