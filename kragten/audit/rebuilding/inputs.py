"""A budget's lines as the inputs of a model, and the places where they enter its formulas."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from kragten.audit.budget import Line, SheetBudget
from kragten.audit.formulas.graph import SAME, Graph, close
from kragten.audit.formulas.points import Input, Subexpression, sealed_in
from kragten.audit.formulas.products import gain_of, walk
from kragten.audit.formulas.roots import root_in
from kragten.audit.formulas.walks import reach
from kragten.audit.reading.lines import described, plain_line
from kragten.audit.rebuilding.draft import INPUTS, STEPS, DraftQuantity, ModelDraft
from kragten.audit.rebuilding.equations import Sites, Writer
from kragten.audit.rebuilding.names import component_names
from kragten.audit.rebuilding.statements import statement, tidied
from kragten.audit.wording import gap_sentence
from kragten.cells.address import Cell
from kragten.common.errors import KragtenError
from kragten.common.findings import places
from kragten.model.fields import Document

_DEEPEST = 6  # budgets within budgets
_MOST_COMPONENTS = 50  # that an input of a model may have
_LARGEST_WORKING = 8  # cells behind an exact number that are kept as steps; of more, only the number is


class Part(NamedTuple):
    """A line, of which `times` the u is a component of an input."""

    line: Line
    times: float


@dataclass
class Carrier:
    """Carries one budget over, with those that it takes in. `budget_of` finds the budget of a result."""

    graph: Graph
    draft: ModelDraft
    budget_of: Callable[[Cell], SheetBudget | None]
    sites: Sites = field(default_factory=Sites)
    departures: dict[Cell, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    _uses: Counter[Cell] = field(default_factory=Counter)

    def as_result(self, budget: SheetBudget) -> str:
        """The symbol of its result."""
        assert budget.result
        self._enter(budget, budget.result, 0)
        return self.written(budget.result)

    def as_sum(self, budget: SheetBudget) -> str:
        """The symbol of the sum of its lines, each with the sheet's own coefficient."""
        terms = self._loose(budget, budget.sources, budget.gain, symbols := dict[Line, str]())
        self._correlate(budget, symbols)
        if not terms:
            raise KragtenError("none of its lines has a figure")
        return self.draft.symbol(DraftQuantity(STEPS, budget.u_cell, terms.removeprefix(" + ").strip(), "sum"))

    def take(self, inputs: Mapping[Cell, float]) -> None:
        """Inputs that the user has named, each with its u."""
        for cell, u in inputs.items():
            quantity = DraftQuantity(INPUTS, cell, {"value": self.graph.value(cell), "u": u})
            self.sites.inputs[cell] = self.draft.symbol(quantity)

    def written(self, result: Cell) -> str:
        try:
            return self._written(result, self._constants(result))
        except KragtenError:  # a function that takes only plain numbers may have met a constant
            return self._written(result, self._of_brackets())

    def _written(self, result: Cell, constants: Sequence[Cell]) -> str:
        self.departures.clear()
        symbol = Writer(self.graph, self.draft, self.sites, constants, self.departures).output(result)
        needed = self.draft.needed_by([symbol])
        if all(quantity.section != INPUTS for quantity in needed.values()):
            raise KragtenError(f"{self.graph.book.label(result)} depends on none of the inputs")
        label, own = self.graph.book.label, self.draft.quantities
        if idle := [label(own[x].cell) for x in self.sites.inputs.values() if x not in needed]:
            self.remarks.append(f"{label(result)} does not depend on {places(idle)}, or only through another input.")
        return symbol

    def _enter(self, budget: SheetBudget, top: Cell, depth: int) -> None:
        assert budget.result and budget.model
        by_input, symbols = defaultdict[Input, list[Line]](list), dict[Line, str]()
        for line in budget.sources:
            if line.input is not None:
                by_input[line.input].append(line)
        for x, lines in by_input.items():
            if inner := self._inner(budget, x, lines, top) if depth < _DEEPEST else None:
                self._enter(inner, top, depth + 1)
            else:
                symbols |= dict.fromkeys(lines, self._input(budget, x, lines, set(by_input)))
        is_relative = budget.relative or any(f.cell == budget.result and f.power == 1 for f in walk(budget.outer))
        gain = budget.gain / (abs(budget.value) if is_relative else 1.0)
        if terms := self._loose(budget, [line for line in budget.sources if line.input is None], gain, symbols):
            form = f"{{}} * (1{terms})" if is_relative else f"{{}}{terms}"
            self.sites.corrections.setdefault(budget.result, []).append(form)
        self._correlate(budget, symbols)

    def _inner(self, budget: SheetBudget, x: Input, lines: list[Line], top: Cell) -> SheetBudget | None:
        """The budget that gives an input its u. The sheet takes that as independent, so it must share no input."""
        graph, crossed = self.graph, {budget.lines[i] for cross in budget.crosses for i in cross.pair}
        if isinstance(x, Subexpression) or lines[1:] or lines[0] in crossed:
            return None
        inner = next(filter(None, map(self.budget_of, graph.aliases(x))), None)
        if not inner or not inner.result or not close(inner.root.value * inner.gain, budget.standard_u(lines[0])):
            return None
        if not all(inner.is_right(line, SAME) for line in inner.tied):
            return None
        own = {cell for line in inner.tied for cell in _cells_of(line.input)}
        others = {cell for line in budget.tied if line.input != x for cell in _cells_of(line.input)}
        others.update(cell for site in self.sites.inputs for cell in _cells_of(site))
        if own.isdisjoint(graph.upstream(top, {inner.result})) and others.isdisjoint(graph.upstream(inner.result)):
            return inner
        self.remarks.append(gap_sentence(graph, "dependent", x, budget.u_cell))
        return None

    def _input(self, budget: SheetBudget, x: Input, lines: list[Line], others: set[Input]) -> str:
        """A step that has other inputs behind it stays a step, and gets a correction of 0."""
        assert budget.model
        first, behind = lines[0], budget.model.behind(x)
        has_others = any(behind.issuperset(_cells_of(other)) for other in others - {x})
        is_step = has_others and x not in budget.model.held
        value = 0.0 if is_step else first.value
        parts = [Part(replace(x, per=0.0), abs(x.value) / x.per) if is_step and x.per else Part(x, 1.0) for x in lines]
        role = "correction" if is_step else "bracket" if isinstance(x, Subexpression) else ""
        symbol = self._stated(budget, first.cell if isinstance(x, Subexpression) else x, value, parts, role)
        if is_step:
            self.sites.corrections.setdefault(x, []).append(f"{{}} + {symbol}")
        else:
            self.sites.inputs[x] = symbol
        return symbol

    def _loose(self, budget: SheetBudget, lines: Sequence[Line], gain: float, symbols: dict[Line, str]) -> str:
        """The lines that belong to no input of a formula, as terms of a sum. Each is an input with the value 0."""
        terms = []
        for line in lines:
            if size := tidied(gain * gain_of(line.sensitivity)) if line.size else 0.0:
                self._uses[line.cell] += 1  # one figure may be that of several independent lines
                symbols[line] = self._stated(budget, line.cell, 0.0, [Part(line, 1.0)], "line", self._uses[line.cell])
                sign = "-" if line.way < 0 else "+"
                terms.append(f" {sign} {symbols[line]}" if size == 1 else f" {sign} {size!r} * {symbols[line]}")
        return "".join(terms)

    def _stated(
        self, budget: SheetBudget, cell: Cell, value: float, parts: list[Part], role: str, apart: object = None
    ) -> str:
        dofs = {a.named: a.nu for one in budget.freedom[:1] for a in one.addends if a.named}
        opened = [own for part in parts for own in _components(self.graph, part, 0)]
        parts, entry = opened if len(opened) <= _MOST_COMPONENTS else parts, dict[str, object](value=value)
        components: Document = {}
        for part, name in zip(parts, component_names(self.graph, [part.line.cell for part in parts]), strict=True):
            own = statement(self.graph, *part, None if "values" in entry else value, dofs)
            if "values" in own:
                entry = own
            else:
                components[name] = own
        entry |= next(iter(components.values()), {}) if len(parts) == 1 else {"components": components}
        amounts = dict.fromkeys(self.graph.name(part.line.cell, cell) for part in parts if part.line.cell != cell)
        comment = f"its uncertainty from {', '.join(amounts)}" if amounts else ""
        quantity = DraftQuantity(INPUTS, cell, entry, role, comment)
        return self.draft.symbol(quantity, (apart, budget.crosses and budget.root.cell))

    def _correlate(self, budget: SheetBudget, symbols: Mapping[Line, str]) -> None:
        """A line's r becomes that of its whole input, with the same covariance."""

        def share(line: Line) -> float:
            own = (budget.standard_u(other) for other, symbol in symbols.items() if symbol == symbols[line])
            return budget.standard_u(line) / (math.hypot(*own) or 1.0)

        found = defaultdict[tuple[str, str], float](float)
        for cross in budget.crosses:
            a, b = (budget.lines[i] for i in cross.pair)
            if a in symbols and b in symbols and symbols[a] != symbols[b]:
                found[min(symbols[a], symbols[b]), max(symbols[a], symbols[b])] += cross.r * share(a) * share(b)
        self.draft.correlations |= {pair: tidied(r) for pair, r in found.items()}

    def _of_brackets(self) -> list[Cell]:
        """The typed cells of the subexpressions, which must write themselves for those to be recognised."""
        sites = (*self.sites.inputs, *self.sites.corrections)
        cells = dict.fromkeys(cell for x in sites if isinstance(x, Subexpression) for cell in x.cells)
        return [cell for cell in cells if self.graph.upstream(cell).keys().isdisjoint(sites)]

    def _constants(self, result: Cell) -> list[Cell]:
        graph, sites = self.graph, {*self.sites.inputs, *self.sites.corrections}
        in_brackets = {cell for x in sites if isinstance(x, Subexpression) for cell in x.cells}

        def is_a_step(cell: Cell) -> bool:
            """One that moves with an input, or a short working of exact numbers."""
            behind = graph.upstream(cell)
            if not sites.isdisjoint(behind) or (cell not in in_brackets and not in_brackets.isdisjoint(behind)):
                return True
            return 1 < len(behind) <= _LARGEST_WORKING and not any(sealed_in(graph.trace(own)) for own in behind)

        cells = reach([result], lambda c: graph.sources(c) if c not in self.sites.inputs and is_a_step(c) else ())
        return [cell for cell in cells if cell not in sites and not is_a_step(cell)]


def _cells_of(x: Input | None) -> tuple[Cell, ...]:
    return x.cells if isinstance(x, Subexpression) else (x,) if x else ()


def _components(graph: Graph, part: Part, depth: int) -> Iterator[Part]:
    """Those of a u that is itself the root of a plain sum of squares; of any other, only that."""
    line = part.line
    cell = line.amount and line.amount.cell
    root = root_in(graph, graph.origin(cell)) if cell and depth < _DEEPEST and line.divisor == 1 else None
    lines = described(graph, [plain_line(graph, term) for term in root.terms if term.value]) if root else []
    whole = math.hypot(*(own.size for own in lines))
    if not root or len(lines) < 2 or not close(whole * root.multiplier, gain_of(line.u)):
        yield part
        return
    for own in lines:
        times = part.times * root.multiplier * gain_of(own.sensitivity)
        yield from _components(graph, Part(replace(own, per=line.per), times), depth + 1)
