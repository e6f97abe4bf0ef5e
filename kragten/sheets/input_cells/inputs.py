"""The blocks in which inputs, correlations, the coverage and constants are typed, with a check on each row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from kragten.model.expression import UnitFactor
from kragten.model.model import Model
from kragten.model.quantities import READINGS, Input, Label
from kragten.propagation.coverage import Coverage
from kragten.sheets.drafting.draft import NAME, TEXT, UNIT, WIDTHS, Ref, Tab
from kragten.sheets.drafting.formulas import OK, holds
from kragten.sheets.input_cells.entries import (
    AMOUNT,
    CHECK,
    DIVISOR,
    DOF,
    ENTRY_WIDTHS,
    NU,
    STATED,
    VALUE,
    Block,
    Entries,
    K,
    Problems,
    Setting,
    U,
    choice,
    header_row,
    labels_of,
    put_check,
)
from kragten.sheets.input_cells.pairs import PairCells, derived_rows, place_pairs
from kragten.sheets.input_cells.specification import specification_rows
from kragten.sheets.input_cells.statements import (
    FOR_DATA,
    PARAMETER_HEADING,
    WORKED_VALUE,
    Doubts,
    InputRow,
    Workings,
    lines_of,
    place_typed,
)

HEADINGS = (
    *("Input", "Description", "Unit", "Value", "Uncertainty", "Stated as", "Distribution", PARAMETER_HEADING),
    *("Degrees of freedom", "Amount", "Divisor", "Standard u", "ν"),
)
NOTE = (
    "Yellow cells are for typing. What is relative is a fraction: 0.02 or 2%. No other amount may show a %. "
    "No degrees of freedom means infinite, or n − 1 for an SD."
)
_FORMULA_NOTE = " A formula follows the values; a number typed in its place replaces it."
ECHOED = {AMOUNT: "brief", DIVISOR: "u", U: "brief", NU: "dof"}


@dataclass(frozen=True)
class InputCells:
    """A model's input cells, each the value cell of its row. All but the `shown` are on the workings."""

    inputs: Mapping[str, Ref]
    parts: Mapping[str, Ref]  # the rows of components and limits, by names such as V.filling
    labels: Mapping[str, str]
    constants: Mapping[str, Ref]
    factors: Mapping[str, Ref]  # by the key of each conversion
    pairs: PairCells
    coverage: Mapping[str, Ref]  # p, k, digits and rounding
    settings: Sequence[Ref]
    layout: Ref
    doubts: Doubts
    shown: Mapping[str, Ref]  # where each input, part and constant is typed, or shown if it comes from data
    shown_coverage: Mapping[str, Ref]
    blocks: Mapping[str, Block]
    statistics: Mapping[str, Ref]
    specified: Mapping[str, Mapping[str, Ref]]  # by output, and by the keys of `specification_rows`
    shown_specified: Mapping[str, Mapping[str, Ref]]

    def parts_of(self, x: Input) -> list[Ref]:
        return [self.parts[line.name] for line in lines_of(x) if not line.is_own]


def place_inputs(
    tabs: tuple[Tab, Tab],
    models: Sequence[Model],
    coverage: Coverage,
    blank: bool = False,
    settings: Sequence[Setting] = (),
) -> InputCells:
    """One set of cells for all of `models`, on a tab and its workings. With `blank`, only defaults are filled in."""
    tab, entries = tabs[0], Entries(*tabs)
    chosen = entries.values("Setting", settings)[2] if settings else []
    tab.row += bool(settings)
    listed = _Inputs(entries, models, blank)
    derived = derived_rows(entries.workings, models, listed.labels)
    shown = listed.typed | _show_derived(tab, listed.estimated, listed.rows, derived.values())
    statistics = _place_statistics(tabs, _first_of(model.statistics for model in models))
    stated = _first_of(model.correlations for model in models)
    typed_pairs = [(listed.labels[a], listed.labels[b], None if blank else r) for (a, b), r in stated.items()]
    inputs = {name: row for name, row in listed.rows.items() if name in listed.inputs}
    pairs = place_pairs(entries, typed_pairs, derived, list(inputs.values()))
    tab.heading("Coverage")
    covering = coverage_rows(coverage)
    blocks = {"inputs": listed.block, "pairs": pairs.block}
    blocks["coverage"], *cells = entries.values("Quantity", covering)
    shown_coverage, read_coverage = ({n.name: cell for n, cell in zip(covering, own, strict=True)} for own in cells)
    shown_specified, specified = _place_specifications(entries, models[0], blocks)
    constants, fixed = _first_of(model.constants for model in models), dict[str, Ref]()
    if constants:
        tab.heading("Constants")
        names = labels_of(list(constants), "Constant")
        named = [
            Setting(names[n], c.label.description, c.value, _number_problems, c.label.unit)
            for n, c in constants.items()
        ]
        blocks["constants"], typed, worked = entries.values("Constant", named)
        shown, fixed = shown | dict(zip(constants, typed, strict=True)), dict(zip(constants, worked, strict=True))
    factors = _place_factors(tabs, list(dict.fromkeys(factor for model in models for factor in model.factors)))
    values = {name: row.at(WORKED_VALUE) if listed.inputs[name].limits else row for name, row in inputs.items()}
    scope = {**{f"u_{name}": row.at(U) for name, row in inputs.items()}, **values, **fixed, **factors, **statistics}
    tables = (data for model in models for data in model.tables.values())
    scatters = [name for data in tables for name, how in data.statistics.items() if how.is_scatter]
    doubts = listed.work_out(scope, statistics, scatters)
    doubts += [holds(caution, scope) for model in models for caution in model.cautions]
    entries.close()
    return InputCells(
        inputs=values,
        parts={name: row for name, row in listed.rows.items() if name not in inputs},
        labels=listed.labels,
        constants=fixed,
        factors=factors,
        pairs=pairs,
        coverage=read_coverage,
        settings=chosen,
        layout=entries.layout,
        doubts=doubts,
        shown=shown,
        shown_coverage=shown_coverage,
        blocks=blocks,
        statistics=statistics,
        specified=specified,
        shown_specified=shown_specified,
    )


def _place_statistics(tabs: tuple[Tab, Tab], labels: Mapping[str, Label]) -> dict[str, Ref]:
    """The workings of their tables put the formulas here."""
    tab, workings = tabs
    if labels:
        workings.row += 1
        tab.heading("Statistics of the data")
        tab.header("Statistic", "Description", "Unit", "Value")
    cells = {name: workings.quantity(name, "", label.unit) for name, label in labels.items()}
    for name, label in labels.items():
        tab.quantity(name, label.description, label.unit).formula(str(cells[name]), "value echo")
    return cells


def _place_specifications(
    entries: Entries, model: Model, blocks: dict[str, Block]
) -> tuple[dict[str, dict[str, Ref]], dict[str, dict[str, Ref]]]:
    """Lay out the specifications. Gives the input cells, and those that read them."""
    labels, rows = labels_of(list(model.specifications), "Limit"), dict[tuple[str, str], Setting]()
    for name, against in model.specifications.items():
        own = specification_rows(against, model.outputs[name].unit, bool(model.responses), f"{labels[name]}.")
        rows |= {(name, key): row for key, row in own.items()}
    found: tuple[dict[str, dict[str, Ref]], dict[str, dict[str, Ref]]] = {}, {}
    if rows:
        entries.tab.heading("Tolerance and limits")
        blocks["specified"], *columns = entries.values("Limit", list(rows.values()))
        for by_output, cells in zip(found, columns, strict=True):
            for (name, key), cell in zip(rows, cells, strict=True):
                by_output.setdefault(name, {})[key] = cell
    return found


def _first_of(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, Any]:
    merged: dict[Any, Any] = {}
    for mapping in mappings:
        merged |= {key: value for key, value in mapping.items() if key not in merged}
    return merged


class _Inputs:
    """The block of inputs. Its formulas come last, since one that states an uncertainty may need a constant."""

    def __init__(self, entries: Entries, models: Sequence[Model], blank: bool) -> None:
        self._entries, self._formulas = entries, _first_of(model.formulas for model in models)
        in_rows = {name: data for model in models for data in model.datasets for name in data.parameters}
        self._exact = {name for name, data in in_rows.items() if not data.can_be_refitted}
        self.inputs: dict[str, Input] = _first_of(model.inputs for model in models)
        self.estimated = [x for x in self.inputs.values() if x.is_derived]
        self._lines = [line for x in self.inputs.values() for line in lines_of(x)]
        parts = [line for line in self._lines if not line.is_own]
        self.labels = labels_of([*self.inputs, *(line.name for line in parts)], HEADINGS[0])
        tab = entries.tab
        others = [name for m in models for name in (*m.statistics, *(f"{y}.guard_band" for y in m.specifications))]
        tab.widths = entries.workings.widths = _widths(self._lines, others)
        self.block = entries.block(HEADINGS, (NAME, UNIT, *range(VALUE, AMOUNT)), len(self._lines))
        self.typed = {x.name: place_typed(tab, x, self.labels[x.name], blank, x.name in in_rows) for x in self._lines}
        tab.paragraph(NOTE + (_FORMULA_NOTE if self._formulas else ""), "note", DOF)
        # The parts come first, so that both the typed rows and the inputs stand together on the workings.
        self.rows: dict[str, Ref] = {}
        for _, own in groupby(parts, lambda line: line.x.name):
            self._read(own)
            entries.workings.row += 1
        self._read(line for line in self._lines if line.is_own)
        for cell in self.typed.values():
            entries.echo(self.block, cell, list(self.rows.values()), ECHOED)
        stray = "a row among the inputs has a number, but no name of its own in the model"
        entries.watch_strays(self.block, list(self.rows.values()), stray)
        self.rows |= {x.name: _derived_row(entries.workings, x, self.labels[x.name]) for x in self.estimated}

    def _read(self, lines: Iterable[InputRow]) -> None:
        for line in lines:
            self.rows[line.name] = self._entries.reading_row(self.block, self.labels[line.name], line.x.label.unit)

    def work_out(self, scope: Mapping[str, Ref], statistics: Iterable[str], scatters: Iterable[str]) -> Doubts:
        derived = (*(x.name for x in self.estimated), *statistics)
        workings = Workings(self.rows, scope, self._formulas, derived, scatters)
        for line in self._lines:
            self._entries.check(self.block, self.rows[line.name], workings.fill(line, line.x.name in self._exact))
        for x in (x for x in self.estimated if x.is_composite):
            workings.combine(x)
        return workings.doubts


def _widths(lines: Sequence[InputRow], others: Sequence[str]) -> tuple[float, ...]:
    name = max((len(name) + 3.0 for name in (*others, *(line.name for line in lines if not line.is_own))), default=0.0)
    stated = max((len(line.words) + 1.0 for line in lines), default=0.0)
    widths = [min(max(WIDTHS[0], name), 36.0), 40.0, *ENTRY_WIDTHS]
    widths[STATED - 1] = min(max(widths[STATED - 1], stated), 30.0)
    return tuple(widths)


def _derived_row(workings: Tab, x: Input, label: str) -> Ref:
    """The workings of its data put formulas for the value, u, n and degrees of freedom here."""
    row = workings.quantity(label, "", x.label.unit)
    row.at(NAME).put(label, "name fixed")
    for column, text in enumerate((None, "from data", None if x.is_pooled else "t", None, None), STATED):
        row.at(column).put(text, "value")
    put_check(row, f'IF(ISNUMBER({row.relative}),{OK},"{FOR_DATA}")')
    row.at(U).formula(row.at(STATED).relative, "u")
    row.at(NU).formula(row.at(DOF).relative, "dof")
    return row


def _show_derived(tab: Tab, inputs: Sequence[Input], rows: Mapping[str, Ref], pairs: Iterable[Ref]) -> dict[str, Ref]:
    if inputs:
        tab.heading("From the data")
        header_row(tab, [*HEADINGS[:VALUE], "", "", "", "n", "", "", "", *HEADINGS[U - 1 :]])
    shown = {}
    for x in inputs:
        source = rows[x.name]
        shown[x.name] = row = _shown_row(tab, source, source.at(NAME).content, x.label.description, x.label.unit)
        for column, style in ((VALUE, "value"), (K, "value"), (U, "brief"), (NU, "dof")):
            row.at(column).formula(str(source.at(column)), style)
        if x.is_composite and not x.is_pooled:
            row = _shown_row(tab, source, f"{x.name}.{READINGS}", "From their scatter", x.label.unit)
            row.at(NAME).put(f"{x.name}.{READINGS}", "part")
            row.at(U).formula(str(source.at(STATED)), "brief")
            row.at(NU).formula(str(source.at(DOF)), "dof")
    for source in pairs:
        a, b = (source.at(column).content for column in (NAME, TEXT))
        _shown_row(tab, source, "r", f"Correlation of {a} and {b}").formula(str(source))
    return shown


def _shown_row(tab: Tab, source: Ref, name: str, description: str, unit: str = "") -> Ref:
    row = tab.quantity(name, description, unit)
    for column in range(VALUE, CHECK):
        row.at(column).put(None, "value")
    put_check(row, str(source.at(CHECK)))
    return row


def _place_factors(tabs: tuple[Tab, Tab], factors: Sequence[UnitFactor]) -> dict[str, Ref]:
    tab, workings = tabs
    if factors:
        workings.row += 1
        tab.heading("Conversions of units")
        tab.header("Conversion", "From which unit to which", "", "Value")
    cells = {}
    for factor in factors:
        kind = "offset" if factor.is_offset else "factor"
        cells[factor.key] = workings.quantity(kind, factor.purpose).put(factor.value, "value fixed")
        tab.quantity(kind, factor.purpose).formula(str(cells[factor.key]), "value echo")
    return cells


def coverage_rows(coverage: Coverage) -> list[Setting]:
    def of_p(p: str) -> Problems:
        return [(f"NOT(ISNUMBER({p}))", "enter p"), (f"OR({p}<0.5,{p}>0.99999)", "p must be 50 % to 99.999 %")]

    def of_k(k: str) -> Problems:
        return [(f'AND({k}<>"",OR(N({k})<=0,N({k})>100))', "k must be a positive number")]

    def of_digits(digits: str) -> Problems:
        return [(f"AND(N({digits})<>1,N({digits})<>2)", "enter 1 or 2")]

    direction = choice("rounding", "Of U in the statement", "nearest", "up")
    return [
        Setting("p", "Coverage probability, for k from Student's t", coverage.probability, of_p, style="percent"),
        Setting("k", "Fixed coverage factor; if filled, it replaces p", coverage.k, of_k),
        Setting("digits", "Significant digits of U in the statement", float(coverage.rounding.digits), of_digits),
        replace(direction, initial="up") if coverage.rounding.up else direction,
    ]


def _number_problems(cell: str) -> Problems:
    return [(f"NOT(ISNUMBER({cell}))", "the value is not a number")]
