"""The sentences on a copy: what was changed, with what effect, and what only moved."""

from collections.abc import Iterator, Sequence

from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import ANY_FIGURE, labels_of
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.master.changes import Figure
from kragten.audit.master.counterparts import Difference
from kragten.audit.master.formulas import Formulas
from kragten.audit.wording import figures_compared
from kragten.cells.address import Cell, column_letters
from kragten.cells.book import Book
from kragten.cells.parser import as_typed
from kragten.cells.values import Value
from kragten.common.errors import listed, shortened
from kragten.common.text import counted

FORMULA, CONSTANT = "changed-formula", "changed-constant"
_HOLDS, _NOW = "In the master, {0} holds {before}.", "Here it holds {after}."
# The rule of each kind, the sentence about the master, and that about the copy.
KINDS = {
    "changed": (FORMULA, f"A formula was changed. {_HOLDS}", _NOW),
    "typed over": (FORMULA, f"A formula was typed over. {_HOLDS}", _NOW),
    "removed": (FORMULA, f"A formula was removed. {_HOLDS}", ""),
    "deleted": (FORMULA, f"A formula was deleted with its row, column or sheet. {_HOLDS}", ""),
    "added": (FORMULA, "A formula was added where the master has {before}.", _NOW),
    "fewer lines": (FORMULA, f"A line was deleted from a sum of uncertainties. {_HOLDS}", ""),
    "more lines": (FORMULA, "A line was inserted into a sum of uncertainties.", _NOW),
    "miscounted": (FORMULA, f"A look-up counts to another cell, since rows or columns have moved. {_HOLDS}", _NOW),
    "name": (CONSTANT, "", ""),
    "divisor": (CONSTANT, f"A divisor was changed. {_HOLDS}", _NOW),
    "k": (CONSTANT, f"A coverage factor was changed. {_HOLDS}", _NOW),
    "locked": (CONSTANT, f"A locked cell was changed. {_HOLDS}", _NOW),
    "shared": (CONSTANT, "A number that the other copies share was changed. In them, {0} holds {before}.", _NOW),
}
NO_COPY = "It is no copy of {0}: too few of that workbook's formulas and labels are in it. It was audited on its own."
LEFT_OUT = (
    "{0} holds {1} as the master does, but this copy has more numbers right after that range, in {2}. If they are "
    "readings, extend it."
)
WOULD_READ = " The master's formula would here read {0}."
NO_DEPENDENCE = "No result or uncertainty depends on it."
AS_AN_ENTRY = "A result or an uncertainty depends on it, and the master would take its value as an entry."
NOT_RECALCULATED = "Its effect could not be worked out, since a formula on the way cannot be recalculated."
NOT_UNDONE = "Its effect could not be worked out, since this copy has other cells, and other readings too."
SPOILT = "It depends on {0}, which is not as in the master."
_LONGEST_FORMULA, _MOST_EFFECTS = 200, 3


def as_figure(value: Value) -> Figure:
    return value if value is None or type(value) is float else str(value)


def entry_in(book: Book, cell: Cell | None) -> Figure:
    if cell is None:
        return None
    anchor = book.anchor(cell)
    if anchor not in book.formulas:
        return as_figure(book.constants.get(cell))
    return f"{{={as_typed(book.formulas[anchor])}}}" if cell in book.arrays else f"={as_typed(book.formulas[cell])}"


def spoken(entry: Figure, is_formula: bool = False, beside: Figure = None) -> str:
    """An entry in words. A long formula starts a little before it departs from the one `beside` it."""
    if not isinstance(entry, str):
        return "nothing" if entry is None else f"{entry:.12g}"
    if not is_formula:
        return f"the text '{shortened(entry)}'"
    differing = (i for i, (a, b) in enumerate(zip(entry, str(beside), strict=False)) if a != b)
    alike = next(differing, min(len(entry), len(str(beside))))
    start = alike - _LONGEST_FORMULA // 4 if len(entry) > _LONGEST_FORMULA < 2 * alike else 0
    return "..." * bool(start) + shortened(entry[start:], _LONGEST_FORMULA)


def holds_a_formula(book: Book, cell: Cell | None) -> bool:
    return cell in book.formulas or cell in book.arrays


def words_for(graph: Graph, cell: Cell) -> list[str]:
    return [word for word in labels_of(graph, cell) if not ANY_FIGURE.match(word)]


def named(graph: Graph, cell: Cell) -> str:
    """A cell's address, with its sheet and its labels."""
    label = ", ".join(f"“{word}”" for word in words_for(graph, cell))
    return graph.book.label(cell) + (f" ({label})" if label else "")


def of_a_name(name: str, before: str, after: str | None) -> tuple[str, str]:
    here = f"Here it stands for {spoken(as_typed(after), True)}." if after else "Here there is no such name."
    return f"A name was changed. In the master, {name} stands for {spoken(as_typed(before), True)}.", here


def of_effects(graph: Graph, effects: Sequence[tuple[Cell, Value, Value]], is_as_shown: bool) -> str:
    def one(cell: Cell, now: Value, due: Value) -> str:
        if type(now) is float and type(due) is float:
            return f"{named(graph, cell)} is {figures_compared(now, due)}"
        words = (
            f"{x:.6g}" if type(x) is float else "nothing" if x is None else f"'{shortened(x)}'" for x in (now, due)
        )
        return f"{named(graph, cell)} is " + " instead of ".join(words)

    if not effects:
        return "With these entries it changes no result or uncertainty."
    more = f"; and so on, in {len(effects):,} cells" if len(effects) > _MOST_EFFECTS else ""
    figures = "; ".join(one(*effect) for effect in effects[:_MOST_EFFECTS])
    return f"{'Effect' if is_as_shown else 'Effect of this change alone'}: {figures}{more}."


def others_like(differences: Sequence[Difference]) -> str:
    return f" The same holds for {counted(len(differences) - 1, 'more cell')}." if differences[1:] else ""


def what_moved(formulas: Formulas) -> Iterator[str]:
    alignment = formulas.alignment
    master, copy = alignment.master.book, alignment.copy.book
    for pair in alignment.pairs.values():
        was, name = master.sheets[pair.master], copy.sheets[pair.copy]
        if pair is not alignment.first[pair.master] or was != name:
            is_first = pair is alignment.first[pair.master]
            yield f"{name} is the master's {was}" if is_first else f"{name} is a duplicate of {was}"
        for axis, noun, word in ((ROW, "row", str), (COLUMN, "column", column_letters)):
            for verb, lines in (("inserted", pair.lines(axis).back), ("deleted", pair.lines(axis))):
                if spans := lines.lost:
                    where = listed(word(span[0]) for span in spans)
                    yield f"{counted(sum(map(len, spans)), noun)} {verb} in {name}, near {where}"
        if count := sum(map(master.is_filled, pair.moves)):
            yield f"{counted(count, 'cell')} of {name} moved"
    if lost := [name for sheet, name in enumerate(master.sheets) if sheet not in alignment.first]:
        yield f"{listed(lost)} deleted"
    if new := [name for sheet, name in enumerate(copy.sheets) if sheet not in alignment.pairs]:
        yield f"{listed(new)} added"
    if formulas.filled:
        yield f"{counted(len(formulas.filled), 'formula')} filled over more entries"
