"""The workbooks that `kragten template` writes: for any method, for a whole run, and for each paper."""

from collections.abc import Callable
from functools import partial

from kragten._errors import KragtenError, suggestion
from kragten.sheets.calibration.workbook import calibration_workbook
from kragten.sheets.own_formula.workbook import own_formula_workbook
from kragten.sheets.papers import PAPERS
from kragten.sheets.run.template import RUNS, run_template
from kragten.sheets.template import paper_workbook

TEMPLATES: dict[str, Callable[[bool], bytes]] = {
    "kragten": own_formula_workbook,
    "calibration": calibration_workbook,
    **{name: partial(run_template, model) for name, model in RUNS.items()},
    **{name: partial(paper_workbook, paper) for name, paper in PAPERS.items()},
}


def template_workbook(name: str, example: bool) -> bytes:
    if name not in TEMPLATES:
        raise KragtenError(
            f"no template is called '{name}'{suggestion(name, TEMPLATES)}; there are {', '.join(TEMPLATES)}"
        )
    return TEMPLATES[name](example)
