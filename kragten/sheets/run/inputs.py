"""Each measurement's inputs from the run, with their uncertainties and correlations, and the standards' scatter."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.runs.recipe import Origin, Recipe
from kragten.runs.reduction import NEGLIGIBLE
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.run.blanks import place_covariances, shares_in
from kragten.sheets.run.columns import INFINITE, Choices, at, cycles_of, of_blank
from kragten.sheets.run.entry import AMOUNT


@dataclass(frozen=True)
class ScatterCells:
    """The standards as unknowns: how many, their RMS, the part that their cycles do not explain, and its ν."""

    count: Ref
    rms: Ref
    unexplained: Ref
    dof: Ref


def place_run_inputs(
    rows: Listing, recipe: Recipe, common: Mapping[str, object], choices: Choices, scatter: ScatterCells
) -> None:
    """Add the columns "NAME", "u(NAME)" and "ν(NAME)" for each input, and "r(A,B)" for each pair."""
    place_covariances(rows, recipe)
    rows.condition = "[has inputs]"
    for name, source in recipe.sources.items():
        figures = _figures(name, source, recipe, common, choices.of_mean, scatter)
        for key, formula in zip((name, f"u({name})", f"ν({name})"), figures, strict=True):
            rows.add(key, formula)
    for a, b in recipe.pairs:
        first, second = recipe.sources[a], recipe.sources[b]
        if first.kind in ("blank", "blanks"):
            r = f"MAX(-1,MIN(1,N([cov({a},{b})])/[u({a})]/[u({b})]))"
        elif recipe.rows == "cycles":
            r = f"CORREL({cycles_of(f'cycle {first.of}')},{cycles_of(f'cycle {second.of}')})"
        else:
            r = "0"
        rows.add(f"r({a},{b})", f"IFERROR({r},0)")
    rows.condition, main = 'AND([compared],[role]="standard")', recipe.main
    explained = f"([precision {main}]/[mean {main}])^2+[sum variance {main}]/[sum mean {main}]^2"
    rows.add("explained", explained, heading="Its relative u², from the cycles")


def _figures(
    name: str, source: Origin, recipe: Recipe, common: Mapping[str, object], of_mean: Ref, scatter: ScatterCells
) -> tuple[str, str, str]:
    """The formulas of its value, u and degrees of freedom."""
    of = source.of
    match source.kind:
        case "signal":
            return f"[net {of}]+[blank {of}]", "0", INFINITE
        case "blank" | "blanks":
            dof = f"IF(AND({of_mean},{of_blank('n')}>1),{at('n', 'blank')}-1,{INFINITE})"
            return f"[blank {of}]" if of else "1", f"SQRT(MAX(0,N([cov({name},{name})])))", dof
        case "own":
            return f"[mean {of}]", f"[precision {of}]", "[dof]"
        case "precision":
            return "0", f"[precision {of}]", "[dof]"
        case "before" | "after":
            mean, variance, inverse = (f"[{source.kind} {key}]" for key in (f"mean {of}", f"variance {of}", "inverse"))
            dof = f"IF({inverse}>0,[averaged]/2/{inverse},{INFINITE})"
            return mean, f"SQRT({variance}*2/[averaged])", dof
        case "standards":
            u = f"[repeatability]/SQRT(IF({of_mean},[averaged],1))"
            return f"[sum mean {of}]/[averaged]", u, "[repeatability dof]"
        case "repeatability":
            return "0", "[repeatability]", "[repeatability dof]"
        case "drift":
            u, rest = f"[u({name})]", scatter.unexplained
            dof = f"IF({rest}>{NEGLIGIBLE}*{u},{scatter.dof}*({u}/{rest})^4,{INFINITE})"
            return "1", f"SQRT(N([drift])^2/12+{rest}^2)", dof
        case "used":
            return str(common[of]), "0", INFINITE
        case "sensitivity":
            return "+".join(f"({x:g})*{at(f'w_{of}', m)}" for m, x in shares_in(recipe).items()), "0", INFINITE
        case "amount":
            return f'IF([{AMOUNT}]="",1,[{AMOUNT}])', "0", INFINITE
