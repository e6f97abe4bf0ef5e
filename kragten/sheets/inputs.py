"""The block in which inputs, constants, correlations and the coverage are typed, with a check on each row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from kragten.model.correlations import Pair
from kragten.model.model import Constant, Model
from kragten.model.quantities import DISTRIBUTIONS, HALF_WIDTH_DIVISORS, Input
from kragten.propagation.coverage import Coverage
from kragten.sheets.draft import FIRST, NAME, TEXT, Ref, Tab
from kragten.sheets.formulas import OK, first_problem, out_of_bounds

VALUE, STATED, STATED_AS, DISTRIBUTION, K, DOF, U, CHECK = range(FIRST, FIRST + 8)
STATED_WORDS = {"u": "standard", "u_rel": "relative", "U": "expanded", "half_width": "half-width"}
SPARE_PAIRS = 5
_CHECK_SPAN = 2


@dataclass(frozen=True)
class InputCells:
    """Each Ref is the value cell of its row."""

    inputs: Mapping[str, Ref]
    labels: Mapping[str, str]
    constants: Mapping[str, Ref]
    derived_pairs: Mapping[Pair, Ref]
    typed_pairs: Sequence[Ref]
    probability: Ref

    @property
    def pairs(self) -> list[Ref]:
        return [*self.derived_pairs.values(), *self.typed_pairs]

    @property
    def fixed_k(self) -> Ref:
        return self.probability.moved(down=1)


def place_inputs(tab: Tab, models: Sequence[Model], coverage: Coverage, blank: bool = False) -> InputCells:
    """One set of cells for all of `models`. With `blank`, only defaults are filled in."""
    inputs = _first_of(model.inputs for model in models)
    labels = _labels(inputs)
    exact = {name for model in models for data in model.datasets for name in data.parameters}
    _header(
        tab,
        "Input",
        "Description",
        "Unit",
        "Value",
        "Uncertainty",
        "Stated as",
        "Distribution",
        "k",
        "Degrees of freedom",
        "Standard u",
    )
    rows = {name: _input_row(tab, x, labels[name], blank, name in exact) for name, x in inputs.items()}
    tab.paragraph(
        "Yellow cells are for typing. A relative uncertainty is a fraction. No degrees of freedom means infinite.",
        "note",
    )
    tab.heading("Correlations")
    _header(tab, "First input", "Second input", "", "r")
    names = next(iter(rows.values())).at(NAME).to(list(rows.values())[-1].at(NAME))
    together = dict.fromkeys(p for model in models for data in model.datasets for p in combinations(data.estimates, 2))
    stated = _first_of(model.correlations for model in models)
    derived = {(a, b): _derived_pair(tab, labels[a], labels[b]) for a, b in together}
    typed = [_typed_pair(tab, labels[a], labels[b], None if blank else r) for (a, b), r in stated.items()]
    typed += [_typed_pair(tab, None, None, None) for _ in range(SPARE_PAIRS)]
    for row in typed:
        _pair_check(row, names, [*derived.values(), *typed])
    tab.choices.append((typed[0].at(NAME), typed[-1].at(TEXT), names))
    probability = _coverage(tab, coverage)
    constants = _first_of(model.constants for model in models)
    if constants:
        tab.heading("Constants")
        _header(tab, "Constant", "Description", "Unit", "Value")
    fixed = {name: _constant_row(tab, name, constant) for name, constant in constants.items()}
    return InputCells(rows, labels, fixed, derived, typed, probability)


def _first_of(mappings: Iterable[Mapping]) -> dict:
    merged: dict = {}
    for mapping in mappings:
        merged |= {key: value for key, value in mapping.items() if key not in merged}
    return merged


def _labels(names: Iterable[str]) -> dict[str, str]:
    """MATCH and SUMIF ignore case, so of m and M the later is shown as M (2)."""
    counts: dict[str, int] = {}
    labels = {}
    for name in names:
        counts[name.lower()] = count = counts.get(name.lower(), 0) + 1
        labels[name] = name if count == 1 else f"{name} ({count})"
    return labels


def _header(tab: Tab, *texts: str) -> None:
    check = tab.header(*texts, *[""] * (CHECK - 1 - len(texts))).at(CHECK).put("Check", "header indented")
    tab.spans[check.row, CHECK] = CHECK + _CHECK_SPAN


def _check(row: Ref, formula: str) -> None:
    row.at(CHECK).formula(formula, "status")
    row.tab.spans[row.row, CHECK] = CHECK + _CHECK_SPAN


def _input_row(tab: Tab, x: Input, label: str, blank: bool, exact: bool) -> Ref:
    row = tab.quantity(label, x.label.description, x.label.unit)
    row.at(NAME).put(label, "name fixed")
    if x.is_derived:
        # The data's own tab puts formulas for the value, u and degrees of freedom here.
        for column, text in ((STATED_AS, "from data"), (DISTRIBUTION, "t"), (K, "")):
            row.at(column).put(text, "value")
        _check(row, f'IF(ISNUMBER({row.relative}),{OK},"waiting for the data")')
        row.at(U).formula(row.at(STATED).relative, "u")
        return row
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
    _check(row, first_problem(_input_problems(row, x, exact)))
    value, stated, how, shape, k = (row.at(column).relative for column in range(VALUE, DOF))
    divisor = f'IF({shape}="rectangular",SQRT(3),IF({shape}="triangular",SQRT(6),SQRT(2)))'
    u = (
        f'IF({how}="relative",{stated}*ABS({value}),{stated}/IF({how}="expanded",{k},'
        f'IF({how}="half-width",{divisor},1)))'
    )
    row.at(U).formula(f'IF({row.at(CHECK).relative}={OK},{u},"")', "u")
    return row


def _input_problems(row: Ref, x: Input, exact: bool) -> list[tuple[str, str]]:
    value, stated, how, shape, k, dof = (row.at(column).relative for column in range(VALUE, U))

    def none_of(cell: str, words: Iterable[str]) -> str:
        return "AND(" + ",".join(f'{cell}<>"{word}"' for word in words) + ")"

    return [
        (f"ISBLANK({value})", "enter the value"),
        (f"NOT(ISNUMBER({value}))", "the value is not a number"),
        (f"ISBLANK({stated})", "enter the uncertainty (0 if exact)"),
        (f"NOT(ISNUMBER({stated}))", "the uncertainty is not a number"),
        (f"{stated}<0", "the uncertainty is negative"),
        *([(f"{stated}>0", "it enters the fitted points: u must be 0")] if exact else []),
        *((test, f"the value must be {x.label.bounds}") for test in out_of_bounds(value, x.label)),
        (none_of(how, STATED_WORDS.values()), "choose how the uncertainty is stated"),
        (none_of(shape, DISTRIBUTIONS), "choose a distribution"),
        (f'AND({how}="half-width",{none_of(shape, HALF_WIDTH_DIVISORS)})', "this distribution has no half-width"),
        (f'AND({how}="expanded",N({k})<=0)', "an expanded uncertainty needs its k"),
        (f'AND({how}<>"expanded",NOT(ISBLANK({k})))', "k goes with an expanded uncertainty"),
        (f'AND(OR({shape}="t",NOT(ISBLANK({dof}))),N({dof})<1)', "degrees of freedom must be 1 or more"),
    ]


def _derived_pair(tab: Tab, a: str, b: str) -> Ref:
    row = tab.quantity(a, b)
    row.at(NAME).put(a, "cell fixed")
    row.at(TEXT).put(b, "cell fixed")
    _check(row, f'IF(ISNUMBER({row.relative}),{OK},"waiting for the data")')
    return row


def _typed_pair(tab: Tab, a: str | None, b: str | None, r: float | None) -> Ref:
    row = tab.line().at(VALUE).put(r, "value input")
    row.at(NAME).put(a, "cell input")
    row.at(TEXT).put(b, "cell input")
    return row


def _pair_check(row: Ref, names: str, pairs: Sequence[Ref]) -> None:
    a, b, r = (row.at(column).relative for column in (NAME, TEXT, VALUE))
    firsts, seconds = (pairs[0].at(column).to(pairs[-1].at(column)) for column in (NAME, TEXT))
    known = ",".join(f"EXACT({x},INDEX({names},MATCH({x},{names},0)))" for x in (a, b))
    problems = [
        (f"COUNTA({a},{b},{r})=0", "unused"),
        (f"NOT(IFERROR(AND({known}),FALSE))", "pick both inputs from the list"),
        (f"{a}={b}", "pick two different inputs"),
        (f"ISBLANK({r})", "enter r (0 if uncorrelated)"),
        (f"NOT(ISNUMBER({r}))", "r is not a number"),
        (f"ABS({r})>1", "r must lie between -1 and 1"),
        (f"COUNTIFS({firsts},{a},{seconds},{b})+COUNTIFS({firsts},{b},{seconds},{a})>1", "this pair is given twice"),
    ]
    _check(row, first_problem(problems))


def _coverage(tab: Tab, coverage: Coverage) -> Ref:
    tab.heading("Coverage")
    probability = tab.quantity("p", "Coverage probability, for k from Student's t")
    p = probability.put(coverage.probability, "percent input").relative
    _check(probability, f'IF(ISNUMBER({p}),IF(AND({p}>=0.5,{p}<=0.99999),{OK},"p must be 50 % to 99.999 %"),"enter p")')
    fixed = tab.quantity("k", "Fixed coverage factor; if filled, it replaces p")
    k = fixed.put(coverage.k, "value input").relative
    _check(fixed, f'IF(ISBLANK({k}),{OK},IF(AND(N({k})>0,N({k})<=100),{OK},"k must be a positive number"))')
    return probability


def _constant_row(tab: Tab, name: str, constant: Constant) -> Ref:
    row = tab.quantity(name, constant.label.description, constant.label.unit).put(constant.value, "value input")
    _check(row, f'IF(ISNUMBER({row.relative}),{OK},"the value is not a number")')
    return row
