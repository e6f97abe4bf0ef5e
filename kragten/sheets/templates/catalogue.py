"""The workbooks that `kragten template` writes: for any method, for a whole run, and for each paper."""

from collections.abc import Callable
from functools import partial

from kragten.common.errors import KragtenError, suggestion
from kragten.runs.models import RATIO
from kragten.sheets.run.template import RUNS, RunLayout, run_template
from kragten.sheets.templates.calibration.workbook import calibration_workbook
from kragten.sheets.templates.own_formula.workbook import own_formula_workbook
from kragten.sheets.templates.paper import paper_workbook
from kragten.sheets.templates.papers import PAPERS
from kragten.sheets.templates.top_down.workbook import top_down_workbook

TEMPLATES: dict[str, Callable[[bool], bytes]] = {
    "kragten": own_formula_workbook,
    "calibration": calibration_workbook,
    "top-down": top_down_workbook,
    **{name: partial(run_template, model) for name, model in RUNS.items()},
    **{name: partial(paper_workbook, paper) for name, paper in PAPERS.items()},
}


def template_workbook(name: str, example: bool, layout: RunLayout | None = None) -> bytes:
    runs = RUNS | {"run-ratio": RATIO}  # which has no form until its ratio is named
    if name not in (names := [*TEMPLATES, *(name for name in runs if name not in TEMPLATES)]):
        raise KragtenError(f"no template is called '{name}'{suggestion(name, names)}; there are {', '.join(names)}")
    if name not in TEMPLATES or layout not in (None, RunLayout()):
        if example or name not in runs:
            raise KragtenError("a size or a ratio is for the blank template of a run, and run-ratio has no example")
        return run_template(runs[name], example, layout)
    return TEMPLATES[name](example)
