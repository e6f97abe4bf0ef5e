"""The standards with which each measurement is compared."""

from itertools import product

from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.drafting.formulas import OK
from kragten.sheets.run.columns import IS_USABLE, NUMBER, Choices, at

_NOWHERE = 1_000_000  # the distance to a standard that there is not
_IS_STANDARD = f'AND([usable]={OK},[role]="standard")'


def place_standards(rows: Listing, recipe: Recipe, choices: Choices) -> None:
    rows.condition = None
    rows.add("standards", f"[^standards]+IF({_IS_STANDARD},1,0)", heading="Standards so far", start=0.0)
    rows.condition = IS_USABLE
    # The count reaches a number at the very standard that has it.
    for key, count in (("before", "[^standards]"), ("after", "[standards]+1")):
        rows.add(key, f"IF({count}<1,0,IFERROR(MATCH({count},[standards:],0),0))", heading=f"Standard {key}")
    rows.add("others", "MAX([standards:])-[standards]+[^standards]", heading="Other standards")
    rows.condition = None
    has_inputs = "AND(N([before])>0,N([after])>0)" if recipe.is_bracketed else IS_USABLE
    rows.add("has inputs", has_inputs, heading="Has inputs")
    rows.add("compared", "AND([has inputs],N([others])>0)", heading="Is compared")
    _place_averaged(rows, recipe, choices)
    rows.condition = "[compared]"
    main = f"mean {recipe.main}"
    drift = f"2*([after {main}]-[before {main}])/([after {main}]+[before {main}])"
    rows.add("drift", drift if recipe.is_bracketed else '""', heading="Drift")
    if recipe.needs_repeatability:
        _place_repeatability(rows, main)


def _place_averaged(rows: Listing, recipe: Recipe, choices: Choices) -> None:
    """Add "sum FIGURE", and the means "before FIGURE" and "after FIGURE", for each figure of the standards."""
    rows.condition = "[compared]"
    rows.add("averaged", f"MIN({choices.averaged},[others])", heading="Standards averaged")
    skipped = "MAX(0,MIN([^standards]-INT(([averaged]+1)/2),[others]-[averaged]))"
    rows.add("passed over", skipped, heading="Standards before those")
    ranks = {"earliest": "1", "latest": "[averaged]"}
    if recipe.is_bracketed:
        ranks |= {"last earlier": "INT([averaged]/2)", "middle": "INT(([averaged]+1)/2)"}
        ranks["first later"] = "INT(([averaged]+3)/2)"
    for key, rank in ranks.items():
        own = f"IF([passed over]+{rank}>[^standards],[standards]-[^standards],0)"
        rows.add(key, f"MATCH([passed over]+{rank}+{own},[standards:],0)", heading=f"The {key}")
    figures = {"inverse": "IF(ISNUMBER([dof]),1/[dof],0)"}
    for name in dict.fromkeys([recipe.main, *(source.of for source in recipe.having("before", "after").values())]):
        figures |= {f"mean {name}": f"[mean {name}]", f"variance {name}": f"[precision {name}]^2"}
    rows.condition = _IS_STANDARD
    for key, formula in figures.items():
        rows.add(f"standard {key}", formula)
    rows.condition = "[compared]"
    for key in figures:
        rows.add(f"sum {key}", _sum(key, "earliest", "latest"))
    halves = {"before": ("earliest", "last earlier"), "after": ("first later", "latest")} if recipe.is_bracketed else {}
    for (side, ends), key in product(halves.items(), figures):
        # Of an odd number, the middle one counts half on each side.
        middle = f"MOD([averaged],2)*{at(f'standard {key}', 'middle')}"
        rows.add(f"{side} {key}", f"(2*{_sum(key, *ends)}+{middle})/[averaged]")


def _sum(key: str, first: str, last: str) -> str:
    """The formula of a sum over the standards from one measurement to another, without this one."""
    numbers, figures = (f"{at(column, first)}:{at(column, last)}" for column in (NUMBER, f"standard {key}"))
    return f"SUMPRODUCT(--({numbers}<>[{NUMBER}]),{figures})"


def _place_repeatability(rows: Listing, main: str) -> None:
    """The two that are nearest, of the next two standards on each side. The earlier wins a tie."""
    for step in (1, 2):
        earlier = f"IF([^standards]>{step},[{NUMBER}]-MATCH([^standards]-{step},[standards:],0),{_NOWHERE})"
        later = f"IFERROR(MATCH([standards]+{step + 1},[standards:],0)-[{NUMBER}],{_NOWHERE})"
        rows.add(f"back {step}", earlier, heading=f"Back to standard {step + 1}")
        rows.add(f"on {step}", later, heading=f"On to standard {step + 1}")
    rows.add("third", "IF([on 2]<[back 1],[on 2],-[back 1])", heading="Way to a third")
    rows.add("fourth", "IF([back 2]<=[on 1],-[back 2],[on 1])", heading="Way to a fourth")
    ratios = [rows.add(f"ratio {key}", at(main, key), heading=f"Ratio {key}").relative for key in ("before", "after")]
    for key in ("third", "fourth"):
        ratio = f'IF(ABS([{key}])={_NOWHERE},"",INDEX([{main}:],[{NUMBER}]+[{key}]))'
        ratios.append(rows.add(f"ratio {key}", ratio, heading=f"Ratio of the {key}").relative)
    rows.add("repeatability", f"STDEV({ratios[0]}:{ratios[-1]})", heading="Their SD")
    rows.add("repeatability dof", f"COUNT({ratios[0]}:{ratios[-1]})-1", heading="Its ν")
