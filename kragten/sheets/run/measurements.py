"""The workings of each measurement: what is typed for it, its means and SDs, and the doubts about it."""

from collections.abc import Iterator, Mapping

from kragten.readers.exports import FEWEST_CYCLES
from kragten.runs import quality
from kragten.runs.cycles import DRY, FEWEST_FOR_OUTLIERS
from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, pattern
from kragten.sheets.input_cells.entries import Problems
from kragten.sheets.run.blanks import place_blanks
from kragten.sheets.run.columns import INFINITE, IS_USABLE, NUMBER, Choices, at, cycles_of, of_blank
from kragten.sheets.run.cycles import FAULTY, OMITTED, UNDEFINED
from kragten.sheets.run.entry import (
    ACCEPTED,
    CYCLE,
    FILE,
    ID,
    IS_NET,
    OMIT,
    SD,
    TAKE_AS,
    TIME,
    TYPE,
    U_ACCEPTED,
    CycleEntry,
    N,
    figures_of,
)
from kragten.sheets.run.roles import place_materials, place_roles
from kragten.sheets.run.standards import place_standards
from kragten.sheets.run.times import GOES_BACK, place_pauses, place_time

# In SDs from the quartiles. It is wider than the limit at which `batch` drops a cycle, which rests on another SD.
FAR = 8.0
_QUARTILES_APART = 1.349  # in SDs of a normal distribution


class Measurements:
    """Lays its columns out. `ready` is a test, and `common` has the cells that all samples share."""

    def __init__(
        self,
        rows: Listing,
        typed: CycleEntry,
        recipe: Recipe,
        choices: Choices,
        ready: str,
        common: Mapping[str, object],
    ) -> None:
        self._rows, self._typed, self._recipe, self._of_mean, self._ready = rows, typed, recipe, choices.of_mean, ready
        self._has_cycles = recipe.rows == "cycles"
        self._place_identity()
        place_materials(rows)
        self._place_signals()
        if recipe.cups:
            place_blanks(rows, typed, recipe, choices)
        self._place_ratios()
        self._place_weights(common)
        place_standards(rows, recipe, choices)
        place_pauses(rows)
        self._place_doubts()

    def _entry(self, name: str) -> str:
        return self._typed.entry(name, "[first]")

    def _place_identity(self) -> None:
        rows = self._rows
        rows.add("first", f'IFERROR(MATCH([{NUMBER}],[measurement:],0),"")', heading="First row")
        rows.condition = '[first]<>""'
        rows.add("last", f"[first]+COUNTIF([measurement:],[{NUMBER}])-1", heading="Last row")
        for name in (ID, FILE, TYPE, TAKE_AS):
            rows.add(name, f"TRIM({self._entry(name)})", "part entry")
        place_time(rows, self._entry(TIME))
        place_roles(rows)
        for name in figures_of(self._recipe):
            rows.add(name, f'IFERROR(AVERAGE({self._typed.cells(name)}),"")', "general entry")
        rows.add("n", f"COUNTIF({cycles_of('state')},{OK})", heading="Cycles kept")
        rows.add("dropped", f'COUNTIF({cycles_of("state")},"{OMITTED}")', heading="Cycles omitted")
        rows.add("reason", f'{self._entry(OMIT)}&""', "part entry", OMIT)
        rows.add("entered", first_problem(self._entry_problems()), "status", "What is typed")

    def _entry_problems(self) -> Iterator[tuple[str, str]]:
        typed, states = self._typed, cycles_of("state")
        first, faulty = (typed.row_number(row) for row in ("[first]", f'[first]-1+MATCH("{FAULTY}",{states},0)'))
        yield f'AND([{TAKE_AS}]<>"",[given role]="")', f"{TAKE_AS} must be standard, sample, blank, wash or skipped"
        unused = ("wash", "skipped", *(() if self._recipe.cups else ("blank",)))
        yield "OR(" + ",".join(f'[role]="{role}"' for role in unused) + ")", "unused"
        yield "AND([n]=0,[dropped]>0)", '"&IF([reason]="","omitted",[reason])&"'
        yield f'[{ID}]=""', f'enter its ID in row "&{first}&"'
        yield f'COUNTIF({states},"{FAULTY}")>0', f'row "&{faulty}&": a signal is missing or is not a number'
        yield "[n]=0", "enter its signals"
        if self._has_cycles:
            yield f"[n]<{FEWEST_CYCLES}", "too few cycles are left after outlier removal"
        if self._recipe.cups:
            marks = typed.cells(IS_NET)
            known = f'COUNTBLANK({marks})+COUNTIF({marks},"yes")+COUNTIF({marks},"no")'
            yield f"ROWS({marks})>{known}", f"{IS_NET} must be yes or no"
            yield f'AND([role]="blank",COUNTIF({marks},"yes")>0)', "a blank must be given as it was measured"
        for name in figures_of(self._recipe):
            cells = typed.cells(name)
            is_wrong = f"IFERROR(OR(ROWS({cells})>COUNTBLANK({cells})+COUNT({cells}),MAX({cells})>MIN({cells})),TRUE)"
            yield is_wrong, f"{name} must be one number"
        is_half = f'OR(([{ACCEPTED}]="")<>([{U_ACCEPTED}]=""),N([{U_ACCEPTED}])<0)'
        yield is_half, "enter both its accepted value and the u of that"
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
        least = f"MIN({cycles_of(f'cycle {recipe.main}')})"
        problems.append((f"OR({undefined}>0,{least}<=0)", "its ratios cannot be worked out"))
        rows.condition = None
        own = f'IF(AND([entered]={OK},[role]<>"blank"),{first_problem(problems)},[entered])'
        rows.add("usable", own, "status", "Its cycles")
        rows.condition = IS_USABLE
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

    def _place_weights(self, common: Mapping[str, object]) -> None:
        recipe = self._recipe
        scope = {**common, **{name: f"[mean {name}]" for name in recipe.series}}
        scope |= {c.signal: f"[{'net' if recipe.cups else 'mean'} {c.signal}]" for c in recipe.channels}
        for step in recipe.weights:
            scope[step.name] = self._rows.add(step.name, pattern(step.expression).format_map(scope)).relative

    def _place_doubts(self) -> None:
        rows, recipe, doubts = self._rows, self._recipe, list[tuple[str, str]]()
        is_compared = 'AND([compared],[role]="sample")'
        if recipe.is_bracketed:
            has_pause = f"{at('pauses', 'latest')}>{at('pauses', 'earliest')}"
            doubts.append((f"IF({is_compared},{has_pause},FALSE)", quality.PAUSED))
        if recipe.cups:
            net, rows.condition = f"net {recipe.essential[0].signal}", "[compared]"
            intensity = f"2*[{net}]/({at(net, 'before')}+{at(net, 'after')})" if recipe.is_bracketed else '""'
            rows.add("intensity", intensity, heading="Intensity")
            shares = ",".join(f"ABS([blank {cup.signal}]/[net {cup.signal}])" for cup in recipe.essential)
            rows.condition = IS_USABLE
            rows.add("blank share", f'IF([blank]=0,"",MAX({shares}))', heading="Blank/signal")
            unmatched = f"IF({is_compared},ABS([intensity]-1)>{quality.MATCH},FALSE)"
            doubts += [(unmatched, quality.UNMATCHED)] if recipe.needs_matching else []
            doubts.append((f"N([blank share])>{quality.HIGH_BLANK}", quality.BLANK_IS_HIGH))
        doubts.append((f"[dropped]>{quality.MANY_DROPPED}*([dropped]+[n])", quality.DROPPED))
        rows.condition = IS_USABLE
        rows.add("own doubts", all_of([*doubts, *self._stray_cycles()]), "part", "Doubts of its ratio")
        rows.condition = f"[usable]={OK}"
        rows.add("doubts", f"[own doubts]&{all_of(self._doubts_of_entry())}", "part", "Doubts")

    def _doubts_of_entry(self) -> Iterator[tuple[str, str]]:
        """Tests for what `batch` would mend or point out in a table."""
        yield GOES_BACK, "its time is before that of the measurement above"
        yield f'AND([{TYPE}]<>"",[typed role]&[given role]="",[role]="sample")', "its type is none that is known"
        if self._has_cycles:
            mean = f"mean {self._recipe.channels[0].signal}"
            yield f"SUMPRODUCT(([{mean}:]=[{mean}])*([stamp:]=[stamp]))>1", "it is in the run twice"
            shorter = 'COUNTIFS([role:],[role],[n:],"<="&INT([n]/2))'
            is_long = f'AND([{FILE}]="",N({self._entry(CYCLE)})<>1,2*{shorter}>=COUNTIF([role:],[role]))'
            yield is_long, "it is long enough for two measurements, which a count of the cycles would tell apart"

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
