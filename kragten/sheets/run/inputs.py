"""Each measurement's inputs from the run, with their uncertainties and correlations, and the standards' scatter."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

from kragten.runs.recipe import Recipe, Source
from kragten.runs.reduction import NEGLIGIBLE
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import pattern
from kragten.sheets.drafting.ledger import Listing
from kragten.sheets.run.measurements import INFINITE, at, cycles_of, of_blank


@dataclass(frozen=True)
class ScatterCells:
    """Of the standards as unknowns: how many, their RMS, and the part that their cycles do not explain."""

    count: Ref
    rms: Ref
    unexplained: Ref


def place_run_inputs(
    rows: Listing, recipe: Recipe, common: Mapping[str, object], of_mean: Ref, scatter: ScatterCells
) -> None:
    """For each input, the columns "NAME", "u(NAME)" and "ν(NAME)", and "r(A,B)" for each pair."""
    rows.condition = "[bracketed]"
    for name, source in recipe.sources.items():
        figures = _figures(name, source, recipe, common, of_mean, scatter)
        for key, formula in zip((name, f"u({name})", f"ν({name})"), figures, strict=True):
            rows.add(key, formula)
    for a, b in recipe.pairs:
        first, second = recipe.sources[a], recipe.sources[b]
        if first.kind == "blank":
            r = f"MAX(-1,MIN(1,{of_blank(f'cov {first.of} {second.of}')}/[u({a})]/[u({b})]))"
        else:
            r = f"CORREL({cycles_of(f'cycle {first.of}')},{cycles_of(f'cycle {second.of}')})"
        rows.add(f"r({a},{b})", f"IFERROR({r},0)" if first.kind == "blank" or recipe.rows == "cycles" else "0")
    own, before, after = _precisions(recipe)
    rows.condition = 'AND([bracketed],[role]="standard")'
    rows.add("explained", f"({own})^2+({before})^2+({after})^2", heading="Its relative u², from the cycles")


def _precisions(recipe: Recipe) -> tuple[str, str, str]:
    """The relative precision of a ratio, and that which each of its standards gives their mean."""
    mean, precision = f"mean {recipe.main}", f"precision {recipe.main}"
    both = f"({at(mean, 'before')}+{at(mean, 'after')})"
    return f"[{precision}]/[{mean}]", f"{at(precision, 'before')}/{both}", f"{at(precision, 'after')}/{both}"


def _figures(
    name: str, source: Source, recipe: Recipe, common: Mapping[str, object], of_mean: Ref, scatter: ScatterCells
) -> tuple[str, str, str]:
    """The formulas of its value, u and degrees of freedom."""
    of = source.of
    blank_dof = f"IF(AND({of_mean},{of_blank('n')}>1),{at('n', 'blank')}-1,{INFINITE})"
    match source.kind:
        case "signal":
            return f"[net {of}]+[blank {of}]", "0", INFINITE
        case "blank":
            return f"[blank {of}]", f"SQRT({of_blank(f'cov {of} {of}')})", blank_dof
        case "own":
            return f"[mean {of}]", f"[precision {of}]", "[dof]"
        case "precision":
            return "0", f"[precision {of}]", "[dof]"
        case "before" | "after":
            return at(f"mean {of}", source.kind), at(f"precision {of}", source.kind), at("dof", source.kind)
        case "standards":
            return "([ratio before]+[ratio after])/2", f"[repeatability]/SQRT(IF({of_mean},2,1))", "[repeatability dof]"
        case "repeatability":
            return "0", "[repeatability]", "[repeatability dof]"
        case "blanks":
            return "1", f"IF([blank]=0,0,SQRT(MAX(0,{_blank_variance(recipe, common)})))", blank_dof
        case "drift":
            u, rest = f"[u({name})]", scatter.unexplained
            dof = f"IF({rest}>{NEGLIGIBLE}*{u},{scatter.count}*({u}/{rest})^4,{INFINITE})"
            return "1", f"SQRT([drift]^2/12+{rest}^2)", dof


def _blank_variance(recipe: Recipe, common: Mapping[str, object]) -> str:
    weights = {s.name: f"({pattern(s.expression).format_map(common)})/[net {s.name}]" for s in recipe.blank_weights}
    pairs = combinations_with_replacement((cup.signal for cup in recipe.cups), 2)
    return "+".join(
        f"{'' if a == b else '2*'}{weights[a]}*{weights[b]}*{at(f'cov {a} {b}', 'blank')}" for a, b in pairs
    )
