"""The second-order terms of GUM 5.1.2 as formulas, from the model at small steps of one input or of two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from kragten.model.equations import Step
from kragten.model.expression import Call, Chain, Expression, Name, parts
from kragten.model.model import Model
from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, Draft, Ref
from kragten.sheets.drafting.formulas import pattern, when
from kragten.sheets.method.differences import U_COLUMN
from kragten.sheets.method.table import KragtenBlock

MAX_PAIRS = 300
STEP = 0.1  # of u: small enough to give derivatives, and large enough that rounding does not swamp the third
Pair = frozenset[str]  # of one name, if the model is curved in that input alone
Point = tuple[tuple[str, int], ...]  # the inputs that are moved, each by so many steps


def can_be_live(model: Model) -> bool:
    """Whether the terms can be formulas: the GUM's needs independent inputs, and Newton's steps would be too many."""
    if any(model.correlations.values()) or any(len(data.estimates) > 1 for data in model.datasets):
        return False
    return all(isinstance(stage, Step) for stage in model.stages) and len(_meetings(model, model.outputs)) <= MAX_PAIRS


@dataclass(frozen=True)
class _Reach:
    inputs: frozenset[str] = frozenset()
    pairs: frozenset[Pair] = frozenset()


def _meetings(model: Model, outputs: Sequence[str] | Mapping[str, object]) -> list[tuple[str, ...]]:
    """The pairs of inputs that meet in a product or a function. For all others the second derivative is zero."""
    known = {name: _Reach(frozenset([name])) for name in model.inputs}
    for step in model.stages:
        assert isinstance(step, Step)
        known[step.name] = _reach(step.expression, known)
    order = {name: i for i, name in enumerate(model.inputs)}
    pairs = {pair for name in outputs for pair in known[name].pairs}
    return sorted((tuple(sorted(pair, key=order.__getitem__)) for pair in pairs), key=lambda p: [order[n] for n in p])


def _reach(node: Expression, known: Mapping[str, _Reach]) -> _Reach:
    if isinstance(node, Name):
        return known.get(node.name, _Reach())
    found = [_reach(part, known) for part in parts(node)]
    inputs = frozenset().union(*(part.inputs for part in found))
    meeting: list[tuple[frozenset[str], frozenset[str]]] = []
    if isinstance(node, Call) and node.function != "neg":
        meeting.append((inputs, inputs))
    elif isinstance(node, Chain) and not node.is_sum:
        meeting += [(a.inputs, b.inputs) for i, a in enumerate(found) for b in found[:i]]
        meeting += [(a.inputs, a.inputs) for a, (sign, _) in zip(found[1:], node.rest, strict=True) if sign == "/"]
    pairs = frozenset(frozenset(pair) for a, b in meeting for pair in product(a, b))
    return _Reach(inputs, pairs.union(*(part.pairs for part in found)))


class _Points:
    """A row for each point at which the model is worked out, made when it is first asked for."""

    def __init__(self, draft: Draft, table: KragtenBlock, valid: Ref) -> None:
        self._table, self._valid, self._rows = table, valid, dict[Point, dict[str, Ref]]()
        self._steps = [stage for stage in table.model.stages if isinstance(stage, Step)]
        self._tab = tab = draft.tab("Workings (Second order)", (16.0, 16.0), is_filed=False)
        tab.title("Workings: Second order", f"The model with one or two inputs moved, in steps of {STEP:g} u.")
        tab.header("Moved", "and", "First input", "Second input", *(step.name for step in self._steps), left=2)
        tab.frozen, tab.printed_rows = (tab.row - 1, 2), 45

    def change(self, output: str, *point: tuple[str, int]) -> str:
        if point not in self._rows:
            self._rows[point] = self._row(point)
        return f"({self._rows[point][output]}-{self._table.rows[output]})"

    def _row(self, point: Point) -> dict[str, Ref]:
        table, row = self._table, self._tab.line(*(f"{name} {times:+d}" for name, times in point))
        cells: dict[str, Ref] = {}
        for column, (name, times) in enumerate(point, TEXT + 1):
            moved = f"{table.rows[name]}{times * STEP:+g}*{table.rows[name].at(U_COLUMN)}"
            cells[name] = row.at(column).formula(when(self._valid, moved))
        for column, step in enumerate(self._steps, TEXT + 3):
            scope = {**table.scope(step.needs, None), **{name: cell.relative for name, cell in cells.items()}}
            cells[step.name] = row.at(column).formula(when(self._valid, pattern(step.expression).format_map(scope)))
        return cells


def place_second_order(draft: Draft, table: KragtenBlock, valid: Ref) -> dict[str, Ref]:
    """Lay out the terms. Gives the cell of each output's u with them, which holds text where there is none."""
    tab = draft.tab("Second order")
    tab.title(
        "Second-order terms",
        "GUM 5.1.2, note: for independent inputs, u² gains (½ fᵢⱼ² + fᵢ fᵢⱼⱼ) uᵢ² uⱼ² for each i and j. The "
        "derivatives f are central differences. Only inputs that meet in a product or a function have a term.",
    )
    points, pairs = _Points(draft, table, valid), table.cells.pairs.typed
    independent = f"SUMSQ({pairs[0].to(pairs[-1])})=0"
    found = {}
    for name, label in table.model.outputs.items():
        tab.heading(name)
        first = tab.header("Input", "With", "", "fᵢ uᵢ", "fᵢⱼ uᵢ uⱼ", "Third order", "Part of u²").moved(down=1)
        rows = {x: tab.quantity(table.cells.labels[x], "first order") for x in table.lanes}
        slopes = {x: _slope_row(row, points, name, x, valid) for x, row in rows.items()}
        for pair in _meetings(table.model, [name]):
            labels = [table.cells.labels[x] for x in pair]
            _term_row(tab.quantity(labels[0], labels[-1]), _derivatives(points, name, pair, slopes), len(pair), valid)
        total = f"SUM({first.at(FIRST + 3).to(Ref(tab, tab.row - 1, FIRST + 3))})"
        u = f'IF({independent},IFERROR(SQRT({total}),"undefined"),"not for correlated inputs")'
        total_row = tab.quantity(f"u({name})", "With second-order terms", label.unit)
        found[name] = total_row.formula(when(valid, u), "u bold")
    return found


def _slope_row(row: Ref, points: _Points, output: str, x: str, valid: Ref) -> Ref:
    up, down, far_up, far_down = (points.change(output, (x, times)) for times in (1, -1, 2, -2))
    row.formula(when(valid, f"(8*({up}-{down})-({far_up}-{far_down}))/{12 * STEP:g}"), "u")
    for column in (FIRST + 1, FIRST + 2):
        row.at(column).put(None, "value")
    row.at(FIRST + 3).formula(when(valid, f"{row.relative}^2"), "u")
    return row


def _derivatives(points: _Points, output: str, pair: Sequence[str], slopes: Mapping[str, Ref]) -> tuple[str, str]:
    """fᵢⱼ uᵢ uⱼ, and the products of first and third derivatives that belong to the pair."""

    def across(x: str, times: int = 1) -> str:
        return f"({points.change(output, (x, times))}-{points.change(output, (x, -times))})"

    if len(pair) == 1:
        [x] = pair
        second = f"({points.change(output, (x, 1))}+{points.change(output, (x, -1))})/{STEP**2:g}"
        return second, f"{slopes[x]}*({across(x, 2)}-2*{across(x)})/{2 * STEP**3:g}"
    x, z = pair
    pp, pm, mp, mm = (points.change(output, (x, i), (z, j)) for i, j in product((1, -1), repeat=2))
    by_x, by_z = f"({pp}+{pm}-{mp}-{mm})/2-{across(x)}", f"({pp}-{pm}+{mp}-{mm})/2-{across(z)}"
    return f"({pp}-{pm}-{mp}+{mm})/{4 * STEP**2:g}", f"({slopes[x]}*({by_x})+{slopes[z]}*({by_z}))/{STEP**3:g}"


def _term_row(row: Ref, derivatives: tuple[str, str], inputs: int, valid: Ref) -> None:
    """Fill the row of one term. A pair of two inputs stands for both i, j and j, i."""
    row.put(None, "value").at(NAME).put(row.at(NAME).content, "cell")
    second, third = (row.moved(right=i).formula(when(valid, x), "u").relative for i, x in enumerate(derivatives, 1))
    row.at(FIRST + 3).formula(when(valid, f"{second}^2{'/2' if inputs == 1 else ''}+{third}"), "u")
