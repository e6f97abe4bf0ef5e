"""The blanks of a run: which belong to a measurement, and how well the blank under it is known."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from kragten.runs.analysis import Analysis
from kragten.runs.recipe import Recipe

Weights = Mapping[int, Mapping[str, float]]  # on the blank under a measurement, by its position and the cup's signal


class Blanks:
    """A run's blanks. With `of_mean`, one's precision is the SD of its mean; with `both_sides`, two are averaged."""

    def __init__(self, recipe: Recipe, analyses: Mapping[int, Analysis], of_mean: bool, both_sides: bool) -> None:
        self._recipe, self._of_mean, self._both_sides = recipe, of_mean, both_sides
        self._analyses, self._positions = analyses, sorted(i for i, x in analyses.items() if x.role == "blank")
        self._means = {i: {c.signal: analyses[i].kept(c.signal).mean() for c in recipe.cups} for i in self._positions}

    def of(self, position: int) -> Sequence[int]:
        """The last one before it, or else the first after. What the instrument has subtracted is never a mean."""
        before, after = self._positions[: bisect(self._positions, position)][-1:], self._after(position)
        return before + after if self._both_sides and not self._analyses[position].is_net else before or after

    def _after(self, position: int) -> list[int]:
        return self._positions[bisect(self._positions, position) :][:1]

    def level(self, position: int, signal: str) -> float:
        own = self.of(position)
        return float(sum(self._means[i][signal] for i in own) / len(own)) if own else 0.0

    def to_subtract(self, position: int) -> dict[str, float]:
        is_due = not self._analyses[position].is_net
        return {cup.blank: self.level(position, cup.signal) if is_due else 0.0 for cup in self._recipe.cups}

    def sd(self, position: int, signal: str) -> float:
        return next((float(self._analyses[i].kept(signal).std()) for i in self.of(position)), 0.0)

    def dof(self, position: int) -> float:
        count = next((self._analyses[i].cycles - len(self._analyses[i].dropped) for i in self.of(position)), 0)
        return count - 1.0 if self._of_mean and count > 1 else math.inf

    def covariance(self, first: Weights, second: Weights) -> float:
        """The covariance of two weighted sums of blanks. One blank's error is the same wherever it is used."""
        total = sum(self._change(i, first[i]) * self._change(i, second[i]) for i in first)
        for blank in {blank for i in first for blank in self.of(i)}:
            a, b = (self._cycles(blank, weights) for weights in (first, second))
            total += float(np.cov(a, b)[0, 1]) / (len(a) if self._of_mean else 1) if len(a) > 1 else 0.0
        return total

    def _cycles(self, blank: int, weights: Weights) -> np.ndarray:
        shares = {i: 1 / len(own) for i in weights if blank in (own := self.of(i))}
        kept = self._analyses[blank].kept
        terms = [shares[i] * x * kept(signal) for i in shares for signal, x in weights[i].items()]
        return cast(np.ndarray, np.sum(terms, axis=0))

    def _change(self, position: int, weights: Mapping[str, float]) -> float:
        """The u from a blank's change: under a measurement it lies anywhere between its own blank and the next."""
        own = self.of(position)
        if not (self._recipe.blank_moves and own and (later := self._after(own[0]))):
            return 0.0
        change = sum(x * (self._means[later[0]][signal] - self._means[own[0]][signal]) for signal, x in weights.items())
        return float(change) / math.sqrt(12 if own[1:] else 3)
