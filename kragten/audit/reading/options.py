"""All the splits of one term against all the inputs of one result, as arrays."""

from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kragten.audit.formulas.derivatives import Bracket
from kragten.audit.formulas.graph import Offset, is_power_of_ten, moved
from kragten.audit.formulas.labels import is_marked_relative
from kragten.audit.formulas.points import Numbers, is_steady
from kragten.audit.formulas.products import Factor, cut, gain_of, walk
from kragten.audit.formulas.roots import Term
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.model import Model
from kragten.audit.reading.splits import Split
from kragten.audit.reading.statistics import means_behind
from kragten.cells.address import Cell

Mask = NDArray[np.bool_]  # by split, by input, and by `PER`; an axis on which nothing depends has length 1
PER = (0.0, 1.0, 100.0, 1e6)  # a u is absolute, or a fraction, a percentage or ppm of its input
ABSOLUTE: Mask = (np.array(PER) == 0).reshape(1, 1, -1)
_PRICE_OF_PER = np.array([0, 0.6, 0.7, 0.8])
_PRICE_OF_TEN = 0.03  # so that a factor of 1000 outweighs a change of unit inside the u
_PRICE_OF_A_BRACKET = 0.3  # a cell with the same derivative is the plainer input


class Options:
    """What the sheet shows of each split, whatever the root is multiplied by."""

    def __init__(self, model: Model, term: Term, splits: list[Split]) -> None:
        self.model, self.term, self.splits = model, term, splits
        self.at, self.owner = cache(self._at), cache(self._owner)
        coefficients = np.array([split.coefficient for split in splits]).reshape(len(splits), model.slopes.shape[1])
        due = np.stack([model.slopes * (model.values / per if per else 1) for per in PER], axis=1)
        self.ratios = coefficients[:, None, None, :] / np.abs(due)  # to the right coefficient, at each point
        self.varies = ~is_steady(coefficients)[:, None, None]
        self.typed = self.each(split.line.typed is not None for split in splits)
        self.slack = CONSTANTS + self.each(split.line.typed or 0.0 for split in splits)
        self.weighted = self.each(bool(split.weights) for split in splits)
        self.is_bracket = np.array([isinstance(x, Bracket) for x in model.inputs]).reshape(1, -1, 1)
        self.price = self.each(split.price for split in splits) + self.is_bracket * _PRICE_OF_A_BRACKET + _PRICE_OF_PER

    def each(self, values: Iterable[Any]) -> NDArray[Any]:
        return np.array(list(values), None if self.splits else bool).reshape(-1, 1, 1)

    def _marked(self, cells: Iterable[Iterable[Cell | None]]) -> Mask:
        """For each split, the inputs that these cells show."""
        mask, shown = np.zeros((len(self.splits), len(self.model.inputs), 1), bool), self.model.shown_in
        for s, own in enumerate(cells):
            for i in (shown[cell] for cell in own if cell and cell in shown):
                mask[s, i] = True
        return mask

    @cached_property
    def u_cells(self) -> list[list[Cell]]:
        """Of each split: its u, and the cells that this is made from."""
        cells = self.model.cells
        found = (walk([split.u], lambda f: f.cell in cells) if split.u else () for split in self.splits)
        return [[f.cell for f in own if f.power > 0 and f.cell and f.cell not in cells] for own in found]

    def _at(self, place: Offset | None) -> Mask:
        """Where the u stands so far from the input."""
        return self._marked([moved(c, place, -1) for c in own] for own in self.u_cells if place)

    def _owner(self, place: Offset) -> int | None:
        """The input that stands so far before any of its u."""
        shown, cells = self.model.shown_in, (cell for own in self.u_cells for cell in own)
        return next((shown[x] for cell in cells if (x := moved(cell, place, -1)) in shown), None)

    @cached_property
    def made_from(self) -> Mask:
        """Where the u is made from the input, or from its readings. It is then in the input's unit."""

        def sources(u: Factor) -> list[Cell | None]:
            leaves = [f for f in cut([u], lambda f: f.cell in self.model.cells) if not f.is_literal]
            own = [f.cell for f in leaves] if all(f.power > 0 for f in leaves) else []
            return [*own, *means_behind(self.model.graph, u.place)]

        return self._marked(sources(split.u) if split.u else [] for split in self.splits)

    @cached_property
    def dividing(self) -> Mask:
        """Where the coefficient is 1/x."""
        lone = (split.weights if len(split.weights) == 1 else () for split in self.splits)
        return self._marked([f.cell for f in weights if f.power == -1] for weights in lone) & ABSOLUTE

    @cached_property
    def may_be_u(self) -> Mask:
        """A u is smaller than its value. Trial numbers, and corrections of 0, say nothing of that."""
        sizes, values = self.each(gain_of(s.line.u) for s in self.splits), np.abs(self.model.values[None, :, :1])
        return (sizes < values) | (values == 0) | self.model.graph.rests_on_trial(self.model.result)

    @cached_property
    def precise(self) -> Mask:
        """Where a typed coefficient says which input is meant, as 1 or another power of ten does not."""
        typed = ([f for f in split.line.sensitivity if not f.is_literal] for split in self.splits)
        return self.typed & self.each(len(own) == 1 and not is_power_of_ten(gain_of(own)) for own in typed) & ABSOLUTE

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
        """Where it is right, and of those, where that also tells which input is meant."""
        options, off = self.options, np.abs(self.ratio / unit - 1)
        right = (off <= options.slack) & (self.constant | options.typed)
        if not right.any():
            return right, right
        right &= ABSOLUTE | ~options.made_from
        return right, right & (self.follows | (options.precise & (off <= CONSTANTS)))

    def cheapest(self, mask: Mask, unit: float) -> tuple[int, ...]:
        """Of two readings that are both wrong, that which is off by fewer powers of ten."""
        tens = np.fmin(np.abs(np.log10(self.ratio / unit)).round(), 3) * self.follows
        prices = np.where(mask, self.options.price + _PRICE_OF_TEN * tens, np.inf)
        return tuple(map(int, np.unravel_index(prices.argmin(), prices.shape)))
