"""The blanks of each measurement, and the covariances of the inputs that come from them."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product

from kragten.runs.recipe import Origin, Recipe
from kragten.runs.reduction import ABOVE_BLANK
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.drafting.formulas import OK
from kragten.sheets.run.columns import NUMBER, Choices, at, cycles_of, of_blank
from kragten.sheets.run.entry import IS_NET, CycleEntry

_SIDES = ("blank", "second blank")  # they are the same unless two are averaged


def place_blanks(rows: Listing, typed: CycleEntry, recipe: Recipe, choices: Choices) -> None:
    rows.condition = None
    rows.add("is blank", f'IF(AND([entered]={OK},[role]="blank"),[{NUMBER}],"")', heading="No., if a blank")
    rows.add("last blank", 'IF([is blank]="",[^last blank],[is blank])', heading="Last blank", start=0.0)
    rows.add("next blank", "IF(N([>is blank])>0,[>is blank],N([>next blank]))", heading="Next blank")
    rows.condition = '[is blank]<>""'
    for cup in recipe.cups:
        floor = f"{ABOVE_BLANK:g}*STDEVP({cycles_of(f'cycle {cup.signal}')})"
        rows.add(f"floor {cup.signal}", floor, heading=f"{ABOVE_BLANK:g} SD of the blank, {cup.heading}")
        change = f"IF([next blank]=0,0,{at(f'mean {cup.signal}', 'next blank')}-[mean {cup.signal}])"
        rows.add(f"change {cup.signal}", change if recipe.blank_moves else "0", heading=f"To the next, {cup.heading}")
    for a, b in combinations_with_replacement(recipe.cups, 2):
        both = ",".join(cycles_of(f"cycle {cup.signal}") for cup in (a, b))
        formula = f"COVAR({both})*IF({choices.of_mean},1,[n])/([n]-1)" if recipe.rows == "cycles" else "0"
        what = f"u² of the blank, {a.heading}" if a == b else f"Its covariance, {a.heading} and {b.heading}"
        rows.add(_covariance_key(a.signal, b.signal), formula, heading=what)
    rows.condition = f'AND([entered]={OK},[role]<>"blank")'
    rows.add("blank", "IF([last blank]>0,[last blank],MIN([is blank:]))", heading="Its blank")
    rows.add("is net", f'COUNTIF({typed.cells(IS_NET)},"yes")>0', heading=IS_NET)
    second = f"IF(AND({choices.mean_blank},NOT([is net]),[next blank]>0),[next blank],[blank])"
    rows.add("second blank", second, heading="Averaged with")
    for cup in recipe.cups:
        signal = cup.signal
        mean = "+".join(at(f"mean {signal}", side) for side in _SIDES)
        rows.add(f"blank {signal}", f"IF([blank]=0,0,({mean})/2)", heading=f"Blank, {cup.heading}")
        rows.add(f"taken {signal}", f"IF([is net],0,[blank {signal}])", heading=f"To subtract, {cup.heading}")
        rows.add(f"net {signal}", f"[mean {signal}]-[taken {signal}]", heading=f"Net {cup.heading}")
        moves = f"{of_blank(f'change {signal}')}/SQRT(IF([second blank]=[blank],3,12))"
        rows.add(f"moves {signal}", moves, heading=f"u of its change, {cup.heading}")


def _covariance_key(a: str, b: str) -> str:
    return f"cov {min(a, b)} {max(a, b)}"


def shares_in(recipe: Recipe) -> dict[str, float]:
    """The weights of a measurement and its two nearest standards in its ratio, by the columns of their numbers."""
    return {NUMBER: 1.0} | ({"before": -0.5, "after": -0.5} if recipe.weighs_standards else {})


def place_covariances(rows: Listing, recipe: Recipe) -> None:
    """The columns "cov(A,B)", for each input from the blanks with itself and with those that go with it.

    The error of one blank is the same in all measurements that have it, so their weights on it are added first.
    """
    if not (sources := recipe.having("blank", "blanks")):
        return
    has_weights = any(source.cups for source in sources.values())
    shares = shares_in(recipe) if has_weights else {NUMBER: 1.0}
    rows.condition = "AND([has inputs],N([blank])>0)"
    blanks = {(m, side): rows.add(f"{side} of {m}", at(side, m)).relative for m in shares for side in _SIDES}
    first, *_, last = blanks.values()
    for cup in (cup.signal for cup in recipe.cups):
        for m, share in shares.items():
            rows.add(f"{cup} under {m}", f"{share:g}*{at(f'w_{cup}', m)}" if has_weights else "1")
        for (own, side), blank in blanks.items():
            uses = {m: "+".join(f"({blanks[m, side]}={blank})" for side in _SIDES) for m in shares}
            on_it = (f"[{cup} under {m}]*({uses[m]})" for m in shares)
            rows.add(f"{cup} on {side} of {own}", f"({'+'.join(on_it)})/2")
    for a, b in (*((name, name) for name in sources), *(pair for pair in recipe.pairs if pair[0] in sources)):
        cups, parts = [_cups_of(sources[name]) for name in (a, b)], []
        for (m, side), blank in blanks.items():
            terms = "+".join(
                f"[{x} on {side} of {m}]*[{y} on {side} of {m}]*{at(_covariance_key(x, y), f'{side} of {m}')}"
                for x, y in product(*cups)
            )
            shared = f"({terms})/COUNTIF({first}:{last},{blank})"
            parts.append(rows.add(f"cov({a},{b}), {side} of {m}", shared).relative)
        for m in shares:
            changes = ("+".join(f"[{x} under {m}]*{at(f'moves {x}', m)}" for x in own) for own in cups)
            parts.append("({})*({})".format(*changes))
        rows.add(f"cov({a},{b})", "+".join(parts))


def _cups_of(source: Origin) -> Sequence[str]:
    return source.cups or [source.of]
