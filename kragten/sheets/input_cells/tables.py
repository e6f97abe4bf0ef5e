"""A table of input cells as its workings read it: by position under the headings, so that any edit of rows is safe."""

from collections.abc import Mapping, Sequence

from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem
from kragten.sheets.input_cells.entries import Problems, entry_at


class InputTable:
    """The workings of a table.

    Row i reads whatever stands i rows under `typed`, the first heading over the input cells. A column is known by its
    key: "typed " and one of the `names`, "check", or a key of `more`, which has its heading.
    """

    def __init__(self, tab: Tab, typed: Ref, names: Sequence[str], capacity: int, more: Mapping[str, str]) -> None:
        self.tab, self.typed, self.names, self.capacity = tab, typed, list(names), capacity
        headings = {"number": "Number"}
        headings |= {f"typed {name}": typed.moved(right=i).content for i, name in enumerate(names)}
        headings |= {"check": "Check", "fault": "Number, if at fault", **more}
        self.columns = {key: i for i, key in enumerate(headings, 1)}
        self.first = tab.header(*headings.values(), left=0).moved(down=1)
        self.cell("check", -1).put("Check", "header indented")
        tab.row += capacity

    @property
    def count(self) -> str:
        return f"COUNTIF({self.span('check')},{OK})"

    @property
    def recorded(self) -> list[object]:
        """Its headings and its capacity, by which `check` finds the input cells."""
        return [[self.typed.moved(right=i) for i in range(len(self.names))], self.capacity]

    def cell(self, key: str, index: int) -> Ref:
        return self.first.moved(index, self.columns[key] - 1)

    def span(self, key: str) -> str:
        return self.cell(key, 0).to(self.cell(key, self.capacity - 1))

    def source(self, name: str) -> str:
        """A column of input cells, from its heading down."""
        return self.typed.moved(right=self.names.index(name)).downwards

    def row_number(self, number: str) -> str:
        return f"(ROW({self.typed})+{number})"

    def is_empty(self, i: int) -> str:
        return "&".join(self.cell(f"typed {name}", i).relative for name in self.names) + '=""'

    def read(self, i: int, problems: Problems, harmless: str) -> str:
        """Fill a row up to its check, and give that cell. A check that says `harmless` is no fault."""
        number = self.cell("number", i).put(float(i + 1), "value faint fixed").in_column
        for name in self.names:
            self.cell(f"typed {name}", i).formula(entry_at(self.source(name), f"{number}+1"), "value entry")
        check = self.cell("check", i).formula(first_problem([(self.is_empty(i), ""), *problems]), "status").relative
        self.cell("fault", i).formula(f'IF(OR({check}="",{check}={OK},{check}="{harmless}"),"",{number})')
        return check

    @property
    def unreadable(self) -> Problems:
        columns = [(self.source(n), self.cell(f"typed {n}", -1), self.span(f"typed {n}")) for n in self.names]
        headed = ",".join(f"EXACT(INDEX({source},1),{heading})" for source, heading, _ in columns)
        beyond = "+".join(f"COUNT({source})-COUNT({read})" for source, _, read in columns)
        return [
            (f"NOT(IFERROR(AND({headed}),FALSE))", "a heading over the data was changed or deleted; undo that"),
            (f"{beyond}>0", f"there is data below the first {self.capacity} rows, which are all that is read"),
        ]

    @property
    def first_fault(self) -> tuple[str, str]:
        first = f"MIN({self.span('fault')})"
        message = f'row "&{self.row_number(first)}&": "&INDEX({self.span("check")},{first})&"'
        return f"COUNT({self.span('fault')})>0", message
