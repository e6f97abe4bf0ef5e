"""What stands around a table's numbers: a row of units under the headings, notes, and headings repeated."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

from kragten.model import units
from kragten.readers.table.headings import UNIT_WORDS
from kragten.readers.table.numbers import Entry, is_numeric
from kragten.readers.table.tables import Table

# A reading that is missing or out of range, and must not be passed over as if it were a note.
_NO_READING = re.compile(
    r"(?i)[<>≤≥~≈#].*|[-–—?x*]+|n\.? ?[./]? ?[adnbq]\.?|nan|inf|null|none|missing|lost|true|false"
    r"|b?(?:lod|loq|dl|ql|nwg|bg)|(?:not|nicht|non|no|below|above|over|under|out of) \w+( \w+)?|over\w*|err\w*"
)
_NO_UNIT = re.compile(r"[\[(]?[-–—][\])]?")  # only a dash: n/a is no label to `units.tidy`, but here a lost reading
_LIKE_A_UNIT = re.compile(
    r"(?i)\[.*\]|in \S+|\S+[/·*]\S+|\S+%|a\.? ?u\.?|arb\..*"
    r"|abs(?:orbance)?|(?:peak )?(?:area|height)|od|ph|ppt|r[fl]u|ntu|cfu"
)
_DATE = re.compile(r"[0-9]{1,4}[-./ ]+(?:[0-9]{1,2}|[^\W\d]{3,9})[-./ ]+[0-9]{2,4}\b.*|[0-9]{1,2}:[0-9]{2}.*")


def is_reading(entry: Entry) -> bool:
    """A number, or what someone wrote in place of one."""
    if is_numeric(entry):
        return True
    text = str(entry)
    return bool(_NO_READING.fullmatch(text) or (re.match(r"[-+−±(]?[0-9.,]*[0-9]", text) and not _DATE.fullmatch(text)))


def under_headings(
    table: Table, columns: Collection[int], label: int | None = None, expected: Collection[str] = ()
) -> Table:
    """The table without its rows of units and repeated headings.

    A row of units is joined to the headings of `columns`, and both are passed over where a new page repeats them.
    `label` is the column that names the rows, and `expected` are the units of the model.
    """
    given = _units_in(table.rows[0][1], columns, label, expected) if table.rows[1:] else {}
    opening = [table.header, *([table.rows[0][1]] if given else [])]
    again: set[int] = {0} if given else set()
    for i, (_, row) in enumerate(table.rows):
        if row[0] == table.header[0] and [entries for _, entries in table.rows[i : i + len(opening)]] == opening:
            again.update(range(i, i + len(opening)))
    header = [f"{text} [{given[i]}]" if given.get(i) else text for i, text in enumerate(table.header)]
    return replace(table, header=header, rows=[row for i, row in enumerate(table.rows) if i not in again])


def _units_in(
    row: list[Entry], columns: Collection[int], label: int | None, expected: Collection[str]
) -> dict[int, str]:
    given = {i: text for i in columns if (text := units.tidy(str(row[i]).removeprefix("in ")))}
    texts = [text for text in given.values() if text not in ("1", "1.0")]
    name = units.tidy(str(row[label])).rstrip(":").lower() if label is not None else ""
    if name in ("", *UNIT_WORDS) and all(_NO_UNIT.fullmatch(str(row[i])) for i in columns):
        return dict.fromkeys(columns, "")
    if not texts or any((is_reading(text) and not text.startswith(("1/", "10"))) or is_numeric(text) for text in texts):
        return {}
    own = {*map(units.tidy, expected)}
    sure = (text in own or _looks_like_unit(str(row[i]), name) for i, text in given.items() if text in texts)
    # Beside a unit, an unknown word is one too. Beside a name or a 1, it more likely stands for a reading.
    if name in UNIT_WORDS or (all if name or len(texts) < len(given) else any)(sure):
        return {i: text if text in texts else "1" for i, text in given.items()}
    return {}


def _looks_like_unit(text: str, name: str) -> bool:
    return (not name and bool(_LIKE_A_UNIT.fullmatch(text))) or units.is_known(text.removeprefix("in "))


def without_footer(table: Table, numeric: Collection[int], is_note: Callable[[int], bool] = lambda _: True) -> Table:
    """The table without its last rows that have no reading in a numeric column, and are notes by `is_note`."""
    end = len(table.rows)
    while end and not any(is_reading(table.rows[end - 1][1][i]) for i in numeric):
        end -= 1
    return table.without({i for i in range(end, len(table.rows)) if is_note(i)} if end else (), "as notes")


def stands_apart(table: Table, index: int) -> bool:
    """Whether an empty row lies between this one and the first."""
    while index and table.rows[index][0] == table.rows[index - 1][0] + 1:
        index -= 1
    return index > 0
