"""The lower half of a Kragten table: from each column's difference to the combined standard uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.pairs import PairCells

U_COLUMN, LANES = FIRST + 1, FIRST + 2
R, FIRST_DIFFERENCE, SECOND_DIFFERENCE, PART = range(FIRST + 1, FIRST + 5)


@dataclass(frozen=True)
class OutputRows:
    """An output's rows in a Kragten table, each as its cell in the column of values."""

    value: Ref
    difference: Ref
    sensitivity: Ref
    square: Ref
    terms: Mapping[Ref, Ref]  # by the row in which the pair is typed
    variance: Ref
    u: Ref


@dataclass(eq=False)
class Differences:
    """A Kragten table's differences, for steps in the direction `sign`. `header` names the `lanes`."""

    tab: Tab
    header: Ref
    lanes: Mapping[str, int]  # the column of each input
    pairs: PairCells
    sign: str
    guard: Ref | None
    u: dict[str, Ref] = field(default_factory=dict)

    def across(self, row: Ref) -> str:
        return row.at(LANES).to(row.at(LANES + len(self.lanes) - 1))

    def work(self, cell: Ref, formula: str, style: str = "u") -> Ref:
        return cell.formula(when(self.guard, formula), style)

    def combine(self, name: str, unit: str, value: Ref, changes: Mapping[str, str]) -> OutputRows:
        """Add an output's rows, from the differences to u. `changes` has the formula of each input's difference."""
        tab = self.tab
        difference = tab.quantity("difference", f"Δ, the change of {name}", unit)
        sensitivity = tab.quantity("sensitivity", f"Δ / {'u' if self.sign == '+' else '(−u)'}")
        square = tab.quantity("square", "Δ², and their sum")
        for source, column in self.lanes.items():
            change, u = self.work(difference.at(column), changes[source]).relative, self.u[source]
            self.work(sensitivity.at(column), f'IF(N({u})=0,"",{self.sign.strip("+")}{change}/{u})')
            self.work(square.at(column), f"{change}^2")
        self.work(square, f"SUM({self.across(square)})")
        titles = tab.line("correlation of", "with", "", style="subheader")
        for column, title in enumerate(("2·r·Δi·Δj", "r", "Δi", "Δj", "per Δi² + Δj²"), FIRST):
            titles.at(column).put(title, "subheader right")
        terms = {pair: self._correlation_row(pair, difference) for pair in self.pairs.all}
        rows = list(terms.values())
        variance = tab.quantity("variance", "The squares and the correlation terms")
        self.work(variance, f"{square.relative}+SUM({rows[0].to(rows[-1])})")
        # Full correlation can cancel everything, and rounding then leaves a trace of either sign.
        # As a ratio and with SIGN, since IronCalc takes all numbers under 1e-16 for equal.
        total, squares = variance.relative, square.relative
        root = f"IF(SIGN({squares})=0,0,IF(ABS({total}/{squares})<=1e-14,0,SQRT({total})))"
        u = self.work(tab.quantity(f"u({name})", "Combined standard uncertainty", unit), root, "u bold")
        return OutputRows(value, difference, sensitivity, square, terms, variance, u)

    def _correlation_row(self, pair: Ref, difference: Ref) -> Ref:
        row = self.tab.quantity("")
        for column, target in ((NAME, FIRST_DIFFERENCE), (TEXT, SECOND_DIFFERENCE)):
            name = row.at(column).formula(f'IF({pair.at(column)}="","",{pair.at(column)})', "cell").relative
            position = f"MATCH({name},{self.across(self.header)},0)"
            self.work(row.at(target), f"IF(ISNUMBER({position}),INDEX({self.across(difference)},1,{position}),0)")
        r = self.work(row.at(R), f"N({pair})").relative
        a, b = row.at(FIRST_DIFFERENCE).relative, row.at(SECOND_DIFFERENCE).relative
        self.work(row, f"2*{r}*{a}*{b}")
        self.work(row.at(PART), f"IF({row.relative}=0,0,{row.relative}/({a}^2+{b}^2))")
        return row

    def bend(self, down: OutputRows, up: OutputRows, small_step: bool = False) -> Ref:
        """The cell of the non-linearity. Comparing the u of +u and −u is not enough: x² at 0 gives one u both ways."""
        row = self.tab.quantity("curvature", "Δ(+u) + Δ(−u); zero for a linear model")
        for column in self.lanes.values():
            self.work(row.at(column), f"{up.difference.at(column).relative}+{down.difference.at(column).relative}")
        doubled = "*2" if small_step else ""  # a small step up has none of the curvature in it
        gap = f"MAX(ABS({up.u}-{down.u}),SQRT(SUMSQ({self.across(row)})){doubled})"
        fraction = f"IF({gap}<=1e-13*ABS({up.value}),0,{gap}/MAX({up.u},{gap}))"
        row = self.tab.quantity("non-linearity", "The curvature or the change in u, against u")
        return self.work(row, fraction, "share")
