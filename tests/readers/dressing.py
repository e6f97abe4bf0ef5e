"""Clean tables, and strategies that dress them as people do."""

import csv
import io
import re
import statistics
from dataclasses import dataclass, replace
from decimal import Decimal

from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.utils import get_column_letter

# Each unit, with the places by which its numbers' decimal point lies to the right of the first one's.
MASSES = {"mg": 0, "g": -3, "kg": -6, "µg": 3, "ug": 3}
VOLUMES = {"mL": 0, "ml": 0, "L": -3, "cm³": 0, "µL": 3, "dm^3": -3}
HEADINGS = ("{} / {}", "{} [{}]", "{} ({})", "{} in {}", "{}/{}")
TITLES = ([], [["Run 17, 2026-03-04"], []], [["Balance", "XP205"], ["Temperature", "21.5 °C"]])
FOOTERS = ([], [[], ["Checked by: A. B."]], [["Signed: QA", "2026-03-04"]], [[], ["* weighed twice"], ["Page 1 of 1"]])
# The last language is one that the reader has no words for.
LANGUAGES = (
    ("Mean", "SD", "RSD %", "n", "Min"),
    ("Mittelwert", "Stabw.", "VK %", "Anzahl", "Minimum"),
    ("Moyenne", "Écart-type", "CV %", "Nombre", "Min"),
    ("平均", "標準偏差", "RSD", "n", "最小"),
    ("Wastani", "Mkengeuko", "Asilimia", "Idadi", "Chini"),
)
STATISTICS = (
    (statistics.mean, "AVERAGE({0})"),
    (statistics.stdev, "STDEV({0})"),
    (lambda x: 100 * statistics.stdev(x) / statistics.mean(x), "100*STDEV({0})/AVERAGE({0})"),
    (lambda x: Decimal(len(x)), "COUNT({0})"),
    (min, "MIN({0})"),
)
CHOICES = ((), (0, 1), (0, 1, 2), (0, 1, 3), (0, 1, 2, 3, 4), (1, 0))


@dataclass(frozen=True)
class Worked:
    """A statistic of its column: a formula in a workbook, if it has one, and else its number."""

    number: Decimal
    formula: str = ""


@dataclass(frozen=True)
class Column:
    heading: str
    entries: list
    unit: str = ""  # for a row under the headings


def numbers(count, low, high, places):
    whole = st.lists(st.integers(low, high), min_size=count, max_size=count, unique=True)
    return whole.map(lambda drawn: [Decimal(n).scaleb(-places) for n in drawn])


@st.composite
def in_some_unit(draw, name, entries, units, unit_row):
    """One or two columns that hold the same quantities as `entries`, which are in the first of `units`."""
    unit = draw(st.sampled_from(list(units)))
    scaled = [x.scaleb(units[unit]) for x in entries]
    if unit_row:
        return [Column(name, scaled, draw(st.sampled_from(("{}", "[{}]", "({})"))).format(unit))]
    return draw(
        st.sampled_from(
            [
                [Column(name, entries)],
                [Column(name, scaled), Column(f"unit {name}", [unit] * len(scaled))],
                *([Column(form.format(name, unit), scaled)] for form in HEADINGS),
            ]
        )
    )


@st.composite
def with_statistics(draw, columns):
    """The first column holds labels."""
    words, chosen, digits = draw(st.sampled_from(LANGUAGES)), draw(st.sampled_from(CHOICES)), draw(st.integers(2, 4))
    gap, live = [""] * draw(st.integers(0, 1)), draw(st.booleans())

    def under(column):
        if not isinstance(column.entries[0], Decimal):
            return [""] * len(chosen)
        step = min(x.as_tuple().exponent for x in column.entries)
        figures = [STATISTICS[i][0](column.entries) for i in chosen]
        rounded = [
            round(x, digits - 1 - x.adjusted()) if i in (1, 2) else x if i == 3 else round(x, digits - 2 - step)
            for i, x in zip(chosen, figures, strict=True)
        ]
        return [Worked(x, STATISTICS[i][1] if live else "") for i, x in zip(chosen, rounded, strict=True)]

    added = [[words[i] for i in chosen], *map(under, columns[1:])]
    return [replace(c, entries=[*c.entries, *gap, *more]) for c, more in zip(columns, added, strict=True)]


@st.composite
def saved(draw, columns):
    """A file's name and its bytes, with a title, a note beside the table and a signature under it."""
    height = len(columns[0].entries)
    if note := draw(st.sampled_from(("", "remark", " "))):
        columns = [*columns, Column(note.strip(), ["", "see log book", *[""] * (height - 2)])]
    opening = [*draw(st.sampled_from(TITLES)), [c.heading for c in columns]]
    if any(c.unit for c in columns):
        opening.append([c.unit for c in columns])
    rows = [*opening, *zip(*(c.entries for c in columns), strict=True), *draw(st.sampled_from(FOOTERS))]
    delimiter = draw(st.sampled_from((",", ";", "\t", "")))
    if not delimiter:
        return "t.xlsx", _workbook(rows, len(opening) + 1)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([_text(x, delimiter == ";") for x in row] for row in rows)
    return "t.csv", text.getvalue().encode(draw(st.sampled_from(("utf-8", "utf-8-sig", "utf-16"))))


def _text(entry, comma):
    entry = entry.number if isinstance(entry, Worked) else entry
    text = f"{entry:f}" if isinstance(entry, Decimal) else entry
    return re.sub(r"(?<=[0-9])\.", ",", text) if comma else text


def _workbook(rows, first):
    book = Workbook()
    last = max(r for r, row in enumerate(rows, 1) if any(isinstance(x, Decimal) for x in row))
    for r, row in enumerate(rows, 1):
        for c, entry in enumerate(row, 1):
            if isinstance(entry, Worked):
                span = f"{get_column_letter(c)}{first}:{get_column_letter(c)}{last}"
                entry = f"={entry.formula.format(span)}" if entry.formula else entry.number
            book.active.cell(r, c, float(entry) if isinstance(entry, Decimal) else entry or None)
    book.save(content := io.BytesIO())
    return content.getvalue()
