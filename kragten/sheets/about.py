"""The tab on which a workbook explains itself: equations, source, assumptions and format."""

from collections.abc import Sequence

from kragten._version import __version__
from kragten.model.model import Model
from kragten.sheets.drafting.draft import UNHIDE, Draft, Tab


def place_about(draft: Draft, models: Sequence[Model], of_cycles: Sequence[str] = ()) -> None:
    tab = draft.tab("Model", (16.0, *[14.0] * 7))
    tab.title(
        "Model",
        f"Workbook format {draft.format}, written by kragten {__version__}. `kragten check` compares the saved "
        "formulas with these equations, and needs nothing but this file. " + UNHIDE,
    )
    for model in models:
        tab.heading(model.title)
        _entries(tab, "Source", [model.source] if model.source else [])
        _entries(tab, "Assumptions", model.assumptions)
        _entries(tab, "Inputs from", [f"{name}: {source}" for name, source in model.sources.items()])
        _entries(tab, "Equations", model.equation_lines, "fixed")
    _entries(tab, "In each cycle", of_cycles, "fixed")


def _entries(tab: Tab, heading: str, lines: Sequence[str], mark: str = "") -> None:
    for i, line in enumerate(lines):
        cell = tab.line("" if i else heading, style="bold").at(2).put(line, f"paragraph {mark}".strip())
        tab.spans[cell.row, 2] = 8
