"""What a workbook hides from someone who pages through it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from kragten.cells.address import column_letters
from kragten.cells.book import Book
from kragten.common.errors import listed


def hidden_parts(book: Book) -> Iterator[str]:
    """A sentence for each hidden part. Rows and columns count only if there is something in them."""
    if book.hidden_sheets:
        yield "Hidden sheets: " + listed((book.sheets[sheet] for sheet in sorted(book.hidden_sheets)), 20)
    if not book.hidden_rows and not book.hidden_columns:
        return
    cells = [*book.constants, *book.formulas]
    rows, columns = book.hidden_rows.intersection(cell[:2] for cell in cells), {cell[::2] for cell in cells}
    for sheet, name in enumerate(book.sheets):
        if own := [row for index, row in rows if index == sheet]:
            yield f"Hidden or filtered rows of {name}: {_spans(own, str)}"
        spans = [span for index, span in book.hidden_columns if index == sheet]
        if own := [c for index, c in columns if index == sheet and any(c in span for span in spans)]:
            yield f"Hidden columns of {name}: {_spans(own, column_letters)}"


def _spans(numbers: Iterable[int], name: Callable[[int], str]) -> str:
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]))
    return listed(("–".join(dict.fromkeys((name(run[0]), name(run[-1])))) for run in runs), 12)
