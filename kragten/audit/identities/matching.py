"""Sorting a root's terms into those that fit one result's derivatives, those that do not, and those of no input."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, Offset, close, moved, offset, remembered
from kragten.audit.formulas.labels import is_marked_relative
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.roots import Root, Term, root_in
from kragten.audit.identities.lines import BESIDE, EXACTLY, NEARLY, Line, Reading, line_for, lines_of, readings_of
from kragten.audit.identities.pairing import Pairing, is_a_pair
from kragten.audit.identities.points import STEADY, Model, model_of
from kragten.audit.identities.scales import Scale, scales_of
from kragten.audit.roles.degrees import degree_of
from kragten.audit.roles.readings import is_scatter_of
from kragten.cells.address import Cell

_TOUCHING = {DOWN, RIGHT}


def pair(model: Model, root: Root, terms: Sequence[Term], shown: Sequence[Cell], told: bool) -> Pairing | None:
    found = _Matching(model, root, terms, shown).pairing(told)
    # An input may itself be worked out from another. The author's derivatives then hold each of them fixed.
    held = frozenset(line.x for line in found.lines if model.graph.sources(line.x))
    if held and found.wrong and found.right:
        again = _Matching(model_of(model.graph, model.result, held), root, terms, shown).pairing(told)
        found = again if len(again.right) >= len(found.right) else found
    return found if is_a_pair(found, len(terms)) else None


@remembered
def _is_combined_for(graph: Graph, u_cell: Cell | None, x: Cell) -> bool:
    """Whether the cell holds the absolute uncertainty of x, as the root of a budget of its own."""
    root = u_cell and root_in(graph, graph.origin(u_cell))
    if not root or not graph.sources(x):
        return False
    found = pair(model_of(graph, x, frozenset()), root, [t for t in root.terms if t.product.named], [root.cell], False)
    return found is not None and not found.scale.supposed and bool(found.right)


def _distinct(lines: list[Line]) -> int:
    """So many terms, each with an input of its own."""
    return min(len({line.x for line in lines}), len({line.reading.term for line in lines}))


class _Matching:
    def __init__(self, model: Model, root: Root, terms: Sequence[Term], shown: Sequence[Cell]) -> None:
        self._model, self._graph, self._root, self._shown = model, model.graph, root, shown
        scales = scales_of(model, root)
        self._readings = [list(readings_of(model, term)) for term in terms]
        self._options = [[x for reading in own for x in lines_of(model, reading, scales)] for own in self._readings]
        self._graph.spend(2 * len(scales) * sum(map(len, self._options)))
        self._scale = max(scales, key=self._support)
        self._place = self._usual_place()

    def _fitting(self, scale: Scale) -> list[list[Line]]:
        return [
            [x for x in lines if x.reading.size and x.fitting_u(scale, EXACTLY) is not None] for lines in self._options
        ]

    def _support(self, scale: Scale) -> tuple[int, ...]:
        """How many terms fit it in a telling way, how many at all, and how many follow a derivative."""
        fitting = self._fitting(scale)
        telling = sum(any(line.is_telling(scale) for line in lines) for lines in fitting)
        following = sum(any(line.is_telling(scale) for line in lines) for lines in self._options)
        absolute = sum(any(not line.relative for line in lines) for lines in fitting)
        applied = scale.names_result and not scale.supposed
        return telling, scale.names_result and telling > 0, following, sum(map(bool, fitting)), applied, absolute

    def _places(self, line: Line) -> list[Offset]:
        u_cell = line.reading.u_cell
        return [offset(cell, u_cell) for cell in self._model.inputs[line.x]] if u_cell else []

    def _owner(self, reading: Reading, place: Offset | None) -> Cell | None:
        return self._model.shown_in.get(moved(reading.u_cell, place, -1)) if place and reading.u_cell else None

    def _usual_place(self) -> Offset | None:
        """Close by, most terms must have an input of their own there. Far off, the fits have to show it too."""
        fitting: dict[Offset, list[Line]] = {}
        for line in (line for lines in self._fitting(self._scale) for line in lines):
            for place in self._places(line):
                fitting.setdefault(place, []).append(line)
        stated = [own for own in self._readings if not own or own[-1].u_cell]
        near = {p for lines in self._options for line in lines for p in self._places(line) if p in BESIDE}
        scores = {}
        for place in filter(self._stays_in_sample, sorted(near | {p for p, x in fitting.items() if len(x) > 1})):
            fits = _distinct(fitting.get(place, []))
            telling = _distinct([line for line in fitting.get(place, ()) if line.is_telling(self._scale)])
            owners = {next(filter(None, (self._owner(r, place) for r in own)), None) for own in stated} - {None}
            of_result = moved(self._model.result, place) in self._shown  # the result has its own u there too
            most, every = 2 * len(owners) + telling + of_result > len(stated), len(owners) == len(stated)
            if place in BESIDE:
                shown = telling > 1 or every or (most and (telling or fits > 1))
            else:
                shown = fits > 1 and (2 * telling >= len(stated) or (every and 2 * fits > len(stated)))
            if shown:
                scores[place] = len(owners) + fits, telling, place in BESIDE, -abs(place[1]) - abs(place[2])
        self._graph.spend(3 * len(stated) * len(near))
        return max(scores, key=scores.__getitem__, default=None)

    def _stays_in_sample(self, place: Offset) -> bool:
        """Where the root has a copy of itself, each u has another sample's figure, and not its value."""
        return relative(self._graph, moved(self._root.cell, place, -1)) != relative(self._graph, self._root.cell)

    def pairing(self, told: bool) -> Pairing:
        placed = [self._at_place(readings) for readings in self._readings]
        taken = {line.x for lines in placed if (line := self._best_fit(lines, EXACTLY))}
        right, wrong, misread = [], [], dict[Line, Cell]()
        for lines, own in zip(self._options, placed, strict=True):
            if line := self._best_fit(own, EXACTLY):
                right.append(line)
            elif line := self._best_fit([x for x in lines if self._stands_alone(x, own, taken)], EXACTLY):
                if proper := self._other_u(line, bool(own)):
                    misread[line] = proper
                else:
                    right.append(line)
            elif line := self._best_fit([x for x in (*own, *lines) if self._may_be_rough(x, own)], NEARLY):
                right.append(line)
            elif line := self._misfit(lines, own):
                wrong.append(line)
        return self._with_relative_ones_apart(
            Pairing(self._model, self._root, self._shown, self._scale, self._place, right, wrong, misread, told)
        )

    def _at_place(self, readings: list[Reading]) -> list[Line]:
        owners = [(reading, x) for reading in readings if (x := self._owner(reading, self._place))]
        return [line_for(self._model, reading, x, share) for reading, x in owners for share in (False, True)]

    def _best_fit(self, lines: list[Line], tolerance: float) -> Line | None:
        def merit(line: Line) -> tuple[int, ...]:
            fit = line.reading.squared, line.holds(self._scale), not line.relative, len(line.reading.weights)
            return *fit, self._divides_by_input(line)

        return max(
            (line for line in lines if line.fitting_u(self._scale, tolerance) is not None), key=merit, default=None
        )

    def _stands_alone(self, line: Line, own: list[Line], taken: set[Cell]) -> bool:
        """Whether a fit counts though its u is not in the usual place. A bare u² fits some input too easily."""
        if not (line.reading.weights or (own and line.reading.coefficient)) or (own and line.x in taken):
            return False
        typed_in = line.reading.u_cell is None and line.holds(self._scale) and not line.trend.matches(STEADY)
        return line.is_telling(self._scale) or typed_in or not (own or line.relative)

    def _may_be_rough(self, line: Line, own: list[Line]) -> bool:
        """A near miss counts only for the input that the term plainly stands for."""
        plain = line in own or (not own and self._divides_by_input(line))
        return plain and (not line.relative or not line.reading.weights or line.holds(self._scale))

    def _divides_by_input(self, line: Line) -> bool:
        return line.reading.divisor is not None and self._model.shown_in.get(line.reading.divisor) == line.x

    def _other_u(self, line: Line, has_owner: bool) -> Cell | None:
        """The u in the usual place beside the line's input, if the line uses another's, or leaves that one unread."""
        graph, reading, model = self._graph, line.reading, self._model
        if not self._place or line.relative:
            return None
        for cell in (moved(shown, self._place) for shown in model.inputs[line.x]):
            u = graph.number(cell)
            if u and cell not in model.cells and cell not in reading.term.product.passed and self._may_be_u(u, line):
                used = graph.value(reading.u_cell) if reading.u_cell else line.fitting_u(self._scale, EXACTLY) or 0.0
                mistaken = has_owner or not reading.u_cell or not graph.readers(cell)
                return cell if mistaken and not close(abs(u), abs(used)) else None
        return None

    def _may_be_u(self, u: float, line: Line) -> bool:
        return abs(u) < abs(line.value) or not line.value or self._graph.rests_on_trial(self._root.cell)

    def _misfit(self, lines: list[Line], own: list[Line]) -> Line | None:
        """The input that a term stands for though it does not fit: by its place, its weight, or what it divides by."""
        stated = [x for x in (*own, *lines) if x.reading.u_cell and x.reading.term.product.is_square and not x.relative]
        stated = [x for x in stated if self._may_be_u(min(x.reading.amounts), x)]
        if self._graph.rests_on_trial(self._model.result):  # a typed coefficient was meant for other values
            typed = any(x.reading.coefficient and not x.reading.weights for x in stated)
            stated = [x for x in stated if not (typed or x.reading.coefficient) or x.trend.matches(STEADY)]
        if any(self._fits_its_neighbour(line) for line in stated if line not in own):
            return None
        placed = next((line for line in stated if line in own), None)
        if placed is None:
            dividing = (x for x in stated if not self._place and self._divides_by_input(x))
            following = (x for x in stated if x.reading.weights and x.is_telling(self._scale))
            return next(chain(following, dividing, filter(self._is_a_bare_u, stated)), None)
        if not placed.value and placed.trend.matches(STEADY):
            return None  # a correction of 0 that is added: its u may be in another unit, which the coefficient converts
        as_ratio = not placed.reading.weights and self._scale.is_relative and self._is_a_share(placed)
        return line_for(self._model, placed.reading, placed.x, True) if as_ratio else placed

    def _fits_its_neighbour(self, line: Line) -> bool:
        """The value right before its u, where the others' u stand further off."""
        return (
            self._place not in _TOUCHING
            and not _TOUCHING.isdisjoint(self._places(line))
            and line.fitting_u(self._scale, NEARLY) is not None
        )

    def _is_a_bare_u(self, line: Line) -> bool:
        """A known u, after its value or made from its readings, stands alone under a root that the result scales."""
        u_cell, bare = line.reading.u_cell, not line.reading.weights and self._scale.names_result
        if not u_cell or not bare or self._is_stated_relative(line):
            return False
        if _TOUCHING.isdisjoint(self._places(line)) and not is_scatter_of(self._graph, u_cell, line.x):
            return False
        ratios = (x for lines in self._options for x in lines if self._divides_by_input(x))
        like_another = any(_TOUCHING.intersection(self._places(x), self._places(line)) for x in ratios)
        is_divided = any(f.power < 0 and f.cell == line.x for f in line.reading.term.product.factors)
        return (degree_of(self._graph, u_cell) == 1 or like_another) and not is_divided

    def _is_a_share(self, line: Line) -> bool:
        return self._is_stated_relative(line) or self._is_ratio(line)

    def _is_stated_relative(self, line: Line) -> bool:
        """By the label or format of its u, or since the term divides that by 100."""
        per_cent = any(close(f.value**f.power, 0.01**2) for f in line.reading.term.product.literals if f.value)
        return per_cent or is_marked_relative(self._graph, line.reading.u_cell)

    def _is_ratio(self, line: Line) -> bool:
        """Its cell divides by the input, where a specification such as 0.1 % + 2 digits grows with it."""
        graph, u_cell = self._graph, line.reading.u_cell
        if u_cell is None or line.x not in graph.sources(u_cell):
            return False
        return graph.gradient(u_cell, [line.x])[line.x] * graph.value(u_cell) * line.value <= 0

    def _with_relative_ones_apart(self, pairing: Pairing) -> Pairing:
        """Among absolute uncertainties in one column, a term that fits only as a relative one is more likely wrong."""
        placed = [line for line in pairing.right if line.reading.size and pairing.is_placed(line)]
        mixed = not all(line.relative for line in placed)
        shares = [line for line in placed if line.relative]
        odd = [line for line in shares if mixed and not self._may_be_relative(line)]
        odd += [x for x in shares if x not in odd and _is_combined_for(self._graph, x.reading.u_cell, x.x)]
        as_absolute = [line_for(self._model, line.reading, line.x, False) for line in odd]
        return replace(pairing, right=[x for x in pairing.right if x not in odd], wrong=[*pairing.wrong, *as_absolute])

    def _may_be_relative(self, line: Line) -> bool:
        is_one = abs(line.value) == 1 and not self._graph.rests_on_trial(self._root.cell)
        return is_one or self._is_a_share(line)
