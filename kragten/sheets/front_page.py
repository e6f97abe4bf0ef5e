"""The first tab of a template for any method: the few steps that a new user takes."""

from collections.abc import Sequence

from kragten._version import __version__
from kragten.sheets.drafting.draft import UNHIDE, Draft


def place_front_page(draft: Draft, steps: Sequence[tuple[str, str]], notes: Sequence[str]) -> None:
    """Lay out the tab. Each step has the name of the tab on which it is done."""
    tab = draft.tab("Instructions", (16.0, *[11.0] * 7))
    tab.title(draft.title)
    tab.row += 1
    for number, (name, text) in enumerate(steps, 1):
        cell = tab.line(f"{number}. {name}", style="name").at(2).put(text, "cell")
        tab.spans[cell.row, 2] = 8
    tab.heading("Good to know")
    for note in filter(None, (*notes, UNHIDE)):
        tab.paragraph(f"• {note}")
    tab.row += 1
    tab.paragraph(
        f"It has no macro. Workbook format {draft.format}, written by kragten {__version__}. `kragten check` on the "
        "saved file shows whether a formula was overwritten.",
        "note",
    )
