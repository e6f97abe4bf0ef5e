"""The two functions as LAMBDA names, and step by step in plain cells for older Excel. One list of steps makes both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.functions.calls import MACROS, supplied
from kragten.functions.published import CO2_LABELS, LAMBDA, LAMBDA_OF_ROOT, K
from kragten.functions.workbooks.examples import Example, addition_example, co2_example, place_calls
from kragten.functions.workbooks.starter import WIDTHS
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.formulas import first_problem
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.drafting.working_out import worked_out

_NEWTON_STEPS = 8
# Name, meaning, and formula with {name} for what came before. No name may look like a cell, as R45 does.
Steps = Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class _Calculation:
    series: tuple[str, ...]
    others: tuple[str, ...]
    problems: Sequence[tuple[str, str]]
    steps: Steps


def _trimmed(reference: str) -> str:
    """A range cut to as many cells as it has numbers. INDEX:INDEX is not volatile, but IronCalc cannot test it."""
    height, width = (f"MIN({size}({reference}),COUNT({reference}))" for size in ("ROWS", "COLUMNS"))
    return f"OFFSET({reference},0,0,{height},{width})"


def _series_problems(*names: str) -> list[tuple[str, str]]:
    problems = []
    for name in names:
        x = f"{{{name}}}"
        problems += [
            (f"MIN(ROWS({x}),COLUMNS({x}))>1", f"{name} must be one row or one column"),
            (f"COUNT({x})+COUNTBLANK({x})<ROWS({x})*COLUMNS({x})", f"{name} holds text or an error"),
            (f"COUNT({x})<3", f"{name} needs at least three points"),
            (f"COUNT({_trimmed(x)})<COUNT({x})", f"{name} has a gap"),
        ]
    first, *rest = names
    return problems + [(f"COUNT({{{first}}})<>COUNT({{{n}}})", f"{first} and {n} differ in length") for n in rest]


def _fit(tag: str, y: str, x: str) -> Steps:
    return [
        (f"slope_{tag}", "Slope of the least-squares line", f"SLOPE({{{y}}},{{{x}}})"),
        (f"scatter_{tag}", "SD of its residuals", f"STEYX({{{y}}},{{{x}}})"),
    ]


def _centre(x: str) -> Steps:
    return [
        ("points", "Number of points", f"COUNT({{{x}}})"),
        ("centre", f"Mean of {x}", f"AVERAGE({{{x}}})"),
        ("spread", "Sum of squares about it", f"DEVSQ({{{x}}})"),
    ]


_ADDITION = _Calculation(
    ("x_values", "y_values"),
    ("yIntercept", "slope", "wz", "urel_wz"),
    [
        *_series_problems("x_values", "y_values"),
        *(
            (f"NOT(ISNUMBER({{{name}}}))", f"{name} is not a number")
            for name in ("yIntercept", "slope", "wz", "urel_wz")
        ),
        ("{slope}=0", "slope is zero"),
        ("{wz}=0", "wz is zero"),
        ("{urel_wz}<0", "urel_wz is negative"),
        ("MAX({x_values})=MIN({x_values})", "all x_values are equal"),
    ],
    [
        *_centre("x_values"),
        *_fit("y", "y_values", "x_values"),
        ("shift", "The given line's offset from the points", "AVERAGE({y_values})-{yIntercept}-{slope}*{centre}"),
        (
            "s_squared",
            "S² about the given line (S.62)",
            "{scatter_y}^2+({points}*{shift}^2+({slope}-{slope_y})^2*{spread})/({points}-2)",
        ),
        ("from_fit", "The fit's part of S.75", "{s_squared}*(1/{points}+({yIntercept}/{slope}+{centre})^2/{spread})"),
        ("answer", "u(w_x)", "ABS({wz}/{slope})*SQRT({from_fit}+({yIntercept}*{urel_wz})^2)"),
    ],
)


def _extrapolated(mass: int) -> Steps:
    y, ratio = f"lnR{mass}_values", f"ratio_{mass}"
    return [
        *_fit(str(mass), y, "rel_time"),
        (ratio, f"R{mass} at time zero", f"EXP(AVERAGE({{{y}}})-{{slope_{mass}}}*{{centre}})"),
        (f"u_{mass}", "Its standard uncertainty", f"{{{ratio}}}*{{scatter_{mass}}}*{{lever}}"),
    ]


def _newton(step: int) -> tuple[str, str, str]:
    t = f"{{root_{step - 1}}}"
    residual = f"2*{t}^(1/{{power}})+2*{K}*{{ratio_45}}*{t}-3*({K}*{t})^2-{{ratio_46}}"
    derivative = f"2/{{power}}*{t}^(1/{{power}}-1)+2*{K}*{{ratio_45}}-6*{K}^2*{t}"
    return f"root_{step}", f"Newton step {step} on eq. 4", f"{t}-({residual})/({derivative})"


def _by_gum(a: str, b: str) -> str:
    return f"SQRT((({a})*{{u_45}})^2+(({b})*{{u_46}})^2+2*({a})*({b})*{{covariance}})"


_CO2 = _Calculation(
    ("lnR45_values", "lnR46_values", "rel_time"),
    ("corrected",),
    [
        *_series_problems("lnR45_values", "lnR46_values", "rel_time"),
        ("MAX({rel_time})=MIN({rel_time})", "all rel_time are equal"),
        (
            "IFERROR(AND({corrected}<>TRUE,{corrected}<>FALSE,{corrected}<>1,{corrected}<>0),TRUE)",
            "corrected must be TRUE or FALSE",
        ),
    ],
    [
        *_centre("rel_time"),
        ("lever", "u of an intercept over the residuals' SD", "SQRT(1/{points}+{centre}^2/{spread})"),
        *_extrapolated(45),
        *_extrapolated(46),
        (
            "together",
            "Covariance of the two fits' residuals",
            "({points}*COVAR({lnR45_values},{lnR46_values})-{slope_45}*{slope_46}*{spread})/({points}-2)",
        ),
        ("covariance", "Covariance of R45 and R46", "{ratio_45}*{ratio_46}*{together}*{lever}^2"),
        ("power", "λ in eq. 4", f"IF({{corrected}},{LAMBDA},{LAMBDA_OF_ROOT})"),
        ("root_0", "Start value of R18^λ", "({ratio_46}/2)^{power}"),
        *map(_newton, range(1, _NEWTON_STEPS + 1)),
        ("ratio_18", "R18", f"{{root_{_NEWTON_STEPS}}}^(1/{{power}})"),
        ("ratio_17", "R17", f"{K}*{{ratio_18}}^{LAMBDA}"),
        ("ratio_13", "R13", "{ratio_45}-2*{ratio_17}"),
        ("rise", "∂R17/∂R18", f"{LAMBDA}*{{ratio_17}}/{{ratio_18}}"),
        ("gain", "∂R46/∂R18", "2+{rise}*(2*{ratio_45}-6*{ratio_17})"),
        ("radicand", "Under the root of eq. 7", "{u_46}^2-(2*{ratio_17}*{u_45})^2"),
        (
            "u_18",
            "u(R18)",
            f"IF({{corrected}},{_by_gum('-2*{ratio_17}', '1')},SQRT(MAX(0,{{radicand}})))/ABS({{gain}})",
        ),
        ("u_17", "u(R17)", "{rise}*{u_18}"),
        (
            "u_13",
            "u(R13)",
            f"IF({{corrected}},{_by_gum('1+4*{rise}*{ratio_17}/{gain}', '-2*{rise}/{gain}')},"
            f"SQRT({{u_45}}^2+4*{{u_17}}^2))",
        ),
        (
            "verdict",
            "Whether there is an answer",
            first_problem(
                [
                    (
                        f"IFERROR(OR({{ratio_13}}<=0,"
                        f"ABS({{root_{_NEWTON_STEPS}}}/{{root_{_NEWTON_STEPS - 1}}}-1)>1e-9),"
                        "TRUE)",
                        "#kragten: lnR45 and lnR46 have no physical solution",
                    ),
                    (
                        "AND(NOT({corrected}),{radicand}<0)",
                        "#kragten: the published eq. 7 has a negative variance. Give TRUE as the fourth argument, "
                        "corrected",
                    ),
                ]
            ),
        ),
    ],
)
_MASSES = (45, 46, 13, 17, 18)


def _checked(calculation: _Calculation, scope: Mapping[str, str], otherwise: str) -> str:
    problems = [
        (test.format_map(scope), f"#kragten: {text.replace('_values', '') if 'lnR' in text else text}")
        for test, text in calculation.problems
    ]
    return first_problem(problems, otherwise)


def _as_lambda(calculation: _Calculation, answer: str) -> str:
    names = [*calculation.series, *calculation.others, *(name for name, _, _ in calculation.steps)]
    given = {name: f"_xlpm.{name}" for name in names}
    parameters = [given[name] for name in (*calculation.series, *calculation.others)]
    opening = ""
    if "corrected" in given:
        parameters[-1], given["corrected"] = "_xlop.corrected", "_xlpm.by_gum"
        opening = "_xlpm.by_gum,IF(_xlfn.ISOMITTED(_xlpm.corrected),FALSE,_xlpm.corrected),"
    scope = {**given, **{name: f"_xlpm.used_{name}" for name in calculation.series}}
    bindings = [f"{scope[name]},{_trimmed(given[name])}" for name in calculation.series]
    bindings += [f"{scope[name]},{formula.format_map(scope)}" for name, _, formula in calculation.steps]
    body = _checked(calculation, given, f"_xlfn.LET({','.join(bindings)},{answer.format_map(scope)})")
    return f"_xlfn.LAMBDA({','.join(parameters)},{f'_xlfn.LET({opening}{body})' if opening else body})"


def _in_cells(tab: Tab, calculation: _Calculation, example: Example) -> tuple[dict[str, str], Ref]:
    """Place the steps on a tab of their own, where no deleted row takes one along. Gives them and the check."""
    scope = dict(zip((*calculation.series, *calculation.others), example.arguments.values(), strict=True))
    tab.title(tab.name, f"From the yellow cells of the tab {example.result.tab.name} to its result.")
    tab.row += 1
    check = tab.line("check", style="name").at(2).formula(_checked(calculation, scope, '"ok"'), "status")
    tab.spans[check.row, check.column] = 6
    for name, meaning, formula in calculation.steps:
        step = tab.line(name, style="name").at(2)
        scope[name] = str(step.formula(f'IF({check}="ok",{formula.format_map(scope)},"")'))
        step.at(3).put(meaning, "indented")
    return scope, check


def lambda_workbook() -> bytes:
    draft = Draft("MU_StdAdd_wz and co2_all_in_one without macros")
    front = draft.tab("Instructions", WIDTHS)
    front.title(draft.title, "Nothing needs to be installed. Keep a copy of your workbook before you change it.")
    front.heading("Excel 365 and 2024: the LAMBDA tabs")
    front.paragraph("1. In your workbook, remove the VBA module that holds the function.")
    front.paragraph(
        "2. Copy a LAMBDA tab into it (right-click the tab, Move or Copy). The name comes along; the tab can then go."
    )
    front.paragraph("3. Your formulas stay as they are. If one shows #NAME?, enter it again.")
    front.heading("Older Excel and LibreOffice: the Cells tabs")
    front.paragraph(
        "These programs show errors on the LAMBDA tabs. Each Cells tab does the same through its Steps tab, "
        "one step in each cell. Copy the two together."
    )
    *_, arrays = place_calls(draft.tab("LAMBDA, addition", WIDTHS), draft.tab("LAMBDA, CO2", WIDTHS))
    rows = ",".join(
        f'_xlfn.HSTACK("{label.replace("{", "{{").replace("}", "}}")}",{{ratio_{mass}}},2*{{u_{mass}}})'
        for label, mass in zip(CO2_LABELS, _MASSES, strict=True)
    )
    draft.define("MU_StdAdd_wz", _as_lambda(_ADDITION, "{answer}"))
    draft.define("co2_all_in_one", _as_lambda(_CO2, f'IF({{verdict}}="ok",_xlfn.VSTACK({rows}),{{verdict}})'))
    _addition_cells(draft.tab("Cells, addition", WIDTHS), draft.tab("Steps, addition", WIDTHS))
    _co2_cells(draft.tab("Cells, CO2", WIDTHS), draft.tab("Steps, CO2", WIDTHS))
    return to_xlsx(draft, worked_out(draft, arrays, supplied(*MACROS)))


def _addition_cells(tab: Tab, steps: Tab) -> None:
    example = addition_example(tab)
    scope, check = _in_cells(steps, _ADDITION, example)
    example.result.formula(f'IF({check}="ok",{scope["answer"]},{check})', "u bold")


def _co2_cells(tab: Tab, steps: Tab) -> None:
    example = co2_example(tab)
    scope, check = _in_cells(steps, _CO2, example)
    state = f'IF({check}="ok",{scope["verdict"]},{check})'
    for i, (label, mass) in enumerate(zip(CO2_LABELS, _MASSES, strict=True)):
        row = example.result.moved(down=i).put(label, "name")
        row.at(2).formula(f'IF({scope["verdict"]}="ok",{scope[f"ratio_{mass}"]},{state})')
        row.at(3).formula(f'IF({scope["verdict"]}="ok",2*{scope[f"u_{mass}"]},"")', "u")
