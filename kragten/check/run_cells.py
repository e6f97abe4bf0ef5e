"""A run as the input cells of its workbook hold it, and not as the workings read them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kragten.cells.values import Value
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import area_under
from kragten.model.data_set import as_label, label_key
from kragten.model.model import Model
from kragten.readers.exports import FEWEST_CYCLES, StatedScatter
from kragten.runs.analysis import Analysis
from kragten.runs.models import BLANK_AMOUNT
from kragten.runs.options import RunOptions
from kragten.runs.recipe import recipe_for
from kragten.runs.roles import own_roles, role_of
from kragten.sheets.run.entry import ACCEPTED, AMOUNT, CYCLE, FILE, ID, IS_NET, OMIT, SD, TAKE_AS, TYPE, U_ACCEPTED, N
from kragten.sheets.run.workbook import MEAN, OF_MEAN

Row = Mapping[str, Value]


def text_in(row: Row, heading: str) -> str:
    return "" if row.get(heading) is None else " ".join(as_label(row[heading]).split())


def figure_in(rows: Sequence[Row], heading: str) -> float | None:
    """That which a measurement has in any of its rows: NaN for none, and None if they hold more than one number."""
    entries = {row.get(heading) for row in rows} - {None} or {math.nan}
    return entry if type(entry := entries.pop()) is float and not entries else None


class TypedRun:
    """The run in a workbook. `groups` has the rows of each measurement.

    In an early workbook, before format 7, the type alone gave the role, and the blank counted for the sample alone.
    """

    def __init__(self, saved: Saved, described: Recorded, model: Model) -> None:
        self._saved, self._described, told = saved, described, described["recipe"]
        self.is_early, self.options = TAKE_AS not in described["headings"], self._chosen(told)
        recipe = recipe_for(model, self.options, told["given"], told["rows"], told["ratios_only"])
        self.recipe = replace(recipe, weighs_standards=False) if self.is_early else recipe
        self.groups = self._measurements()
        self.roles = self._taken_for([rows[0] for rows in self.groups])
        blank = model.inputs.get(BLANK_AMOUNT)
        # With no procedural blank, any amount will do.
        self._usual_amount = math.nan if blank and (blank.value or blank.u) else 1.0
        self.analyses = {i: analysis for i in range(len(self.groups)) if (analysis := self._analysis(i))}

    def _chosen(self, told: Recorded) -> RunOptions:
        cells = {name: self._described.get(name) for name in ("precision", "blank", "average")}
        chosen = {name: as_label(self._saved.value(self._saved.cell(x))).lower() for name, x in cells.items() if x}
        return RunOptions(
            told["ratio"],
            normalise=told["normalise"],
            interference=told.get("interference", ()),
            sd_of_mean=chosen["precision"] == OF_MEAN.lower(),
            mean_blank=chosen.get("blank") == MEAN,
            average=chosen.get("average", 2),
        )

    def _taken_for(self, firsts: Sequence[Row]) -> list[str]:
        if self.is_early:
            return [role_of(text_in(row, TYPE)) for row in firsts]
        roles = own_roles([(text_in(row, ID), text_in(row, TYPE)) for row in firsts])
        return [role_of(text_in(row, TAKE_AS)) or role for row, role in zip(firsts, roles, strict=True)]

    def _rows(self) -> Iterator[Row]:
        headings = self._described["headings"]
        area = area_under(self._saved, list(headings.values()), self._described["capacity"])
        for i in range(area.capacity):
            entries = (self._saved.entry((sheet, row + i, column)) for sheet, row, column in area.firsts)
            yield dict(zip(headings, entries, strict=True))

    def _is_filled(self, row: Row) -> bool:
        return any(row[name] is not None for name in (OMIT, *self._described["signals"]))

    def _measurements(self) -> list[list[Row]]:
        groups, label, counted = list[list[Row]](), "", 0.0
        for row in self._rows():
            name = label if row[ID] is None else label_key(as_label(row[ID]))
            number = row.get(CYCLE)
            if self.recipe.rows != "cycles":
                starts = row[ID] is not None or self._is_filled(row)
            else:
                is_recounted = type(number) is float and number <= counted
                is_other = self._differs(row, groups[-1][0]) if groups else self._is_filled(row)
                starts = name != label or is_recounted or is_other
            if type(number) is float or name != label:
                counted = number if type(number) is float else 0.0
            label = name
            if starts:
                groups.append([])
            if groups:
                groups[-1].append(row)
        return groups

    def _differs(self, row: Row, first: Row) -> bool:
        """Whether a row is of another measurement. With numbered cycles, the first row alone may have a type."""
        headings = () if self.is_early else (FILE,) if type(row[CYCLE]) is float else (FILE, TYPE)
        return any(text_in(row, name).lower() not in ("", text_in(first, name).lower()) for name in headings)

    def _analysis(self, index: int) -> Analysis | None:
        """One measurement, or None for one that the workbook must leave out."""
        rows, role, names = self.groups[index], self.roles[index], self._described["signals"]
        kept = [row for row in rows if row[OMIT] is None and self._is_filled(row)]
        marks = {str(row[IS_NET]).lower() for row in rows if row.get(IS_NET) is not None}
        sd, count = rows[0].get(SD), rows[0].get(N)
        amount, accepted, u = (figure_in(rows, heading) for heading in (AMOUNT, ACCEPTED, U_ACCEPTED))
        if amount is None or accepted is None or u is None:
            return None
        faults = (
            bool(text_in(rows[0], TAKE_AS)) and not role_of(text_in(rows[0], TAKE_AS)),
            math.isnan(accepted) != math.isnan(u) or u < 0 or (role == "sample" and amount <= 0),
            role not in ("standard", "sample", "blank") or rows[0][ID] is None,
            len(kept) < (FEWEST_CYCLES if self.recipe.rows == "cycles" else 1),
            any(type(row[name]) is not float for row in kept for name in names),
            bool(marks - ({"no"} if role == "blank" else {"yes", "no"})),
            self.recipe.rows == "stated" and role != "blank" and not (type(sd) is float and sd >= 0),
            count is not None and not (type(count) is float and count >= 2),
        )
        if any(faults) or (role == "blank" and not self.recipe.cups):
            return None
        channels = zip(self.recipe.channels, names, strict=True)
        signals = {channel.signal: np.array([row[name] for row in kept]) for channel, name in channels}
        stated = StatedScatter(sd, count if type(count) is float else math.nan) if type(sd) is float else None
        amount = self._usual_amount if math.isnan(amount) else amount
        return Analysis(role, signals, is_net="yes" in marks, stated=stated, amount=amount)
