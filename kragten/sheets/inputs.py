"""The blocks in which inputs, correlations, the coverage and constants are typed, with a check on each row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from kragten.model.model import Model
from kragten.model.quantities import DISTRIBUTIONS, HALF_WIDTH_DIVISORS, Input
from kragten.propagation.coverage import Coverage
from kragten.sheets.draft import DEFAULT_WIDTH, NAME, UNIT, WIDTHS, Ref, Tab
from kragten.sheets.entries import (
    CHECK,
    DISTRIBUTION,
    DOF,
    STATED,
    STATED_AS,
    VALUE,
    Block,
    Entries,
    Named,
    U,
    header_row,
    labels_of,
    put_check,
)
from kragten.sheets.formulas import OK, out_of_bounds
from kragten.sheets.pairs import PairCells, derived_rows, place_pairs

STATED_WORDS = {
    "u": "standard",
    "u_rel": "relative",
    "U": "expanded",
    "half_width": "half-width",
    "half_width_rel": "relative half-width",
}
UNFILLED = "enter the value"
_HEADINGS = (
    *("Input", "Description", "Unit", "Value", "Uncertainty", "Stated as", "Distribution", "k"),
    *("Degrees of freedom", "Standard u"),
)
_NOTE = "Yellow cells are for typing. What is relative is a fraction. No degrees of freedom means infinite."


@dataclass(frozen=True)
class InputCells:
    """Each Ref is the value cell of its row. Formulas use those on the workings, which is all but the `shown`."""

    inputs: Mapping[str, Ref]
    labels: Mapping[str, str]
    constants: Mapping[str, Ref]
    pairs: PairCells
    probability: Ref
    fixed_k: Ref
    settings: Sequence[Ref]
    layout: Ref
    shown: Mapping[str, Ref]  # where each input and constant is typed, or shown if it comes from data
    shown_coverage: Sequence[Ref]
    blocks: Mapping[str, Block]


def place_inputs(
    tabs: tuple[Tab, Tab],
    models: Sequence[Model],
    coverage: Coverage,
    blank: bool = False,
    settings: Sequence[Named] = (),
) -> InputCells:
    """One set of cells for all of `models`, on a tab and its workings. With `blank`, only defaults are filled in."""
    tab, entries = tabs[0], Entries(*tabs)
    tab.widths = tabs[1].widths = (*WIDTHS, DEFAULT_WIDTH, DEFAULT_WIDTH, 17.0)
    chosen = entries.values("Setting", settings)[2] if settings else []
    tab.row += bool(settings)
    inputs = _first_of(model.inputs for model in models)
    labels = labels_of(list(inputs), _HEADINGS[0])
    exact = {name for model in models for data in model.datasets for name in data.parameters}
    block, shown, rows = _typed_inputs(entries, [x for x in inputs.values() if not x.is_derived], labels, blank, exact)
    estimated = [x for x in inputs.values() if x.is_derived]
    rows |= {x.name: _derived_row(entries.workings, x, labels[x.name]) for x in estimated}
    derived = derived_rows(entries.workings, models, labels)
    shown |= _show_derived(tab, estimated, rows, derived.values())
    stated = _first_of(model.correlations for model in models)
    typed_pairs = [(labels[a], labels[b], None if blank else r) for (a, b), r in stated.items()]
    pairs = place_pairs(entries, typed_pairs, derived, list(rows.values()))
    tab.heading("Coverage")
    covering, chosen_coverage, (p, k) = entries.values("Quantity", _coverage(coverage))
    blocks = {"inputs": block, "pairs": pairs.block, "coverage": covering}
    constants = _first_of(model.constants for model in models)
    names, fixed = labels_of(list(constants), "Constant"), dict[str, Ref]()
    if constants:
        tab.heading("Constants")
        named = [
            Named(names[n], c.label.description, c.value, _number_problems, c.label.unit) for n, c in constants.items()
        ]
        blocks["constants"], typed, worked = entries.values("Constant", named)
        shown, fixed = shown | dict(zip(constants, typed, strict=True)), dict(zip(constants, worked, strict=True))
    entries.close()
    return InputCells(rows, labels, fixed, pairs, p, k, chosen, entries.layout, shown, chosen_coverage, blocks)


def _first_of(mappings: Iterable[Mapping]) -> dict:
    merged: dict = {}
    for mapping in mappings:
        merged |= {key: value for key, value in mapping.items() if key not in merged}
    return merged


def _typed_inputs(
    entries: Entries, inputs: Sequence[Input], labels: Mapping[str, str], blank: bool, exact: set[str]
) -> tuple[Block, dict[str, Ref], dict[str, Ref]]:
    block = entries.block(_HEADINGS, (NAME, UNIT, *range(VALUE, U)), len(inputs))
    typed = {x.name: _typed_row(entries.tab, x, labels[x.name], blank, x.name in exact) for x in inputs}
    entries.tab.paragraph(_NOTE, "note")
    rows = {}
    for x in inputs:
        problems = partial(_input_problems, x=x, exact=x.name in exact)
        rows[x.name] = row = entries.named_row(block, labels[x.name], x.label.unit, problems)
        row.at(U).formula(f'IF({row.at(CHECK).relative}={OK},{_standard_u(row)},"")', "u")
    for cell in typed.values():
        entries.echo(block, cell, list(rows.values()), (U, CHECK))
    stray = "a row among the inputs has a number, but no name of its own in the model"
    entries.watch_strays(block, list(rows.values()), stray)
    return block, typed, rows


def _typed_row(tab: Tab, x: Input, label: str, blank: bool, exact: bool) -> Ref:
    row = tab.quantity(label, x.label.description, x.label.unit)
    figures = (x.default or (None, 0.0 if exact else None)) if blank else (x.value, x.stated)
    entries = (
        *figures,
        STATED_WORDS["u" if blank else x.statement],
        x.distribution,
        x.k if x.statement == "U" and not blank else None,
        x.dof if math.isfinite(x.dof) else None,
    )
    for column, entry in enumerate(entries, VALUE):
        row.at(column).put(entry, "value input")
    tab.choices.append((row.at(STATED_AS), row.at(STATED_AS), tuple(STATED_WORDS.values())))
    tab.choices.append((row.at(DISTRIBUTION), row.at(DISTRIBUTION), DISTRIBUTIONS))
    return row


def _standard_u(row: Ref) -> str:
    value, stated, how, shape, k = (row.at(column).relative for column in range(VALUE, DOF))
    divisor = f'IF({shape}="rectangular",SQRT(3),IF({shape}="triangular",SQRT(6),SQRT(2)))'
    return (
        f'{stated}*IF(LEFT({how},8)="relative",ABS({value}),1)'
        f'/IF({how}="expanded",{k},IF(RIGHT({how},10)="half-width",{divisor},1))'
    )


def _input_problems(row: Ref, x: Input, exact: bool) -> list[tuple[str, str]]:
    value, stated, how, shape, k, dof = (row.at(column).relative for column in range(VALUE, U))

    def none_of(cell: str, words: Iterable[str]) -> str:
        return "AND(" + ",".join(f'{cell}<>"{word}"' for word in words) + ")"

    return [
        (f'{value}=""', UNFILLED),
        (f"NOT(ISNUMBER({value}))", "the value is not a number"),
        (f'{stated}=""', "enter the uncertainty (0 if exact)"),
        (f"NOT(ISNUMBER({stated}))", "the uncertainty is not a number"),
        (f"{stated}<0", "the uncertainty is negative"),
        *([(f"{stated}>0", "it enters the fitted points: u must be 0")] if exact else []),
        *((test, f"the value must be {x.label.bounds}") for test in out_of_bounds(value, x.label)),
        (none_of(how, STATED_WORDS.values()), "choose how the uncertainty is stated"),
        (none_of(shape, DISTRIBUTIONS), "choose a distribution"),
        (
            f'AND(RIGHT({how},10)="half-width",{none_of(shape, HALF_WIDTH_DIVISORS)})',
            "this distribution has no half-width",
        ),
        (f'AND({how}="expanded",N({k})<=0)', "an expanded uncertainty needs its k"),
        (f'AND({how}<>"expanded",{k}<>"")', "k goes with an expanded uncertainty"),
        (f'AND(OR({shape}="t",{dof}<>""),N({dof})<1)', "degrees of freedom must be 1 or more"),
    ]


def _derived_row(workings: Tab, x: Input, label: str) -> Ref:
    """The workings of its data put formulas for the value, u and degrees of freedom here."""
    row = workings.quantity(label, "", x.label.unit)
    row.at(NAME).put(label, "name fixed")
    for column, text in enumerate(("from data", "t", ""), STATED_AS):
        row.at(column).put(text, "value")
    put_check(row, f'IF(ISNUMBER({row.relative}),{OK},"waiting for the data")')
    row.at(U).formula(row.at(STATED).relative, "u")
    return row


def _show_derived(tab: Tab, inputs: Sequence[Input], rows: Mapping[str, Ref], pairs: Iterable[Ref]) -> dict[str, Ref]:
    if inputs:
        tab.heading("From the data")
        header_row(tab, [text if i not in range(STATED, DOF) else "" for i, text in enumerate(_HEADINGS, 1)])
    shown = {}
    for x in inputs:
        source = rows[x.name]
        shown[x.name] = row = _shown_row(tab, source, source.at(NAME).content, x.label.description)
        row.at(UNIT).put(x.label.unit, "cell")
        row.at(DOF).formula(str(source.at(DOF)))
        row.at(U).formula(str(source.at(U)), "u")
    for source in pairs:
        a, b = (source.at(column).content for column in (NAME, NAME + 1))
        _shown_row(tab, source, "r", f"Correlation of {a} and {b}")
    return shown


def _shown_row(tab: Tab, source: Ref, name: str, description: str) -> Ref:
    row = tab.quantity(name, description).formula(str(source))
    for column in range(STATED, CHECK):
        row.at(column).put(None, "value")
    put_check(row, str(source.at(CHECK)))
    return row


def _coverage(coverage: Coverage) -> list[Named]:
    def of_p(p: str) -> list[tuple[str, str]]:
        return [(f"NOT(ISNUMBER({p}))", "enter p"), (f"OR({p}<0.5,{p}>0.99999)", "p must be 50 % to 99.999 %")]

    def of_k(k: str) -> list[tuple[str, str]]:
        return [(f'AND({k}<>"",OR(N({k})<=0,N({k})>100))', "k must be a positive number")]

    return [
        Named("p", "Coverage probability, for k from Student's t", coverage.probability, of_p, style="percent"),
        Named("k", "Fixed coverage factor; if filled, it replaces p", coverage.k, of_k),
    ]


def _number_problems(cell: str) -> list[tuple[str, str]]:
    return [(f"NOT(ISNUMBER({cell}))", "the value is not a number")]
