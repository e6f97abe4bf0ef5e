"""A model in the making. Its quantities are numbered, and get their names once it is known which are needed."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kragten.cells.address import Cell
from kragten.common.errors import KragtenError
from kragten.model.fields import Document

STEPS, INPUTS, CONSTANTS = "equations", "inputs", "constants"
_MOST_STEPS = 2000  # well within what a model may have
_SYMBOL = re.compile(r"⟦[0-9]+⟧")


class DraftQuantity(NamedTuple):
    section: str
    cell: Cell
    content: Any  # a step's expression, or an entry of the model file
    role: str = ""  # what it is to its cell, if not simply the cell's own number
    comment: str = ""


class Naming(NamedTuple):
    name: str
    label: Document  # its unit and description


@dataclass
class ModelDraft:
    """A cell that two budgets read alike is one quantity. Where they differ on it, it is two."""

    quantities: dict[str, DraftQuantity] = field(default_factory=dict)  # by symbol
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    _symbols: dict[str, str] = field(default_factory=dict)

    def symbol(self, quantity: DraftQuantity, apart: object = None) -> str:
        """A quantity's number as a symbol. `apart` tells two inputs of one statement from each other."""
        symbol = self._symbols.setdefault(json.dumps([*quantity[:4], apart]), f"⟦{len(self._symbols)}⟧")
        self.quantities.setdefault(symbol, quantity)
        return symbol

    def needed_by(self, symbols: Iterable[str]) -> dict[str, DraftQuantity]:
        found = set(stack := list(symbols))
        while stack:
            if (quantity := self.quantities[stack.pop()]).section == STEPS:
                stack += (fresh := set(_SYMBOL.findall(quantity.content)) - found)
                found |= fresh
        if sum(self.quantities[symbol].section == STEPS for symbol in found) > _MOST_STEPS:
            raise KragtenError(f"the calculation has more than the limit of {_MOST_STEPS} steps")
        return {symbol: quantity for symbol, quantity in self.quantities.items() if symbol in found}

    def document(
        self, outputs: Iterable[str], names: Mapping[str, Naming], comment: Callable[[DraftQuantity], str]
    ) -> Document:
        """The model file's tables, for the quantities that have `names`."""
        found: Document = {STEPS: "", "outputs": {names[symbol].name: names[symbol].label for symbol in outputs}}
        for symbol, (name, label) in names.items():
            if (quantity := self.quantities[symbol]).section == STEPS:
                text = _SYMBOL.sub(lambda match: names[match[0]].name, quantity.content)
                found[STEPS] += "  # ".join(filter(None, [f"{name} = {text}", comment(quantity)])) + "\n"
            else:
                found.setdefault(quantity.section, {})[name] = quantity.content | label
        for (a, b), r in self.correlations.items():
            if a in names and b in names:
                found.setdefault("correlations", {}).setdefault(names[a].name, {})[names[b].name] = r
        return found
