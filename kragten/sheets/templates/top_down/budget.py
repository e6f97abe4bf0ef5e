"""From the statistics to u(Rw), u(bias) and U.

Each term has a part that is proportional to the result, and a part that is constant.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from kragten.model.expression import Expression, names_in
from kragten.model.model import Model
from kragten.sheets.drafting.draft import FIRST, NAME, Ref, Tab
from kragten.sheets.drafting.formulas import pattern, when, with_unit
from kragten.sheets.method.result import expand
from kragten.sheets.shares_chart import shares_chart
from kragten.sheets.templates.top_down.tables import Pasted

WIDTHS = (18.0, 48.0, 2.0, 14.0, 14.0, 10.0)
TERMS = ("Rw", "bias")
_SHARE = FIRST + 2


@dataclass(frozen=True)
class TopDownCells:
    models: tuple[Model, Model]  # in relative and in absolute terms
    pasted: Mapping[str, Pasted]
    scope: Mapping[str, object]  # the cell of all that their formulas name, but for x
    chosen: Mapping[str, Ref]
    is_absolute: Ref
    valid: str


def place_budget(tab: Tab, workings: Tab, context: TopDownCells, statement: Ref) -> dict[str, tuple[Ref, Ref]]:
    """Lay out the budget. Gives the proportional and the constant part of u(Rw), u(bias), u and U."""
    valid, unit, tab.printed_columns = context.valid, context.chosen["unit"], len(WIDTHS)
    header = tab.header("Source", "Description", "", "Relative", "Absolute", "Share")
    header.at(FIRST + 1).formula(f'"Absolute"&IF({unit}="","",", "&{unit})', "header right")
    found, sources = {}, dict[str, Ref]()
    for term in TERMS:
        parts = _components(term, context)
        rows = {name: _row(tab, name, text, formulas, valid, "part") for name, text, formulas in parts}
        first, last = next(iter(rows.values())), [*rows.values()][-1]
        totals = [f"SQRT(SUMSQ({first.moved(right=i).across(last.moved(right=i))}))" for i in (0, 1)]
        text = "Reproducibility within the laboratory" if term == "Rw" else "Bias of the method and the laboratory"
        found[f"u({term})"] = _row(tab, f"u({term})", text, totals, valid)
        sources |= rows
    both = [f"SQRT(SUMSQ({','.join(row.moved(right=i).relative for row in found.values())}))" for i in (0, 1)]
    found["u"] = u = _row(tab, "u", "Combined standard uncertainty", both, valid)
    k, texts = _expanded(workings, context, u)
    expanded = [f"{k}*N({u.moved(right=i).relative})" for i in (0, 1)]
    found["U"] = _row(tab, "U", "Expanded uncertainty, k·u", expanded, valid)
    for row in (*sources.values(), *(found[name] for name in found if name != "U")):
        # Where u has both parts, a source's share depends on the result.
        own, whole = row.across(row.moved(right=1)), u.to(u.moved(right=1))
        share = f'IF(COUNT({whole})=1,SUMSQ({own})/SUMSQ({whole}),"")'
        row.at(_SHARE).formula(f'IF(COUNT({own})=0,"",IFERROR({share},""))', "share")
    relative, absolute = f'{texts[0]}&" % of the result"', with_unit(texts[1], unit)
    mixed = f'"the root of the squares of "&{absolute}&" and of "&{relative}'
    text = f'"U = "&IF(N({u.moved(right=1)})=0,{relative},IF(N({u})=0,{absolute},{mixed}))&", k = "&FIXED({k},2,TRUE)'
    statement.formula(f'IF({valid},{text},"No result")', "statement")
    bars = [(f'IF({row.at(_SHARE)}="","",{row.at(NAME)})', str(row.at(_SHARE))) for row in sources.values()]
    tab.chart(shares_chart(workings, bars, pixels=700))
    return {name: (row, row.moved(right=1)) for name, row in found.items()}


def _row(tab: Tab, name: str, text: str, formulas: list[str], valid: str, style: str = "") -> Ref:
    """A part that is 0 is left empty."""
    row = tab.quantity(name, text)
    row.at(NAME).put(name, style or "name")
    for i, (formula, look) in enumerate(zip(formulas, ("rsd", "brief"), strict=True)):
        row.moved(right=i).formula(
            when(valid, formula if style else f'IF(SIGN({formula})=0,"",{formula})'), look if style else f"{look} bold"
        )
    row.at(_SHARE).put(None, "share")
    return row


def _components(term: str, context: TopDownCells) -> Iterator[tuple[str, str, list[str]]]:
    """Each with its description, and the formulas of its two parts."""
    (relative, absolute), scope = context.models, {**context.scope, "x": 1}
    for c in relative.inputs[f"f_{term}"].components:
        in_relative, in_absolute = relative.formulas[f"f_{term}.{c.name}"], absolute.formulas[f"e_{term}.{c.name}"]
        a, b = (pattern(expression).format_map(scope) for expression in (in_relative, in_absolute))
        parts = (b, '""') if "x" in names_in(in_absolute) else ('""', b)
        formulas = f"IF({context.is_absolute},{parts[0]},{a})", f'IF({context.is_absolute},{parts[1]},"")'
        is_given = context.pasted[_table_of(relative, in_relative)].is_given
        yield c.name, c.description.replace("RSD", "SD"), [when(is_given, formula) for formula in formulas]


def _table_of(model: Model, formula: Expression) -> str:
    return next(key for key, data in model.tables.items() if {*names_in(formula)} & {*data.statistics, *data.inputs})


def _expanded(workings: Tab, context: TopDownCells, u: Ref) -> tuple[Ref, list[str]]:
    """The cell of k, and the formulas of the two parts of U as rounded text."""

    def figure(name: str, text: str, formula: str, style: str) -> Ref:
        cells[name] = workings.quantity(name, text).formula(when(context.valid, formula), style)
        return cells[name]

    cells, texts = dict[str, Ref](), []
    for size in (f"(100*N({u}))", f"N({u.moved(right=1)})"):
        inverse = figure("1 / ν", "The handbook takes it as 0", "0", "value")
        k = expand(figure, context.chosen, "0", size, str(inverse)).k
        texts.append(f"FIXED({cells['U, rounded']},{cells['decimals']},TRUE)")
    return k, texts
