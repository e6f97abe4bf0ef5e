"""The way from a result to the limit that it lies below, and to its decision against a tolerance."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.model.specification import FROM_CURVE, LIMIT_WORDS, RULES, TIMES_SD
from kragten.propagation.conformity import AT_THE_LIMIT, NO_DECISION, NOTHING_ACCEPTED, UNSUPPORTED
from kragten.propagation.coverage import LARGEST_DOF
from kragten.propagation.rounding import SLACK
from kragten.sheets.drafting.draft import Figure, Ref
from kragten.sheets.drafting.formulas import with_unit
from kragten.sheets.input_cells.specification import BAND_IS, BAND_WORDS

Given = Mapping[str, object]  # the cells of a specification, by the keys of its input rows
JUDGEMENT = ("below", "limit", "decision", "probability")  # the figures that `check` compares
_NEAR = f"(1-{AT_THE_LIMIT})"


@dataclass(frozen=True)
class ResultCells:
    """The cells of a result. They are empty for one that was only entered as below a limit."""

    value: str
    u: str
    dof: str
    expanded: str


@dataclass(frozen=True)
class EnteredCells:
    """The cells of what stands in place of a number, its kind, and its own limit. All are empty for a number."""

    text: str
    kind: str
    limit: str


@dataclass(frozen=True)
class Decision:
    below: Ref  # "lod", "loq" or ""
    limit: Ref
    decision: Ref
    probability: Ref
    band: Ref
    accepts_nothing: str
    _given: Given
    _entry: str

    @property
    def cells(self) -> dict[str, Ref]:
        """Its cells for the record."""
        return {key: getattr(self, key) for key in JUDGEMENT}

    def reported(self, otherwise: str, unit: object) -> str:
        """The formula of a text such as < 0.05 mg/L, for a result below a limit."""
        limit = self.limit.relative
        less = with_unit(f'"< "&{limit}', unit)
        return f'IF({self.below.relative}="",{otherwise},IF({limit}="",{self._entry},{less}))'

    def statement(self, name: object, otherwise: str, unit: object) -> str:
        below, less = self.below.relative, with_unit(f'"< "&{self.limit.relative}', unit)
        reason = f'", below the "&IF({below}="lod","{LIMIT_WORDS["lod"]}","{LIMIT_WORDS["loq"]}")'
        return f'IF({below}="",{otherwise},{name}&" "&{less}&{reason})'

    def sentence(self, name: object, unit: object) -> str:
        lower, upper = self._given["lower"], self._given["upper"]
        decision, p = self.decision.relative, self.probability.relative
        ends = f'IF({upper}="",{name}&" ≥ "&{lower},IF({lower}="","",{lower}&" ≤ ")&{name}&" ≤ "&{upper})'
        chance = f'IF({p}<0.001,"< 0.1",IF({p}>0.999,"> 99.9",FIXED(100*{p},1)))'
        nothing = f'IF({self.accepts_nothing},": {NOTHING_ACCEPTED}","")'
        parts = (
            f'UPPER(LEFT({decision}))&MID({decision},2,20)&" against "',
            with_unit(ends, unit),
            f'", by "&{rule_words(self._given, unit)}',
            f'IF({decision}="{NO_DECISION}",": {UNSUPPORTED}",{nothing})&"."',
            f'IF({p}="",""," The probability of conforming is "&{chance}&" %.")',
        )
        return f'IF({decision}="","",{"&".join(parts)})'


def rule_has(cell: object, **wanted: int) -> str:
    """The test that a cell names one of the decision rules with these fields."""
    tests = [f'{cell}="{name}"' for name, rule in RULES.items() if wanted.items() <= vars(rule).items()]
    return f"OR({','.join(tests)})" if tests[1:] else tests[0]


def rule_words(given: Given, unit: object) -> str:
    rule, size, kind = given["rule"], given["guard_band"], given[BAND_IS]
    words = "&".join(f'IF({rule}="{name}","{own.words}","")' for name, own in RULES.items())
    multiple = f'IF({size}=1,"",{size}&" ")&IF({kind}="{BAND_WORDS["U"]}","U","u")'
    band = f'IF({size}="","U",IF({kind}="{BAND_WORDS[""]}",{with_unit(str(size), unit)},{multiple}))'
    return f'{words}&IF({rule_has(rule, inwards=0)},""," with a guard band of "&{band})'


def decide(
    figure: Figure, given: Given, x: ResultCells, curve_sd: str = "", entered: EnteredCells | None = None
) -> Decision:
    """Place the decision. `curve_sd` is the SD of a result at the lowest standard, if there is a curve."""
    below, limit = _place_limits(figure, given, x.value, curve_sd, entered)
    is_below = f'{below.relative}<>""'
    rule, upper, size, kind = (given[key] for key in ("rule", "upper", "guard_band", BAND_IS))
    has_tolerance = f"COUNT({given['lower']},{upper})>0"

    def put(name: str, text: str, formula: str, style: str = "general") -> Ref:
        return figure(name, text, f'IF({has_tolerance},{formula},"")', style)

    u, expanded = x.u, x.expanded
    if entered:
        u, expanded = (f"IF(ISNUMBER({x}),{x},N({limit.relative}){part})" for x, part in ((u, "/2"), (expanded, "")))
    times = f'IF({kind}="{BAND_WORDS["U"]}",{expanded},IF({kind}="{BAND_WORDS["u"]}",{u},1))'
    band = put("guard band", "", f'IF({rule_has(rule, inwards=0)},0,IF({size}="",{expanded},{size}*{times}))', "u")
    unless_met = f'IF(AND({is_below},SIGN(N({given["lower"]}))<1),"",{given["lower"]})'
    lower = put("lower", "Below a limit, one of 0 is met", unless_met).relative
    y, w = f"IF({is_below},N({limit.relative}),{x.value})", band.relative
    inside = f'MIN(IF({lower}="",1e300,{y}-{lower}),IF({upper}="",1e300,{upper}-{y}))'
    slack = f"{AT_THE_LIMIT}*ABS({y})+{SLACK}*{expanded}"
    margin = put("margin", "How far inside the tolerance; its limits conform", f"{inside}+{slack}", "u").relative
    narrowed, within, widened = (f"SIGN({margin}{shift})>=0" for shift in (f"-{w}", "", f"+{w}"))
    zones = f'IF({narrowed},"pass",IF({within},"conditional pass",IF({widened},"conditional fail","fail")))'
    binary = f'IF(IF({rule_has(rule, inwards=-1)},{widened},{narrowed}),"pass","fail")'
    ruled = put("by the rule", "", f"IF({rule_has(rule, is_binary=False)},{zones},{binary})").relative
    near = f"N({limit.relative})*{_NEAR}"
    passes = f'AND({ruled}="pass",OR({upper}="",SIGN(N({upper})-{near})>=0))'
    settled = f'IF({lower}="",{passes},AND({ruled}="fail",SIGN({lower}-{near})>=0))'
    supported = f'IF(OR({below.relative}="",AND(ISNUMBER({limit.relative}),{settled})),{ruled},"{NO_DECISION}")'
    decision = put("decision", "Below a limit, only if it holds up to that", supported)
    tails = (_beyond(f"{x.value}-{lower}", lower, x), _beyond(f"{upper}-{x.value}", upper, x))
    is_known = f'AND(ISNUMBER({x.u}),{decision.relative}<>"{NO_DECISION}")'
    chance = f'IF({is_known},MAX(0,1-{"-".join(tails)}),"")'
    probability = put("probability", "Of conforming, by Student's t", chance, "share")
    is_narrowed = rule_has(rule, inwards=1)
    nothing = f"AND({is_narrowed},COUNT({lower},{upper})=2,SIGN(2*N({w})*(1-1e-12)-N({upper})+N({lower}))>0)"
    return Decision(below, limit, decision, probability, band, nothing, given, entered.text if entered else '""')


def _beyond(distance: str, end: object, x: ResultCells) -> str:
    """The probability of lying past an end. TDIST would drop the fraction of the degrees of freedom."""
    z = f"(({distance})/{x.u})"
    student = f"(1+SIGN({z})*(BETADIST({x.dof}/({x.dof}+{z}^2),{x.dof}/2,0.5)-1))/2"
    exact = f"IF(SIGN({distance}+{AT_THE_LIMIT}*ABS({x.value}))<0,1,0)"
    tail = f"IF(AND(N({x.dof})>0,N({x.dof})<={LARGEST_DOF}),{student},NORMSDIST(-{z}))"
    return f'IF({end}="",0,IF(SIGN({x.u})=0,{exact},{tail}))'


def _place_limits(
    figure: Figure, given: Given, value: str, curve_sd: str, entered: EnteredCells | None
) -> tuple[Ref, Ref]:
    limits = {key: str(given[key]) for key in LIMIT_WORDS}
    for key, typed in limits.items() if curve_sd else ():
        own = f"{TIMES_SD[key]:g}*{curve_sd}"
        rounded = f'IFERROR(ROUNDUP({own}*(1-{SLACK}),1-INT(LOG10({own}))),"")'
        text = f"From the curve it is {TIMES_SD[key]:g}·s/b, rounded up"
        limits[key] = figure(key.upper(), text, f'IF({typed}="{FROM_CURVE}",{rounded},{typed})', "general").relative
    lod, loq = limits.values()
    under = (f"AND(ISNUMBER({x}),SIGN(N({x})*{_NEAR}-N({value}))>0)" for x in (lod, loq))
    kind = 'IF({},"lod",IF({},"loq",""))'.format(*under)
    if entered:
        is_undetected = f"AND(ISNUMBER({entered.limit}),SIGN(N({lod})-N({entered.limit})*{_NEAR})>=0)"
        kind = f'IF({entered.kind}="",{kind},IF({is_undetected},"lod",{entered.kind}))'
    below = figure("below", "The limit that the result lies under", kind, "general")
    limit = f'IF({below.relative}="","",IF(AND({below.relative}="lod",{lod}<>""),{lod},{loq}))'
    if entered:
        has_number = f"ISNUMBER({entered_limit(entered.text)})"
        limit = f"IF({has_number},{entered.limit},{limit})"
    return below, figure("limit", "", limit, "general")


def entered_kind(entry: str) -> str:
    """The formula that says "lod" or "loq" of a text such as n.d. or <0.05, and "" of anything else."""
    bare = f'SUBSTITUTE(SUBSTITUTE(LOWER({entry}),".","")," ","")'
    spellings = "nd|n/d|notdetected|<lod|<dl|<mdl|bdl", "nq|<loq|<lloq|bql"
    lod, loq = (f'ISNUMBER(FIND("|"&{bare}&"|","|{words}|"))' for words in spellings)
    return f'IF({lod},"lod",IF(OR({loq},ISNUMBER({entered_limit(entry)})),"loq",""))'


def entered_limit(entry: str) -> str:
    """The positive number after a <, with a decimal point or comma in any locale; or else ""."""
    mark = "MID(1/2,2,1)"
    number = f'VALUE(SUBSTITUTE(SUBSTITUTE(TRIM(MID({entry},2,30)),".",{mark}),",",{mark}))'
    return f'IF(LEFT({entry})="<",IFERROR(IF(SIGN({number})>0,{number},""),""),"")'
