"""What a reader looks at first: the result, the figures of a curve, and the state of the checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.propagation.output import Output
from kragten.sheets.drafting.draft import FIRST, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem, quoting, when
from kragten.sheets.method.method import Method
from kragten.sheets.snapshot import stored

_LAST = FIRST + 4
_OF_ENTRIES = 4  # the first checks: of the layout, the inputs, the correlations and the data


@dataclass(frozen=True)
class Instead:
    """The outputs whose ± Monte Carlo has shown to be wrong. Their statements hold while `current` does."""

    current: Ref
    outputs: Mapping[str, Output]

    def or_live(self, text: str, live: object) -> str:
        return f"IF({self.current},{stored(self.current).put(text, 'fixed')},{live})"


def results_height(outputs: int) -> int:
    return 2 * outputs + 4


def place_results(tab: Tab, method: Method, instead: Instead | None = None) -> dict[str, tuple[Ref, Ref]]:
    """The statements and their figures. Gives the cells of each output's value and u."""
    tab.row += 1
    for name, result in method.results.items():
        if instead and name in instead.outputs:
            _place_instead(tab, method, name, instead)
        else:
            tab.paragraph("").formula(f'IF({method.valid},{result.statement},"{name}: no result")', "statement")
        if result.sentence:
            decided = instead and name in instead.outputs and instead.outputs[name].conformity
            text = instead.or_live(decided.statement, result.sentence) if instead and decided else str(result.sentence)
            tab.heights[tab.paragraph("").formula(when(method.valid, text), "decision").row] = 2
    tab.paragraph("").formula(_state(list(method.checks.values())), "status wrapped")
    tab.row += 1
    tab.header("Output", "Description", "Unit", "Value", "u (Kragten)", "ν eff", "k", "U")
    cells = {}
    for name, result in method.results.items():
        label = method.model.outputs[name]
        row = tab.quantity(name, label.description, label.unit)
        own = result.value, result.u, result.dof, result.k, result.expanded
        figures = zip(own, ("value", "brief", "dof", "2dp", "brief"), strict=True)
        for i, (source, style) in enumerate(figures):
            row.moved(right=i).formula(str(source), style)
        cells[name] = row.measured(row.moved(right=1)), row.moved(right=1)
        if u := method.second_order.get(name):
            row = tab.quantity("", "with second-order terms (GUM 5.1.2)", label.unit).put(None, "value")
            row.moved(right=1).formula(str(u), "brief").moved(right=1).put(None, "value")
            row.moved(right=3).formula(str(result.k), "2dp")
            row.moved(right=4).formula(f'IF(ISNUMBER({u}),{result.k}*{u},"")', "brief")
    return cells


def _state(checks: Sequence[Ref]) -> str:
    """The formula of the checks' state. An error in the entries comes before a request for more of them."""
    errors = [(f'LEFT({check},5)="ERROR"', quoting(check)) for check in checks[:_OF_ENTRIES]]
    others = [(f"{check}<>{OK}", quoting(check)) for check in checks]
    return first_problem([*errors, *others], '"ok: all live checks pass"')


def _place_instead(tab: Tab, method: Method, name: str, instead: Instead) -> None:
    live = method.results[name].statement
    text = f'IF({method.valid},{instead.or_live(instead.outputs[name].statement, live)},"{name}: no result")'
    tab.paragraph("").formula(text, "statement")
    replaced = f'"WARNING: the Kragten table gives "&{live}&", which Monte Carlo shows to be wrong."'
    advice = "Run kragten check on the saved file."
    outdated = f'"WARNING: for the earlier inputs, Monte Carlo showed this ± to be wrong. {advice}"'
    tab.paragraph("").formula(when(method.valid, f"IF({instead.current},{replaced},{outdated})"), "status wrapped")


def place_curves(tab: Tab, method: Method) -> None:
    for block in method.data:
        for shown in block.curves:
            tab.heading(f"The curve of {shown.column}; the tab {block.header.tab.name} has its charts")
            tab.header("Figure", "Description", "", "Value", "u")
            scatter = shown.fitted.scatter
            for name, found in shown.coefficients.items():
                row = tab.quantity(name, "The coefficient of the square" if name == "quadratic" else "")
                row.formula(str(found.estimate.value)).measured(row.moved(right=1).formula(str(found.u), "brief"))
            spread = ("χ²", "Of the residuals, against their u", str(scatter.squares), "u")
            if not scatter.is_known:
                spread = ("S", "SD of a response of weight 1, from the residuals", scatter.sd, "u")
            dof = ("ν", "Points less coefficients", str(scatter.dof), "value")
            for name, text, source, style in (spread, dof, ("r²", "Of the fit", str(shown.r_squared), "figure")):
                tab.quantity(name, text).formula(source, style).moved(right=1).put(None, "value")


def place_check_states(tab: Tab, method: Method) -> None:
    tab.heading("Live checks")
    for name, check in method.checks.items():
        cell = tab.line(name, style="name").at(TEXT).formula(str(check), "status wrapped")
        tab.spans[cell.row, TEXT] = _LAST
