"""The budget as a reader sees it: each input's line, its components and groups, and the chart."""

from collections.abc import Callable, Iterable, Mapping

from kragten.model.quantities import READINGS
from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.entries import DISTRIBUTION, STATED, U, lone_entry
from kragten.sheets.method.differences import U_COLUMN
from kragten.sheets.method.method import Method
from kragten.sheets.method.result import OutputCells
from kragten.sheets.shares_chart import shares_chart

_LAST = FIRST + 4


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
            (str(method.table.rows[name].at(U_COLUMN)), "brief"),
            (chosen(lambda r: r.rows.sensitivity, lane), "u"),
            (chosen(lambda r: r.rows.difference, lane), "brief"),
            (chosen(lambda r: r.share, lane), "share"),
        )
        _place_figures(row, method, figures)
        shares[name] = row.at(_LAST)
    first, last = next(iter(shares.values())), list(shares.values())[-1]
    first.at(FIRST).measured(first.at(FIRST + 1), len(shares))
    _share_row(tab, "Total", "", when(method.valid, f"SUM({first.to(last)})"))
    terms = chosen(lambda r: f"IF({r.rows.u}=0,0,1-{r.rows.square}/{r.rows.variance})", None)
    _share_row(tab, "", "of which correlation terms", when(method.valid, terms))
    _components(tab, method, shares)
    _groups(tab, method, shares)
    lanes = method.table.lanes.values()
    bars = [(str(method.table.header.at(lane)), when(method.valid, chosen(lambda r: r.share, lane))) for lane in lanes]
    tab.chart(shares_chart(method.cells.layout.tab, bars))


def _chooser(tab: Tab, method: Method) -> Callable[[Callable[[OutputCells], object], int | None], str]:
    """What picks the cell of the output whose budget is shown. With several, the user has a list of them."""
    names = list(method.results)
    position = ""
    if len(names) > 1:
        pick = tab.quantity("Output", "Pick the one whose budget is shown").put(names[0], "value input")
        if len(",".join(names)) < 255:  # Excel's limit for a list; the name can still be typed
            tab.choices.append((pick, pick, names))
        read = method.cells.layout.tab.quantity("Output", "Whose budget is shown")
        read.formula(lone_entry(pick), "value entry")
        number = "+".join(f'{i}*EXACT({read},"{name}")' for i, name in enumerate(names, 1))
        position = str(read.moved(right=1).formula(number, "value faint"))
        pick.moved(right=2).formula(f'IF({position}=0,"pick one from the list","")', "echo")

    def chosen(of: Callable[[OutputCells], object], lane: int | None) -> str:
        found = [of(result) for result in method.results.values()]
        options = [str(x.at(lane) if isinstance(x, Ref) and lane else x) for x in found]
        return f'IF({position}=0,"",CHOOSE({position},{",".join(options)}))' if position else options[0]

    return chosen


def _place_figures(row: Ref, method: Method, figures: Iterable[tuple[str, str]]) -> None:
    for i, (formula, style) in enumerate(figures):
        row.moved(right=i).formula(when(method.valid, formula), style)


def _share_row(tab: Tab, name: str, text: str, formula: str) -> Ref:
    row = tab.quantity(name, text)
    for i in range(4):
        row.moved(right=i).put(None, "value")
    return row.at(_LAST).formula(formula, "share bold" if name else "share")


def _components(tab: Tab, method: Method, shares: Mapping[str, Ref]) -> None:
    """Lay out the components, each with the part of its input's contribution and share that its u gives it."""
    cells = method.cells
    if composite := [x for x in method.model.inputs.values() if x.is_composite]:
        tab.row += 1
        tab.header("Component", "Description", "Unit", "Distribution", "u", "Sensitivity", "Contribution", "Share")
    for x in composite:
        whole, own = shares[x.name], cells.inputs[x.name]
        has_scatter = x.is_derived and not x.is_pooled
        lines = [(f"{x.name}.{READINGS}", "From their scatter", own, STATED)] if has_scatter else []
        lines += [(cells.labels[x.name_of(c)], c.description, cells.parts[x.name_of(c)], U) for c in x.components]
        for label, description, source, column in lines:
            row = tab.quantity(label, description, x.label.unit)
            row.at(NAME).put(label, "cell")
            part = f"{row.moved(right=1).relative}/{own.at(U)}"
            shown = f'IF({whole}="","",IF({own.at(U)}=0,0,{{}}))'
            figures = (
                (str(source.at(DISTRIBUTION)), "value"),
                (str(source.at(column)), "brief"),
                (str(whole.moved(right=-2)), "u"),
                (shown.format(f"{whole.moved(right=-1)}*{part}"), "brief"),
                (shown.format(f"{whole}*({part})^2"), "share"),
            )
            _place_figures(row, method, figures)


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
