"""The reference cases, and the page that sets their expected values beside ours."""

import json
import tempfile
from pathlib import Path

import kragten

CASES = json.loads((Path(__file__).parent.parent / "tests/data/reference-cases.json").read_text(encoding="utf-8"))
_INTRO = """# Validation

This page is for citing under ISO/IEC 17025, 7.2.2 and 7.11.2. It is written by `python -m tools.regenerate`, for
kragten {version}, and a test fails when it is out of date. The cases are in `tests/data/reference-cases.json`.

The expected values were computed by other means: with GTC (Measurement Standards Laboratory of New Zealand) or in
50-digit arithmetic, from the inputs named under "Source". The tests hold the value to 1e-9 and each u to 1e-6,
relative. They also recalculate each case's workbook in LibreOffice and in IronCalc. Nothing was run in Excel, so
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
            rows += [("u, Kragten", expected["u_kragten"], ours.u_kragten, 6)] if "u_kragten" in expected else []
            rows += [("dof", expected["dof"], ours.dof, 6)] if expected.get("dof") else []
            rows += [("u, Monte Carlo", expected["monte_carlo"]["u"], ours.monte_carlo.u, 2)] if simulated else []
            for i, (figure, theirs, own, digits) in enumerate(rows):
                cells = [*heading, "" if i else output, figure, f"{theirs:.{digits}g}", f"{own:.{digits}g}"]
                lines.append(f"| {' | '.join(cells)} |\n")
                heading = ["", ""]
    return _INTRO.format(version=kragten.__version__) + "".join(lines)
