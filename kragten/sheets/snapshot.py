"""Figures that only Python can compute, and the hidden copy of the inputs that shows when they are outdated."""

from collections.abc import Sequence

from kragten.propagation.budget import Budget
from kragten.propagation.linearity import why_wider
from kragten.propagation.output import second_order_matters
from kragten.sheets.drafting.draft import TEXT, Draft, Ref, Tab

_STORE = TEXT + 3  # the column of the tab Snapshot in which such figures are kept


def place_snapshot(draft: Draft, watched: Sequence[Ref]) -> Ref:
    """A hidden copy of the cells as they are now, and a cell that is TRUE while they stay so."""
    tab = draft.tab("Snapshot")
    tab.hidden = True
    current = tab.line("Inputs unchanged").at(TEXT)
    for cell in watched:
        then = tab.line().at(TEXT)
        draft.copies[then] = cell
        # Other programs save 15 digits, and work a fit out in their own way.
        tolerance = 1e-14 if "entry" in cell.tab.cells[cell.row, cell.column][1] else 1e-9
        is_near = f"ABS({cell}-{then.relative})<={tolerance}*ABS({then.relative})"
        same = f"IF(COUNT({then.relative},{cell})=2,{is_near},EXACT({cell},{then.relative}))"
        then.moved(right=1).formula(f"IF(IFERROR({same},FALSE),0,1)")
    return current.formula(f"SUM({current.moved(1, 1).to(Ref(tab, tab.row, TEXT + 1))})=0")


def stored(current: Ref) -> Ref:
    """The next free cell for a figure that holds while `current` does."""
    return current.tab.line().at(_STORE)


def place_python_figures(tab: Tab, budget: Budget, verdicts: Sequence[str], current: Ref) -> None:
    """Place Python's figures, which are shown only while `current` holds."""

    def shown(cell: Ref, figure: float | str, otherwise: str, style: str) -> None:
        kept = stored(current).put(figure, "fixed")
        cell.formula(f'IF({current},{kept},"{otherwise}")', style)

    tab.heading("Cross-check, computed by Python when this file was written")
    outdated = "WARNING: OUTDATED. An input has changed; run kragten check on the saved file."
    tab.paragraph("").formula(f'IF({current},"ok: the inputs are as they were then","{outdated}")', "status")
    tab.header("Output", "", "Unit", "u (GUM)", "u (Monte Carlo)", "Interval from", "to", "Trials")
    for name, output in budget.outputs.items():
        row, mc = tab.quantity(name, "", output.unit), output.monte_carlo
        assert mc is not None
        figures = (output.u, "brief"), (mc.u, "brief"), *((end, "value") for end in mc.interval), (mc.trials, "value")
        for i, (figure, style) in enumerate(figures):
            shown(row.moved(right=i), float(figure), "outdated", f"python {style}")
        # A few wild trials can make Monte Carlo's u far wider than its interval, and the GUM's can be 0.
        finer = row if 0 < output.u < mc.u else row.moved(right=1)
        for end in (2, 3):
            row.moved(right=end).measured(finer)
        if (second := output.u_second_order) is not None and second_order_matters(output.u, second):
            line = tab.quantity("", "with second-order terms (GUM 5.1.2)", output.unit)
            shown(line, second, "outdated", "python brief")
    for verdict in verdicts:
        shown(tab.paragraph(""), f"WARNING: {verdict}", "", "status wrapped")
    if not verdicts:
        agreed = f"ok: Kragten, analytic GUM and Monte Carlo agree. {why_wider(budget)}".strip()
        shown(tab.paragraph(""), agreed, "", "status wrapped")
