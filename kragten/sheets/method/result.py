"""The way from a combined standard uncertainty to its shares, degrees of freedom, k, U and statement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from kragten.propagation.coverage import DEFAULT_PROBABILITY, LARGEST_DOF
from kragten.propagation.rounding import FEWEST_DECIMALS, MOST_DECIMALS, MOST_LOWERED, SLACK, UNRESOLVED
from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, UNIT, Figure, Ref
from kragten.sheets.drafting.formulas import when, with_unit
from kragten.sheets.input_cells.entries import NU
from kragten.sheets.method.decision import Decision, Given, ResultCells, decide
from kragten.sheets.method.differences import PART, Differences, OutputRows

UNDERSTATED = f"rounding takes more than {MOST_LOWERED:.0%} off U; round up, or state two digits"


@dataclass(frozen=True)
class Expansion:
    dof: Ref
    k: Ref
    expanded: Ref
    is_understated: str  # the test of whether rounding takes too much off U
    plus_minus: str  # the formula of a text such as (1.23 ± 0.45)


@dataclass(frozen=True)
class OutputCells:
    """One output. These cells are empty unless the method's checks allow a result."""

    rows: OutputRows
    share: Ref
    value: Ref
    u: Ref
    dof: Ref
    k: Ref
    expanded: Ref
    is_understated: str
    statement: Ref
    decision: Decision | None = None
    sentence: Ref | None = None  # of the decision


def expand(figure: Figure, coverage: Mapping[str, Ref], value: str, u: str, inverse: str) -> Expansion:
    """Place the degrees of freedom, k and U. `inverse` is the cell of 1/ν."""
    dof = figure("ν eff", "Effective degrees of freedom", f'IF({inverse}>1e-12,1/{inverse},"infinite")', "dof")
    p, fixed_k = coverage["p"], coverage["k"]
    normal = f"IF({p}={DEFAULT_PROBABILITY},2,NORMSINV((1+{p})/2))"
    student = f"IF({inverse}*{LARGEST_DOF}<1,{normal},TINV(1-{p},MAX(1,INT({dof.relative}+1e-6))))"
    k = figure("k", "Coverage factor", f"IF(ISNUMBER({fixed_k}),{fixed_k},{student})", "2dp")
    expanded = figure("U", "Expanded uncertainty", f"{k.relative}*{u}", "u")
    unrounded, after_first = expanded.relative, f"{coverage['digits']}-1"
    place = f"{after_first}-INT(LOG10({unrounded}))"
    rounding = f'IF({coverage["rounding"]}="up",ROUNDUP({unrounded}*(1-{SLACK}),{place}),ROUND({unrounded},{place}))'
    rounded = figure("U, rounded", "To the digits chosen", f"IF({unrounded}=0,0,{rounding})", "value").relative
    shown = f"IF({unrounded}=0,0,{after_first}-INT(LOG10({rounded}*(1+1e-12))))"
    decimals = figure("decimals", "For those digits", shown, "value").relative
    size = f"INT(LOG10(MAX(ABS(ROUND({value},{decimals})),{rounded})*(1+1e-14)))"
    is_unresolved = f"SIGN({unrounded}-{UNRESOLVED}*ABS({value}))<1"
    plain = f"OR({is_unresolved},AND({decimals}>={FEWEST_DECIMALS},{decimals}<={MOST_DECIMALS}))"
    power = figure("power", "Of ten, for very small or large results", f"IF({plain},0,{size})", "value").relative
    y, half = (f"FIXED({x}/10^{power},{decimals}+{power},TRUE)" for x in (value, rounded))
    text = f'"("&IF({is_unresolved},{value}&" ± "&{rounded},{y}&" ± "&{half})&")"&IF({power}=0,""," × 10^"&{power})'
    return Expansion(dof, k, expanded, f"{rounded}<{1 - MOST_LOWERED}*{unrounded}", text)


def place_result(
    table: Differences,
    name: str,
    rows: OutputRows,
    valid: Ref,
    coverage: Mapping[str, Ref],
    inputs: Mapping[str, Ref],
    sets: Sequence[Sequence[str]] = (),
    given: Given | None = None,
    lowest_sds: Mapping[str, Ref] | None = None,
) -> OutputCells:
    """Lay out one output's result. `inputs` are their rows on the workings. Each of the `sets` was estimated together.

    `given` has the cells of its specification, and `lowest_sds` those of the readings that a limit may come from.
    """
    tab, unit = table.tab, rows.u.at(UNIT).content

    def figure(label: str, text: str, formula: str, style: str) -> Ref:
        has_unit = label in (name, "u", "U", "U, rounded")
        return tab.quantity(label, text, unit if has_unit else "").formula(when(valid, formula), style)

    share = _shares(table, rows, valid)
    inverse = _dof_terms(table, rows, valid, inputs, sets)
    value, u = figure(name, "Result", str(rows.value), "value"), figure("u", "Standard uncertainty", str(rows.u), "u")
    found = expand(figure, coverage, value.relative, u.relative, inverse.relative)
    text = with_unit(f'{value.at(NAME)}&" = "&{found.plus_minus}', value.at(UNIT))
    text, decision, sentence = f'{text}&", k = "&FIXED({found.k},2,TRUE)', None, None
    if given:
        raised = (f"N({rows.sensitivity.at(table.lanes[x])})*N({sd})" for x, sd in (lowest_sds or {}).items())
        curve_sd = figure("s / b", "For the result", f"MAX({','.join(raised)})", "u").relative if lowest_sds else ""
        own = ResultCells(value.relative, u.relative, found.dof.relative, found.expanded.relative)
        decision = decide(figure, given, own, curve_sd)
        text = decision.statement(value.at(NAME), text, value.at(UNIT))
        sentence = figure("conformity", "", decision.sentence(value.at(NAME), value.at(UNIT)), "cell")
    statement = figure("statement", "", text, "left bold")
    tab.spans |= {(cell.row, FIRST): FIRST + 4 for cell in (statement, sentence) if cell}
    expansion = found.dof, found.k, found.expanded, found.is_understated
    return OutputCells(rows, share, value, u, *expansion, statement, decision, sentence)


def _shares(table: Differences, rows: OutputRows, valid: Ref) -> Ref:
    row = table.tab.quantity("share", "Of the variance; a pair shares its term as its Δ²")
    terms = list(rows.terms.values())
    first, second, part = (terms[0].at(column).to(terms[-1].at(column)) for column in (NAME, TEXT, PART))
    for column in table.lanes.values():
        name = table.header.at(column)
        weight = f"1+SUMIF({first},{name},{part})+SUMIF({second},{name},{part})"
        share = f"IF({rows.u}=0,0,{rows.square.at(column).relative}*({weight})/{rows.variance})"
        row.at(column).formula(when(valid, share), "share")
    return row.formula(when(valid, f"SUM({table.across(row)})"), "share")


def _dof_terms(
    table: Differences, rows: OutputRows, valid: Ref, inputs: Mapping[str, Ref], sets: Sequence[Sequence[str]]
) -> Ref:
    row = table.tab.quantity("1 / ν", "Welch–Satterthwaite" + ("; paired inputs count once" if sets else ""))
    for name, part in _components(table, rows, sets):
        dof = inputs[name].at(NU)
        term = f"IF(AND(ISNUMBER({dof}),{rows.u}>0),({part}/{rows.variance})^2/{dof},0)"
        row.at(table.lanes[name]).formula(when(valid, term), "u")
    return row.formula(when(valid, f"SUM({table.across(row)})"), "u")


def _components(table: Differences, rows: OutputRows, sets: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """Each independent part of the variance, under the first of its inputs."""
    together = {name for members in sets for name in members}
    for members in [*sets, *([name] for name in table.lanes if name not in together)]:
        parts = [rows.square.at(table.lanes[name]).relative for name in members]
        if terms := [rows.terms[row] for pair, row in table.pairs.derived.items() if pair[0] in members]:
            parts.append(f"SUM({terms[0].to(terms[-1])})")
        yield members[0], f"({'+'.join(parts)})" if parts[1:] else parts[0]
