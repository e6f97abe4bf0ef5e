"""Tying each term of a root to an input of one result.

A line is tied by its sensitivity, where that follows the input's derivative from point to point, or by its place,
where its u stands by the input as the others do. Whether it then is right, `proof` decides.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from kragten.audit.budget import NEARLY, Line, SheetBudget, Unexplained
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Offset, close, is_power_of_ten, moved, offset
from kragten.audit.formulas.labels import is_marked_relative
from kragten.audit.formulas.layout import BESIDE, DOWN, RIGHT, nearest_to
from kragten.audit.formulas.points import Numbers, Subexpression, is_steady, other_points
from kragten.audit.formulas.products import Factor, cut, factor_in, gain_of, walk
from kragten.audit.formulas.roots import Term
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.evidence import LONG, Candidate
from kragten.audit.reading.lines import plain_line
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.splits import Split
from kragten.audit.reading.statistics import means_behind
from kragten.cells.address import Cell

_MOST_VOTES = 400  # fits of one term that vote for a place; a bare u fits every input of a long sum
Mask = NDArray[np.bool_]  # by split, by input, and by `PER`; an axis on which nothing depends has length 1
PER = (0.0, 1.0, 100.0, 1e6)  # a u is absolute, or a fraction, a percentage or ppm of its input
ABSOLUTE: Mask = (np.array(PER) == 0).reshape(1, 1, -1)
_PRICE_OF_PER = np.array([0, 0.6, 0.7, 0.8])
_PRICE_OF_TEN = 0.03  # so that a factor of 1000 outweighs a change of unit inside the u
_PRICE_OF_A_BRACKET = 0.3  # a cell with the same derivative is the plainer input


class Options:
    """What the sheet shows of each split, whatever the root is multiplied by."""

    def __init__(self, model: SheetModel, term: Term, splits: list[Split]) -> None:
        self.model, self.term, self.splits = model, term, splits
        self.at, self.owner = cache(self._at), cache(self._owner)
        coefficients = np.array([split.coefficient for split in splits]).reshape(len(splits), model.slopes.shape[1])
        due = np.stack([model.slopes * (model.values / per if per else 1) for per in PER], axis=1)
        self.ratios = coefficients[:, None, None, :] / np.abs(due)  # to the right coefficient, at each point
        self.varies = ~is_steady(coefficients)[:, None, None]
        self.typed = self.each(split.line.typed is not None for split in splits)
        self.slack = CONSTANTS + self.each(split.line.typed or 0.0 for split in splits)
        self.weighted = self.each(bool(split.weights) for split in splits)
        self.is_bracket = np.array([isinstance(x, Subexpression) for x in model.inputs]).reshape(1, -1, 1)
        self.price = self.each(split.price for split in splits) + self.is_bracket * _PRICE_OF_A_BRACKET + _PRICE_OF_PER

    def each(self, values: Iterable[Any]) -> NDArray[Any]:
        return np.array(list(values), None if self.splits else bool).reshape(-1, 1, 1)

    def _marked(self, cells: Iterable[Iterable[Cell | None]]) -> Mask:
        """A mask of the inputs that these cells show, for each split."""
        mask, shown = np.zeros((len(self.splits), len(self.model.inputs), 1), bool), self.model.shown_in
        for s, own in enumerate(cells):
            for i in (shown[cell] for cell in own if cell and cell in shown):
                mask[s, i] = True
        return mask

    @cached_property
    def u_cells(self) -> list[list[Cell]]:
        """For each split its u, and the cells that this is made from."""
        cells = self.model.cells
        found = (walk([split.u], lambda f: f.cell in cells) if split.u else () for split in self.splits)
        return [[f.cell for f in own if f.power > 0 and f.cell and f.cell not in cells] for own in found]

    def _at(self, place: Offset | None) -> Mask:
        """A mask of where the u stands so far from the input."""
        return self._marked([moved(c, place, -1) for c in own] for own in self.u_cells if place)

    def _owner(self, place: Offset) -> int | None:
        """The input that stands so far before any of its u."""
        shown, cells = self.model.shown_in, (cell for own in self.u_cells for cell in own)
        return next((shown[x] for cell in cells if (x := moved(cell, place, -1)) in shown), None)

    @cached_property
    def made_from(self) -> Mask:
        """A mask of where the u is made from the input or its readings, and so is in the input's unit."""

        def sources(u: Factor) -> list[Cell | None]:
            leaves = [f for f in cut([u], lambda f: f.cell in self.model.cells) if not f.is_literal]
            own = [f.cell for f in leaves] if all(f.power > 0 for f in leaves) else []
            return [*own, *means_behind(self.model.graph, u.place)]

        return self._marked(sources(split.u) if split.u else [] for split in self.splits)

    @cached_property
    def dividing(self) -> Mask:
        """A mask of where the coefficient is 1/x."""
        lone = (split.weights if len(split.weights) == 1 else () for split in self.splits)
        return self._marked([f.cell for f in weights if f.power == -1] for weights in lone) & ABSOLUTE

    @cached_property
    def may_be_u(self) -> Mask:
        """A mask of where the u is smaller than its value, or trial numbers or a value of 0 say nothing."""
        sizes, values = self.each(gain_of(s.line.u) for s in self.splits), np.abs(self.model.values[None, :, :1])
        return cast(Mask, (sizes < values) | (values == 0) | self.model.graph.rests_on_trial(self.model.result))

    @cached_property
    def precise(self) -> Mask:
        """A mask of where a typed coefficient says which input is meant, as a power of ten does not."""
        typed = ([f for f in split.line.sensitivity if not f.is_literal] for split in self.splits)
        has_a_gain = self.each(len(own) == 1 and not is_power_of_ten(gain_of(own)) for own in typed)
        return cast(Mask, self.typed & has_a_gain & ABSOLUTE)

    def is_relative(self, s: int) -> bool:
        """Whether the sheet says so: by a label, a number format, or a division by 100."""
        graph, line = self.model.graph, self.splits[s].line
        per_cent = any(f.is_literal and 1 / (f.gain or 1) in PER[2:] for f in line.u + line.sensitivity)
        return per_cent or any(is_marked_relative(graph, cell) for cell in self.u_cells[s][:2])


class Scaled:
    """How each split compares with each derivative, under one scale of the root."""

    def __init__(self, options: Options, scale: Numbers) -> None:
        ratios, self.options = options.ratios * scale, options
        options.model.graph.spend(150 + ratios.size // 20)
        self.ratio: Numbers = ratios[..., 0]
        self.constant: Mask = is_steady(ratios) & (self.ratio > 0) & np.isfinite(self.ratio)
        self.follows: Mask = self.constant & options.varies

    def fits(self, unit: float) -> tuple[Mask, Mask]:
        """Masks of where the term is right, and of where that also tells which input is meant."""
        options, off = self.options, np.abs(self.ratio / unit - 1)
        right = (off <= options.slack) & (self.constant | options.typed)
        if not right.any():
            return right, right
        right &= ABSOLUTE | ~options.made_from
        return right, right & (self.follows | (options.precise & (off <= CONSTANTS)))

    def cheapest(self, mask: Mask, unit: float) -> tuple[int, ...]:
        """The best place in a mask. Of two wrong readings, it is that which is off by fewer powers of ten."""
        tens = np.fmin(np.abs(np.log10(self.ratio / unit)).round(), 3) * self.follows
        prices = np.where(mask, self.options.price + _PRICE_OF_TEN * tens, np.inf)
        return tuple(map(int, np.unravel_index(prices.argmin(), prices.shape)))


def fit(budget: SheetBudget, terms: Sequence[Options], shown: Sequence[Cell]) -> Candidate:
    """The terms tied to inputs. `budget` lacks only its lines and its unit; `shown` are the root and its multiples."""
    graph, model, points = budget.graph, terms[0].model, other_points(budget.graph)
    moving = [f for f in budget.outer if model.moves(f)] + [factor_in(graph, model.result)] * budget.relative
    scale = points.product(moving) * gain_of(f for f in budget.outer if f not in moving)
    scaled = [Scaled(options, scale) for options in terms]
    unit = _unit(scaled)
    fits = [one.fits(unit) for one in scaled]
    place = _usual_place(terms, fits, shown)
    lines = [_tied(one, own, unit, place, True) for one, own in zip(scaled, fits, strict=True)]
    # Among absolute uncertainties, a line that fits only as a relative one has more likely lost its divisor.
    if any(line.input is not None and not line.per for line, _ in lines):
        for i in [i for i, (x, is_right) in enumerate(lines) if x.per and (x.assumes("relative") or not is_right)]:
            lines[i] = _tied(scaled[i], fits[i], unit, place, False)
    # A weighted line is a source of its own if its u rightly serves another line, as a calibration's s does, or if
    # it was tied from far off to an input that has its right line.
    right = [line for line, is_right in lines if is_right]
    served, taken = {x.u[0].cell for x in right} - {None}, {x.input for x in right if place not in BESIDE}
    wrong = (line for line, is_right in lines if line.input and not is_right)
    loose = [x for x in wrong if x.input in taken or (x.u[0].cell in served and not x.follows)]
    own = [plain_line(graph, x.term) if x in loose and any(map(model.moves, x.sensitivity)) else x for x, _ in lines]
    return Candidate.of(replace(budget, lines=own, unit=unit), model, right, place, shown)


def _unit(scaled: list[Scaled]) -> float:
    """The power of ten with which most lines fit."""
    votes = Counter({0: 1})
    for one in (one for one in scaled if one.constant.any()):
        options = one.options
        is_tied = one.follows | options.made_from | options.at(RIGHT)
        ratios = set(one.ratio[one.constant & ABSOLUTE & is_tied & (options.price < 1)].tolist())
        powers = {power for x in ratios if close(x, 10.0 ** (power := round(math.log10(x))), CONSTANTS)}
        votes.update(dict.fromkeys(sorted(powers, key=abs), 2))
    return 10.0 ** votes.most_common(1)[0][0]


def _usual_place(terms: Sequence[Options], fits: list[tuple[Mask, Mask]], shown: Sequence[Cell]) -> Offset | None:
    """Close by, most lines must have an input there. Far off, their fits have to show it."""
    model = terms[0].model
    places, fitting, pointing = list(model.inputs.values()), Counter[Offset](), Counter[Offset]()
    for options, masks in zip(terms, fits, strict=True):
        for counts, mask in zip((fitting, pointing), masks if masks[0].any() else (), strict=False):
            pairs = np.argwhere(mask.any(axis=2))[:_MOST_VOTES].tolist()
            counts.update({offset(x, u) for s, i in pairs for u in options.u_cells[s] for x in places[i]})
    count, scores = sum(any(options.u_cells) for options in terms), {}
    for place in {*BESIDE, *(place for place, votes in fitting.items() if votes > 1)}:
        owners = len({owner for options in terms if (owner := options.owner(place)) is not None})
        # Where the root has a copy of itself, each u has another sample's figure, and not its value.
        if not owners or relative(model.graph, moved(shown[0], place, -1)) == relative(model.graph, shown[0]):
            continue
        right, points, of_result = fitting[place], pointing[place], moved(model.result, place) in shown
        if place in BESIDE:
            most = 2 * owners + points + of_result > count and (right > 1 or points > 0 or of_result)
            is_usual = most or points > 1 or owners == count
        else:
            all_fit = owners == count and 2 * right > count and (count > 2 or 0 in place)  # two may do so by chance
            is_usual = owners > 1 and (2 * points >= count or all_fit)
        if is_usual:
            scores[place] = owners + right, points, of_result, place in BESIDE, -abs(place[1]) - abs(place[2]), place
    return max(scores, key=scores.__getitem__, default=None)


def _tied(one: Scaled, fits: tuple[Mask, Mask], unit: float, place: Offset | None, relative: bool) -> tuple[Line, bool]:
    """The line, and whether it is right today. Its u may be taken as `relative`, or not."""
    options = one.options
    allowed = ABSOLUTE | (relative & ~options.made_from) | options.each(split.u is None for split in options.splits)
    placed = options.at(place) | options.made_from
    allowed = allowed & (placed | ~options.is_bracket | ~placed.any(axis=1, keepdims=True))  # that u has its input
    beside = placed if placed.any() else options.at(RIGHT) | options.at(DOWN)
    nearly = (np.abs(one.ratio / unit - 1) <= NEARLY) & allowed & (options.price < 1)
    nearly &= not options.model.graph.rests_on_trial(options.model.result)  # trial numbers come near by chance
    right, pointing = fits[0] & allowed, fits[1] & allowed

    def evidence() -> Iterator[Mask]:
        """Masks from the strongest evidence to the weakest: first for a right line, then for a wrong one."""
        if right.any():
            likely = pointing & (options.may_be_u | ~ABSOLUTE)
            yield from (pointing & placed, likely & one.follows, right & beside, likely)
        yield nearly & (placed | options.dividing)
        plain = ABSOLUTE & (options.price < 1) & options.may_be_u
        if placed.any():
            yield one.follows & plain & placed
            marked = options.each(map(options.is_relative, range(len(options.splits))))
            yield placed & marked & allowed & ~(ABSOLUTE | options.weighted | options.made_from)
        # A place far off may be chance, and does not make a line wrong that is right for another input.
        by_place = placed if place in BESIDE or not (right & ABSOLUTE).any() else options.made_from
        yield from (by_place & plain, one.follows & plain, options.dividing & plain)
        long = options.each(len(split.weights) >= LONG and split.u is not None for split in options.splits)
        yield nearly & plain & long & ~options.is_bracket
        yield beside & plain & ~options.weighted & (by_place | ~placed)

    for found in (one.cheapest(mask, unit) for mask in (evidence() if options.splits else ()) if mask.any()):
        line = _line(options, found, place, bool(beside[found[:2]].any()))
        return replace(line, follows=bool(pointing[found] or one.follows[found])), bool(right[found] or nearly[found])
    return plain_line(options.model.graph, options.term), False


def _line(options: Options, found: tuple[int, ...], place: Offset | None, placed: bool) -> Line:
    (s, i, per), model = found, options.model
    split, (x, cells) = options.splits[s], list(model.inputs.items())[i]
    seen_from = split.u.place if split.u else options.term.owner
    own_u = None if placed else _own_u(options, s, i, place)
    unexplained = [*split.line.unexplained, *([Unexplained("other u", own_u)] if own_u else [])]
    unexplained += [Unexplained("relative", seen_from)] if per and split.u and not options.is_relative(s) else []
    if not cells and split.u and not any(f.holds("sum") for f in cut([split.u])):  # only a root is the u of a bracket
        unexplained.append(Unexplained("no input", seen_from))
    line = replace(split.line, input=x, input_cell=nearest_to(seen_from, cells) if cells else None, per=PER[per])
    line = replace(line, value=float(model.values[i, 0]), derivative=float(model.slopes[i, 0]))
    return replace(line, placed=placed, own_u=own_u, unexplained=tuple(unexplained))


def _own_u(options: Options, s: int, i: int, place: Offset | None) -> Cell | None:
    """The u in the usual place by the input, if the line takes another input's, or leaves that one unread."""
    model, graph, used = options.model, options.model.graph, gain_of(options.splits[s].line.u)
    for cell in (moved(shown, place) for shown in list(model.inputs.values())[i]) if place else ():
        u, value = abs(graph.number(cell) or 0.0), abs(model.values[i, 0])
        if u and cell not in model.cells and cell not in options.term.named and not close(u, used):
            is_u = u < value or not value or graph.rests_on_trial(cell)
            if is_u and (options.at(place)[s].any() or not graph.dependents(cell) or options.splits[s].u is None):
                return cell
    return None
