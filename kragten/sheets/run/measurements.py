"""The workings of each measurement: what it is, its means and SDs, its blank, and the standards around it."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

from kragten.readers.exports import FEWEST_CYCLES
from kragten.runs import quality
from kragten.runs.cycles import DRY, FEWEST_FOR_OUTLIERS
from kragten.runs.recipe import Recipe
from kragten.runs.reduction import ABOVE_BLANK
from kragten.runs.sequence import ROLES, TYPES
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import OK, all_of, first_problem
from kragten.sheets.drafting.ledger import Listing
from kragten.sheets.run.cycles import FAULTY, OMITTED, UNDEFINED
from kragten.sheets.run.entry import FILE, ID, IS_NET, OMIT, SD, TIME, TYPE, N, Typed
from kragten.sheets.yellow.entries import Problems

NUMBER = "number"
INFINITE = '"infinite"'
# In SDs from the quartiles. It is wider than the limit at which `batch` drops a cycle, which rests on another SD.
FAR = 8.0
_QUARTILES_APART = 1.349  # in SDs of a normal distribution
_NOWHERE = 1_000_000  # the distance to a standard that there is not


def cycles_of(key: str) -> str:
    """This measurement's part of a column of the cycles."""
    return f"INDEX([{key}:],[first]):INDEX([{key}:],[last])"


def at(key: str, position: str) -> str:
    """A column's figure for another measurement."""
    return f"INDEX([{key}:],[{position}])"


def of_blank(key: str) -> str:
    return f"IF([blank]=0,0,{at(key, 'blank')})"


class Measurements:
    """Lays its columns out. `of_mean` is the cell that is TRUE for the SD of the mean, and `ready` a test."""

    def __init__(self, rows: Listing, typed: Typed, recipe: Recipe, of_mean: Ref, ready: str) -> None:
        self._rows, self._typed, self._recipe, self._of_mean, self._ready = rows, typed, recipe, of_mean, ready
        self._has_cycles = recipe.rows == "cycles"
        self._place_identity()
        self._place_signals()
        if recipe.cups:
            self._place_blanks()
        self._place_ratios()
        self._place_standards()
        self._place_doubts()

    def _entry(self, name: str) -> str:
        return self._typed.entry(name, "[first]")

    def _place_identity(self) -> None:
        rows = self._rows
        rows.add("first", f'IFERROR(MATCH([{NUMBER}],[measurement:],0),"")', heading="First row")
        rows.condition = '[first]<>""'
        rows.add("last", f"[first]+COUNTIF([measurement:],[{NUMBER}])-1", heading="Last row")
        for name in (ID, FILE, TYPE):
            rows.add(name, f"TRIM({self._entry(name)})", "part entry")
        # A time that was typed is a fraction of a day, and TEXT's codes differ between languages.
        time = self._entry(TIME)
        clock = f'HOUR({time})&":"&RIGHT("0"&MINUTE({time}),2)&":"&RIGHT("0"&SECOND({time}),2)'
        rows.add(TIME, f'IF(AND(N({time})>0,OR(N({time})<1,N({time})>36000)),{clock},{time}&"")', "part entry")
        words = {role: TYPES.get(role, (role,)) for role in ROLES}
        tests = (("OR(" + ",".join(f'[{TYPE}]="{word}"' for word in own) + ")", role) for role, own in words.items())
        rows.add("role", first_problem(tests, '""'), "part", "Taken as")
        rows.add("n", f"COUNTIF({cycles_of('state')},{OK})", heading="Cycles kept")
        rows.add("dropped", f'COUNTIF({cycles_of("state")},"{OMITTED}")', heading="Cycles omitted")
        rows.add("reason", f'{self._entry(OMIT)}&""', "part entry", OMIT)
        rows.add("entered", first_problem(self._entry_problems()), "status", "What is typed")

    def _net_marks(self) -> str:
        return f"{self._typed.cell(IS_NET, '[first]')}:{self._typed.cell(IS_NET, '[last]')}"

    def _entry_problems(self) -> Iterator[tuple[str, str]]:
        typed, states = self._typed, cycles_of("state")
        first, faulty = (typed.row_number(row) for row in ("[first]", f'[first]-1+MATCH("{FAULTY}",{states},0)'))
        yield 'OR([role]="wash",[role]="skipped")', "unused"
        yield "AND([n]=0,[dropped]>0)", '"&IF([reason]="","omitted",[reason])&"'
        yield f'[{ID}]=""', f'enter its ID in row "&{first}&"'
        yield '[role]=""', f'enter its type in row "&{first}&": standard, sample, blank or wash'
        yield f'COUNTIF({states},"{FAULTY}")>0', f'row "&{faulty}&": a signal is missing or is not a number'
        yield "[n]=0", "enter its signals"
        if self._has_cycles:
            yield f"[n]<{FEWEST_CYCLES}", "too few cycles are left after outlier removal"
        if self._recipe.cups:
            marks = self._net_marks()
            yield (
                f'ROWS({marks})>COUNTBLANK({marks})+COUNTIF({marks},"yes")+COUNTIF({marks},"no")',
                f"{IS_NET} must be yes or no",
            )
            yield f'AND([role]="blank",COUNTIF({marks},"yes")>0)', "a blank must be given as it was measured"
        if self._recipe.rows == "stated":
            sd, count = self._entry(SD), self._entry(N)
            yield f'AND([role]<>"blank",OR(NOT(ISNUMBER({sd})),N({sd})<0))', "the scatter of its ratio is empty"
            yield f'AND({count}<>"",N({count})<2)', "n must be 2 or more"

    def _place_signals(self) -> None:
        rows = self._rows
        rows.condition = f"[entered]={OK}"
        for channel in self._recipe.channels:
            mean = f"AVERAGE({cycles_of(f'cycle {channel.signal}')})"
            rows.add(f"mean {channel.signal}", mean, heading=f"Mean of {channel.heading}")

    def _place_blanks(self) -> None:
        rows, recipe = self._rows, self._recipe
        rows.condition = None
        rows.add("is blank", f'IF(AND([entered]={OK},[role]="blank"),[{NUMBER}],"")', heading="No., if a blank")
        rows.add("last blank", 'IF([is blank]="",[^last blank],[is blank])', heading="Last blank", start=0.0)
        rows.add("next blank", "IF(N([>is blank])>0,[>is blank],N([>next blank]))", heading="Next blank")
        rows.condition = '[is blank]<>""'
        for cup in recipe.cups:
            floor = f"{ABOVE_BLANK:g}*STDEVP({cycles_of(f'cycle {cup.signal}')})"
            rows.add(f"floor {cup.signal}", floor, heading=f"{ABOVE_BLANK:g} SD of the blank, {cup.heading}")
        for a, b in combinations_with_replacement(recipe.cups, 2):
            if a == b or (a.blank, b.blank) in recipe.pairs or recipe.allows_for_blanks:
                what = f"u² of the blank, {a.heading}" if a == b else f"Its covariance, {a.heading} and {b.heading}"
                rows.add(f"cov {a.signal} {b.signal}", self._covariance(a.signal, b.signal), heading=what)
        rows.condition = f'AND([entered]={OK},[role]<>"blank")'
        rows.add("blank", "IF([last blank]>0,[last blank],MIN([is blank:]))", heading="Its blank")
        rows.add("is net", f'COUNTIF({self._net_marks()},"yes")>0', heading=IS_NET)
        for cup in recipe.cups:
            signal = cup.signal
            rows.add(f"blank {signal}", of_blank(f"mean {signal}"), heading=f"Blank, {cup.heading}")
            rows.add(f"taken {signal}", f"IF([is net],0,[blank {signal}])", heading=f"To subtract, {cup.heading}")
            rows.add(f"net {signal}", f"[mean {signal}]-[taken {signal}]", heading=f"Net {cup.heading}")

    def _covariance(self, a: str, b: str) -> str:
        parts = []
        if self._has_cycles:
            both = ",".join(cycles_of(f"cycle {signal}") for signal in (a, b))
            parts.append(f"COVAR({both})*IF({self._of_mean},1,[n])/([n]-1)")
        if self._recipe.blank_moves:
            changes = "*".join(f"({at(f'mean {signal}', 'next blank')}-[mean {signal}])" for signal in (a, b))
            parts.append(f"IF([next blank]=0,0,{changes}/3)")
        return "+".join(parts)

    def _lowest(self, signal: str) -> str:
        return f"MIN({cycles_of(f'cycle {signal}')})" + (f"-[taken {signal}]" if self._recipe.cups else "")

    def _place_ratios(self) -> None:
        rows, recipe = self._rows, self._recipe
        problems = [(f"NOT({self._ready})", "waiting; see the line at the top")]
        for channel in recipe.essential:
            floor = of_blank(f"floor {channel.signal}") if recipe.cups else "0"
            weak = f"the signal of {channel.heading} is not above the blank in every cycle"
            problems.append((f"{self._lowest(channel.signal)}<={floor}", weak))
        undefined = "+".join(f'COUNTIF({cycles_of(f"cycle {name}")},"{UNDEFINED}")' for name in recipe.series)
        problems.append((f"{undefined}>0", "its ratios cannot be worked out"))
        rows.condition = None
        own = f'IF(AND([entered]={OK},[role]<>"blank"),{first_problem(problems)},[entered])'
        rows.add("usable", own, "status", "Its cycles")
        rows.condition = f'AND([usable]={OK},[role]<>"blank")'
        count = self._entry(N) if recipe.rows == "stated" else "[n]" if self._has_cycles else '""'
        divisor = f"IF(AND({self._of_mean},ISNUMBER({count})),{count},1)"
        rows.add("divisor", divisor, heading="n, for the SD of the mean")
        rows.add("dof", f"IF([divisor]>1,[divisor]-1,{INFINITE})", heading="ν")
        for name in recipe.series:
            cycles = cycles_of(f"cycle {name}")
            is_stated = recipe.rows == "stated" and name in (recipe.main, recipe.first_ratio)
            sd = f"STDEV({cycles})" if self._has_cycles else self._entry(SD) if is_stated else "0"
            rows.add(f"mean {name}", f"AVERAGE({cycles})", heading=f"Mean of {name}")
            rows.add(f"sd {name}", sd, heading=f"SD of {name}")
            rows.add(f"precision {name}", f"[sd {name}]/SQRT([divisor])", heading=f"Precision of {name}")

    def _place_standards(self) -> None:
        rows, main = self._rows, f"mean {self._recipe.main}"
        is_usable, rows.condition = rows.condition, None
        is_standard = f'AND([usable]={OK},[role]="standard")'
        rows.add("standards", f"[^standards]+IF({is_standard},1,0)", heading="Standards so far", start=0.0)
        rows.condition = is_usable
        # The count reaches a number at the very standard that has it.
        for key, count in (("before", "[^standards]"), ("after", "[standards]+1")):
            rows.add(key, f"IF({count}<1,0,IFERROR(MATCH({count},[standards:],0),0))", heading=f"Standard {key}")
        rows.condition = None
        rows.add("bracketed", "AND(N([before])>0,N([after])>0)", heading="Bracketed")
        rows.condition = "[bracketed]"
        first, second = at(main, "before"), at(main, "after")
        rows.add("drift", f"2*({second}-{first})/({second}+{first})", heading="Drift")
        if self._recipe.needs_repeatability:
            self._place_repeatability(main)

    def _place_repeatability(self, main: str) -> None:
        """The two that are nearest, of the next two standards on each side. The earlier wins a tie."""
        rows = self._rows
        for step in (1, 2):
            earlier = f"IF([^standards]>{step},[{NUMBER}]-MATCH([^standards]-{step},[standards:],0),{_NOWHERE})"
            later = f"IFERROR(MATCH([standards]+{step + 1},[standards:],0)-[{NUMBER}],{_NOWHERE})"
            rows.add(f"back {step}", earlier, heading=f"Back to standard {step + 1}")
            rows.add(f"on {step}", later, heading=f"On to standard {step + 1}")
        rows.add("third", "IF([on 2]<[back 1],[on 2],-[back 1])", heading="Way to a third")
        rows.add("fourth", "IF([back 2]<=[on 1],-[back 2],[on 1])", heading="Way to a fourth")
        ratios = [
            rows.add(f"ratio {key}", at(main, key), heading=f"Ratio {key}").relative for key in ("before", "after")
        ]
        for key in ("third", "fourth"):
            ratio = f'IF(ABS([{key}])={_NOWHERE},"",INDEX([{main}:],[{NUMBER}]+[{key}]))'
            ratios.append(rows.add(f"ratio {key}", ratio, heading=f"Ratio of the {key}").relative)
        rows.add("repeatability", f"STDEV({ratios[0]}:{ratios[-1]})", heading="Their SD")
        rows.add("repeatability dof", f"COUNT({ratios[0]}:{ratios[-1]})-1", heading="Its ν")

    def _place_doubts(self) -> None:
        rows, recipe, doubts = self._rows, self._recipe, list[tuple[str, str]]()
        is_usable = f'AND([usable]={OK},[role]<>"blank")'
        if recipe.cups:
            net, rows.condition = f"net {recipe.essential[0].signal}", "[bracketed]"
            rows.add("intensity", f"2*[{net}]/({at(net, 'before')}+{at(net, 'after')})", heading="Intensity")
            shares = ",".join(f"ABS([blank {cup.signal}]/[net {cup.signal}])" for cup in recipe.essential)
            rows.condition = is_usable
            rows.add("blank share", f'IF([blank]=0,"",MAX({shares}))', heading="Blank/signal")
            unmatched = f'IF(AND([bracketed],[role]="sample"),ABS([intensity]-1)>{quality.MATCH},FALSE)'
            doubts += [(unmatched, quality.UNMATCHED)] if recipe.needs_matching else []
            doubts.append((f"N([blank share])>{quality.HIGH_BLANK}", quality.BLANK_IS_HIGH))
        doubts.append((f"[dropped]>{quality.MANY_DROPPED}*([dropped]+[n])", quality.DROPPED))
        rows.condition = is_usable
        rows.add("doubts", all_of([*doubts, *self._stray_cycles()]), "part", "Doubts")

    def _stray_cycles(self) -> Problems:
        """Formulas drop no cycle by themselves; they point to one that `batch` would."""
        rows, recipe, doubts = self._rows, self._recipe, []
        if not self._has_cycles:
            return []
        worst = '""'
        for name in recipe.screened:
            cycles = cycles_of(f"cycle {name}")
            up, down = f"MAX({cycles})-MEDIAN({cycles})", f"MEDIAN({cycles})-MIN({cycles})"
            is_far = f"MAX({up},{down})*{_QUARTILES_APART}/(QUARTILE({cycles},3)-QUARTILE({cycles},1))>{FAR:g}"
            place = f"[first]-1+MATCH(IF({up}>{down},MAX({cycles}),MIN({cycles})),{cycles},0)"
            formula = f'IF([n]<{FEWEST_FOR_OUTLIERS},"",IFERROR(IF({is_far},{self._typed.row_number(place)},""),""))'
            cell = rows.add(f"stray {name}", formula, heading=f"Row of an outlier in {name}").relative
            worst = f'IF({cell}="",{worst},{cell})'
        doubts.append((f'{worst}<>""', f'the cycle in row "&{worst}&" lies far from the rest, and may need omitting'))
        if recipe.cups:
            signal = recipe.essential[0].signal
            level = f"(QUARTILE({cycles_of(f'cycle {signal}')},3)-[taken {signal}])"
            doubts.append((f"{self._lowest(signal)}<{DRY}*{level}", "it has dry cycles, which need omitting"))
        return doubts
