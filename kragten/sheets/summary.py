"""What a reader looks at first: the result, the state of the checks, and the budget with its chart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from kragten.model.quantities import READINGS
from kragten.propagation.budget import Budget
from kragten.propagation.linearity import why_wider
from kragten.propagation.output import second_order_matters
from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, Chart, Draft, Ref, Series, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.drafting.styles import resolving
from kragten.sheets.method.differences import U_COLUMN
from kragten.sheets.method.method import Method
from kragten.sheets.method.result import Result
from kragten.sheets.yellow.entries import DISTRIBUTION, STATED, U, lone_entry

_LAST = FIRST + 4
_MOST_BARS = 60


@dataclass(frozen=True)
class Instead:
    """Monte Carlo's statements, for the outputs whose ± it has shown to be wrong. They hold while `current` does."""

    current: Ref
    statements: Mapping[str, str]

    def kept(self, name: str) -> Ref:
        return self.current.tab.line().at(TEXT + 3).put(self.statements[name], "fixed")


def results_height(outputs: int) -> int:
    return 2 * outputs + 4


def place_results(tab: Tab, method: Method, instead: Instead | None = None) -> dict[str, tuple[Ref, Ref]]:
    """The statements and their figures. Gives the cells of each output's value and u."""
    tab.row += 1
    for name, result in method.results.items():
        if instead and name in instead.statements:
            _place_instead(tab, method, name, instead)
        else:
            tab.paragraph("").formula(f'IF({method.valid},{result.statement},"{name}: no result")', "statement")
    checks = list(method.checks.values())
    state = f'IF({checks[-1]}="ok","ok: all live checks pass",{checks[-1]})'
    for check in reversed(checks[:-1]):
        state = f'IF({check}="ok",{state},{check})'
    # An error comes before a request for more input, wherever it stands in the list.
    for check in reversed(checks[:4]):
        state = f'IF(LEFT({check},5)="ERROR",{check},{state})'
    tab.paragraph("").formula(state, "status wrapped")
    tab.row += 1
    tab.header("Output", "Description", "Unit", "Value", "u (Kragten)", "ν eff", "k", "U")
    cells = {}
    for name, result in method.results.items():
        label = method.model.outputs[name]
        row = tab.quantity(name, label.description, label.unit)
        figures = (
            (result.value, "value"),
            (result.u, "u"),
            (result.dof, "dof"),
            (result.k, "two"),
            (result.expanded, "u"),
        )
        for i, (source, style) in enumerate(figures):
            row.moved(right=i).formula(str(source), style)
        cells[name] = row, row.moved(right=1)
        if u := method.second_order.get(name):
            row = tab.quantity("", "with second-order terms (GUM 5.1.2)", label.unit).put(None, "value")
            row.moved(right=1).formula(str(u), "u").moved(right=1).put(None, "value")
            row.moved(right=3).formula(str(result.k), "two")
            row.moved(right=4).formula(f'IF(ISNUMBER({u}),{result.k}*{u},"")', "u")
    return cells


def _place_instead(tab: Tab, method: Method, name: str, instead: Instead) -> None:
    live = method.results[name].statement
    text = f'IF({method.valid},IF({instead.current},{instead.kept(name)},{live}),"{name}: no result")'
    tab.paragraph("").formula(text, "statement")
    replaced = f'"WARNING: the Kragten table gives "&{live}&", which Monte Carlo shows to be wrong."'
    outdated = (
        '"WARNING: for the earlier inputs, Monte Carlo showed this ± to be wrong. Run kragten check on the saved file."'
    )
    tab.paragraph("").formula(when(method.valid, f"IF({instead.current},{replaced},{outdated})"), "status wrapped")


def groups_of(method: Method) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, x in method.model.inputs.items():
        groups.setdefault(x.label.group or "other", []).append(name)
    return {} if list(groups) == ["other"] else groups


def place_budget(tab: Tab, method: Method, heading: str = "Budget") -> None:
    tab.heading(heading)
    chosen = _chooser(tab, method)
    tab.header("Input", "Description", "Unit", "Value", "u", "Sensitivity", "Contribution", "Share")
    shares = {}
    for name, x in method.model.inputs.items():
        row, lane = tab.quantity(method.cells.labels[name], x.label.description, x.label.unit), method.table.lanes[name]
        figures = (
            (str(method.table.rows[name]), "value"),
            (str(method.table.rows[name].at(U_COLUMN)), "u"),
            (chosen(lambda r: r.rows.sensitivity, lane), "u"),
            (chosen(lambda r: r.rows.difference, lane), "u"),
            (chosen(lambda r: r.share, lane), "share"),
        )
        for i, (formula, style) in enumerate(figures):
            row.moved(right=i).formula(when(method.valid, formula), style)
        shares[name] = row.at(_LAST)
    first, last = next(iter(shares.values())), list(shares.values())[-1]
    _share_row(tab, "Total", "", when(method.valid, f"SUM({first.to(last)})"))
    terms = chosen(lambda r: f"IF({r.rows.u}=0,0,1-{r.rows.square}/{r.rows.variance})", None)
    _share_row(tab, "", "of which correlation terms", when(method.valid, terms))
    _components(tab, method, shares)
    _groups(tab, method, shares)
    series = Series("Share", (first.at(NAME), last.at(NAME)), (first, last))
    rows = 7 + min(len(shares), _MOST_BARS) * 3 // 4
    tab.chart(Chart("bar", "Shares of the variance", [series], number_format="0%", rows=rows))


def _chooser(tab: Tab, method: Method) -> Callable[[Callable[[Result], object], int | None], str]:
    """With several outputs, a list picks the one whose budget is shown."""
    names = list(method.results)
    position = ""
    if len(names) > 1:
        pick = tab.quantity("Output", "Pick the one whose budget is shown").put(names[0], "value input")
        if len(",".join(names)) < 255:  # Excel's limit for a list; the name can still be typed
            tab.choices.append((pick, pick, names))
        read = method.cells.layout.tab.quantity("Output", "Whose budget is shown").formula(
            lone_entry(pick), "value entry"
        )
        number = "+".join(f'{i}*EXACT({read},"{name}")' for i, name in enumerate(names, 1))
        position = str(read.moved(right=1).formula(number, "value faint"))
        pick.moved(right=2).formula(f'IF({position}=0,"pick one from the list","")', "echo")

    def chosen(of: Callable[[Result], object], lane: int | None) -> str:
        found = [of(result) for result in method.results.values()]
        options = [str(x.at(lane) if isinstance(x, Ref) and lane else x) for x in found]
        return f'IF({position}=0,"",CHOOSE({position},{",".join(options)}))' if position else options[0]

    return chosen


def _share_row(tab: Tab, name: str, text: str, formula: str) -> Ref:
    row = tab.quantity(name, text)
    for i in range(4):
        row.moved(right=i).put(None, "value")
    return row.at(_LAST).formula(formula, "share bold" if name else "share")


def _components(tab: Tab, method: Method, shares: Mapping[str, Ref]) -> None:
    """Each has the part of its input's contribution and share that its u gives it."""
    cells = method.cells
    if composite := [x for x in method.model.inputs.values() if x.is_composite]:
        tab.row += 1
        tab.header("Component", "Description", "Unit", "Distribution", "u", "Sensitivity", "Contribution", "Share")
    for x in composite:
        whole, own = shares[x.name], cells.inputs[x.name]
        lines = [(f"{x.name}.{READINGS}", "From their scatter", own, STATED)] * (x.is_derived and not x.is_pooled)
        lines += [(cells.labels[x.name_of(c)], c.description, cells.parts[x.name_of(c)], U) for c in x.components]
        for label, description, source, column in lines:
            row = tab.quantity(label, description, x.label.unit)
            row.at(NAME).put(label, "cell")
            part = f"{row.moved(right=1).relative}/{own.at(U)}"
            shown = f'IF({whole}="","",IF({own.at(U)}=0,0,{{}}))'
            figures = (
                (str(source.at(DISTRIBUTION)), "value"),
                (str(source.at(column)), "u"),
                (str(whole.moved(right=-2)), "u"),
                (shown.format(f"{whole.moved(right=-1)}*{part}"), "u"),
                (shown.format(f"{whole}*({part})^2"), "share"),
            )
            for i, (formula, style) in enumerate(figures):
                row.moved(right=i).formula(when(method.valid, formula), style)


def _groups(tab: Tab, method: Method, shares: Mapping[str, Ref]) -> None:
    if groups := groups_of(method):
        tab.row += 1
        tab.header("Group", "Inputs", *[""] * 5, "Share")
    for group, names in groups.items():
        total = "+".join(f"N({shares[name].relative})" for name in names)
        row = _share_row(tab, group, ", ".join(names), when(method.valid, total))
        tab.spans[row.row, TEXT] = _LAST - 1
        for column in range(TEXT + 1, _LAST):
            del tab.cells[row.row, column]


def place_curves(tab: Tab, method: Method) -> None:
    for block in method.data:
        for shown in block.curves:
            tab.heading(f"The curve of {shown.column}; the tab {block.header.tab.name} has its charts")
            tab.header("Figure", "Description", "", "Value", "u")
            scatter = shown.fitted.scatter
            for name, found in shown.coefficients.items():
                row = tab.quantity(name, "The coefficient of the square" * (name == "quadratic"))
                row.formula(str(found.estimate.value)).moved(right=1).formula(str(found.u), "u")
            spread = ("χ²", "Of the residuals, against their u", str(scatter.squares), "u")
            if not scatter.is_known:
                spread = ("S", "SD of a response of weight 1, from the residuals", scatter.sd, "u")
            for name, text, source, style in (spread, ("ν", "Points less coefficients", str(scatter.dof), "value")):
                tab.quantity(name, text).formula(source, style).moved(right=1).put(None, "value")


def place_check_states(tab: Tab, method: Method) -> None:
    tab.heading("Live checks")
    for name, check in method.checks.items():
        cell = tab.line(name, style="name").at(TEXT).formula(str(check), "status wrapped")
        tab.spans[cell.row, TEXT] = _LAST


def place_snapshot(draft: Draft, watched: Sequence[Ref]) -> Ref:
    """A hidden copy of the cells as they are now, and a cell that is TRUE while they stay so."""
    tab = draft.tab("Snapshot")
    tab.hidden = True
    current = tab.line("Inputs unchanged").at(TEXT)
    for cell in watched:
        then = tab.line().at(TEXT)
        draft.copies[then] = cell
        # Other programs save 15 digits, and work a fit out in their own way.
        room = 1e-14 if "entry" in cell.tab.cells[cell.row, cell.column][1] else 1e-9
        same = (
            f"IF(COUNT({then.relative},{cell})=2,ABS({cell}-{then.relative})<={room}*ABS({then.relative}),"
            f"EXACT({cell},{then.relative}))"
        )
        then.moved(right=1).formula(f"IF(IFERROR({same},FALSE),0,1)")
    return current.formula(f"SUM({current.moved(1, 1).to(Ref(tab, tab.row, TEXT + 1))})=0")


def place_python_figures(tab: Tab, budget: Budget, verdicts: Sequence[str], current: Ref, store: Tab) -> None:
    """Figures that no formula can give. They are kept on `store`, and shown only while `current` holds."""

    def shown(cell: Ref, figure: float | str, otherwise: str, style: str) -> None:
        kept = store.line().at(TEXT + 3).put(figure, "fixed")
        cell.formula(f'IF({current},{kept},"{otherwise}")', style)

    tab.heading("Cross-check, computed by Python when this file was written")
    outdated = "WARNING: OUTDATED. An input has changed; run kragten check on the saved file."
    tab.paragraph("").formula(f'IF({current},"ok: the inputs are as they were then","{outdated}")', "status")
    tab.header("Output", "", "Unit", "u (GUM)", "u (Monte Carlo)", "Interval from", "to", "Trials")
    for name, output in budget.outputs.items():
        row, mc = tab.quantity(name, "", output.unit), output.monte_carlo
        assert mc is not None
        figures = (
            (output.u, "u"),
            (mc.u, "u"),
            *((end, resolving("value", end, mc.interval[1] - mc.interval[0])) for end in mc.interval),
            (mc.trials, "value"),
        )
        for i, (figure, style) in enumerate(figures):
            shown(row.moved(right=i), float(figure), "outdated", f"python {style}")
        if (second := output.u_second_order) is not None and second_order_matters(output.u, second):
            shown(tab.quantity("", "with second-order terms (GUM 5.1.2)", output.unit), second, "outdated", "python u")
    for verdict in verdicts:
        shown(tab.paragraph(""), f"WARNING: {verdict}", "", "status wrapped")
    if not verdicts:
        agreed = f"ok: Kragten, analytic GUM and Monte Carlo agree. {why_wider(budget)}".strip()
        shown(tab.paragraph(""), agreed, "", "status wrapped")
