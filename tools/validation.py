"""The reference cases, and the page that sets their expected values beside ours."""

import json
import tempfile
from pathlib import Path

import kragten

CASES = json.loads((Path(__file__).parent.parent / "tests/data/reference-cases.json").read_text(encoding="utf-8"))
_INTRO = """# Validation

This page is for citing under ISO/IEC 17025, 7.2.2 and 7.11.2. It is written by `python -m tools.regenerate`, for
kragten {version}, and a test fails when it is out of date. The cases are in `tests/data/reference-cases.json`.

## Published examples

These models are in the registry, written from the guides' inputs; `kragten models NAME` shows each. The guides' own
text was not at hand. The published figures are as the documentation of other programs quotes them, so compare them
with your copy before you cite them.

| Model | Source | Figure | Published | kragten |
|---|---|---|---|---|
{published}
For A5 the guide prints u(r) = 0.0015 mg/dm². GTC's manual traces that to a slip in the guide's u(a_V), and gets
0.0014, as kragten does.

The u and U of S2 differ from the published ones in the last digit. Rounding each contribution to three digits first
gives 29.24 mg, so that is the likely cause. The u of EA-4/02 (M:2022) for S4 includes the second-order term of δα and
θ. The Monte Carlo interval is from 2,000,000 trials, and JCGM 101's from 720,000;
the ends of a shortest interval differ by about 0.002 mg from run to run.

## Top-down

The data and the published figures are those of Nordtest TR 537, edition 4, as the tests of two other programs that
follow it quote them; the handbook itself was not at hand. Where it gives only a mean and an SD, results were made up
to have those. Figures are in per cent, and the example in `workbooks/top-down.xlsx` is the first case.

| Case | Figure | Published | kragten |
|---|---|---|---|
{nordtest}
For the reference material of section 6.1 the handbook prints 4.1 %, from a u(Cref) of 2.16 % in place of 2.17 %.
One of those programs gets 4.15 % too.

## Conformity

The examples of JCGM 106:2012, 7.3 and 7.4, as other programs quote them.

| Case | Result and u | Tolerance | Published probability | kragten |
|---|---|---|---|---|
{conformity}
## Reference cases

The expected values were computed by other means: with GTC (Measurement Standards Laboratory of New Zealand) or in
50-digit arithmetic, from the inputs named under "Source". Those of NIST's Statistical Reference Datasets are its
certified values, as other programs' tests quote them; the fits meet them to 1e-11.

Where a source gives only the GUM's u, Kragten's comes from steps in 50 digits, in `tests/by_steps.py`; for a model that
is linear in its inputs the two are the same.

The tests hold the value to 1e-9 and each u to 1e-6, relative. They also recalculate each case's workbook in LibreOffice
and in IronCalc, and hold its u to Kragten's, to rounding. Nothing was run in Excel, so
recalculate one workbook in your own Excel, save it, and run `kragten check` on it.

| Case | Source | Output | Figure | Expected | kragten |
|---|---|---|---|---|---|
"""


def arguments(name, folder):
    """The case as files: its model, and the other arguments of `kragten.budget`."""
    case, files = CASES[name], {}
    for key, file in (("model_file", "model.toml"), ("inputs", "inputs.csv"), ("data", "data.csv")):
        if key in case:
            (files.setdefault(key, folder / file)).write_text(case[key], encoding="utf-8")
    return files.pop("model_file", None) or case["model"], files


# For each model: what is compared, the published figure, and the attribute that gives ours.
PUBLISHED = {
    "quam-a2": ("QUAM A2", [("c / (mol/L)", "0.1021", "value"), ("U", "0.0002", "U")]),
    "quam-a3": ("QUAM A3", [("c / (mol/L)", "0.1014", "value"), ("U", "0.0004", "U")]),
    "quam-a5": (
        "QUAM A5",
        [("r / (mg/dm²)", "0.015", "value"), ("c0 / (mg/L)", "0.26", "c0.value"), ("u(c0)", "0.018", "c0.u")],
    ),
    "gum-h3": (
        "GUM H.3",
        [
            *(("b(30 °C) / °C", "-0.1494", "value"), ("u", "0.0041", "u")),
            *(("y1 / °C", "-0.1712", "y1.value"), ("u(y1)", "0.0029", "y1.u")),
            *(("y2", "0.00218", "y2.value"), ("u(y2)", "0.00067", "y2.u")),
        ],
    ),
    "ea-s2": ("EA-4/02 S2", [("m_X / g", "10000.025", "value"), ("u", "0.0292", "u"), ("U", "0.058", "U")]),
    "ea-s4": ("EA-4/02 S4", [("l_X / mm", "49.999926", "value"), ("u, second order", "0.0000343", "u_second_order")]),
    "jcgm101-mass": (
        "JCGM 101, 9.3",
        [("dm / mg", "1.2340", "value"), ("u", "0.0539", "u"), ("u, second order", "0.0750", "u_second_order")],
    ),
}
SHORTEST_OF_JCGM_101 = (1.0834, 1.3825)


def figure_of(output, attribute):
    """With a dot, as in c0.u, it is an input's."""
    name, _, own = attribute.rpartition(".")
    return getattr(next(line for line in output.budget if line.input == name) if name else output, own)


def _published_rows():
    for model, (source, figures) in PUBLISHED.items():
        [ours] = kragten.budget(model).outputs.values()
        for i, (figure, printed, attribute) in enumerate(figures):
            own = f"{figure_of(ours, attribute):.{len(printed.partition('.')[2]) + 1}f}"
            yield f"| {'' if i else model} | {'' if i else source} | {figure} | {printed} | {own} |\n"
    low, high = kragten.budget("jcgm101-mass", mc=2_000_000, coverage=0.95)["dm"].monte_carlo.shortest
    yield f"|  |  | shortest 95 % interval | {list(SHORTEST_OF_JCGM_101)} | [{low:.3f}, {high:.3f}] |\n"


_BOD = (217, 213.5, 215.5, 211, 208.5, 218, 214.5, 205.5, 208.5, 225.5, 218, 207.5, 219, 207.5, 221, 217.5, 217, 220.5)
_CONTROL = {"control": {"result": [99, 101]}}  # for the cases that are only about the bias
# For each case: the tables, the inputs, and the published figures by the name of an input or a component.
NORDTEST = {
    "Ammonium, proficiency tests (3.2)": (
        None,
        {},
        {"f_Rw": "1.67", "pt": "2.26", "assigned": "1.52", "f_bias": "2.73", "u": "3.20", "U": "6.4"},
    ),
    "One reference material (6.1)": (
        _CONTROL | {"reference": {"result": [11.9 * (1 + sign * 0.022 * (11 / 12) ** 0.5) for sign in (1, -1) * 6]}},
        {"certified": (11.5, 0.25)},
        {"reference": "3.48", "f_bias": "4.15"},
    ),
    "Recovery (6.3)": (
        _CONTROL | {"recovery": {"recovery": [95, 98, 97, 96, 99, 96]}},
        {"spike": (1, 0.01)},
        {"recovery": "3.44", "f_bias": "3.6"},
    ),
    "BOD, reference material (8.2)": (
        {"control": {"result": _BOD}, "reference": {"result": _BOD}},
        {"certified": (206, 2.5)},
        {"f_Rw": "2.6", "f_bias": "4.5", "u": "5.2"},
    ),
}
_NORDTEST_WORDS = {"f_Rw": "u(Rw)", "f_bias": "u(bias)", "pt": "RMS of the biases", "assigned": "u(Cref)"}
_NORDTEST_WORDS |= {"reference": "Bias", "recovery": "RMS of the biases"}
JCGM_106 = {
    "Zener diode": (-5.47, 0.05, {"upper": -5.4}, "0.92"),
    "Bursting strength": (509.7, 8.6, {"lower": 490}, "0.99"),
    "Motor oil": (13.6, 1.8, {"lower": 12.5, "upper": 16.3}, "0.66"),
}


def nordtest_figures(case):
    """Each figure's name, as it is printed, and ours. The result is 100, so they are in per cent."""
    data, settings, printed = NORDTEST[case]
    y = kragten.budget("top-down", data=data, set=settings)["y"]
    ours = {line.input: line.contribution for line in y.budget} | {"u": y.u, "U": y.U}
    ours |= {part.name: part.contribution for line in y.budget for part in line.components}
    return [(_NORDTEST_WORDS.get(name, name), text, ours[name]) for name, text in printed.items()]


def _nordtest_rows():
    for case in NORDTEST:
        for i, (name, printed, ours) in enumerate(nordtest_figures(case)):
            yield f"| {'' if i else case} | {name} | {printed} | {ours:.3f} |\n"


def _conformity_rows():
    for case, (value, u, limits, printed) in JCGM_106.items():
        model = {"equations": "y = x", "outputs": {"y": {}}, "inputs": {"x": {"value": value, "u": u}}}
        ours = kragten.budget(model, rule="simple", **limits)["y"].conformity
        yield f"| {case} | {value}, {u} | {ours._tolerance} | {printed} | {ours.probability:.3f} |\n"


def page():
    lines = []
    for name, case in CASES.items():
        simulated = any("monte_carlo" in expected for expected in case["outputs"].values())
        with tempfile.TemporaryDirectory() as folder:
            model, files = arguments(name, Path(folder))
            found = kragten.budget(model, **files, mc=2_000_000 if simulated else False)
        heading = [name, case["origin"]]
        for output, expected in case["outputs"].items():
            ours = found[output]
            rows = [("value", expected["value"], ours.value, 9), ("u, GUM", expected["u"], ours.u, 6)]
            rows += [("u, Kragten", expected["u_kragten"], ours.u_kragten, 6)]
            rows += [("dof", expected["dof"], ours.dof, 6)] if expected.get("dof") else []
            rows += [("u, Monte Carlo", expected["monte_carlo"]["u"], ours.monte_carlo.u, 2)] if simulated else []
            for i, (figure, theirs, own, digits) in enumerate(rows):
                cells = [*heading, "" if i else output, figure, f"{theirs:.{digits}g}", f"{own:.{digits}g}"]
                lines.append(f"| {' | '.join(cells)} |\n")
                heading = ["", ""]
    tables = {"published": _published_rows(), "nordtest": _nordtest_rows(), "conformity": _conformity_rows()}
    intro = _INTRO.format(version=kragten.__version__, **{key: "".join(rows) for key, rows in tables.items()})
    return intro + "".join(lines)
