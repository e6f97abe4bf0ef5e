"""The public functions for models: their budgets, their workbooks, and the check of those."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kragten import registry
from kragten._api.arguments import several
from kragten.common import progress as progress_of
from kragten.common.collector import without_collector
from kragten.common.errors import KragtenError, at
from kragten.common.files import WORKBOOK_SUFFIXES
from kragten.common.findings import Finding
from kragten.common.outputs import require_free, write_whole
from kragten.common.progress import Progress, counted_by
from kragten.model.specification import PARTS
from kragten.propagation.budget import Budget, warned
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget, with_monte_carlo
from kragten.propagation.linearity import linearity_test
from kragten.propagation.rounding import Rounding
from kragten.readers.sources import PathLike, Sources

if TYPE_CHECKING:
    from kragten.batch.results import Batch
    from kragten.check.report import CheckReport
    from kragten.forms.filled import FilledForm

Written = PathLike | Mapping[str, Any]
Table = Any  # a path, a mapping of columns, a list of rows or a DataFrame
ByOutput = float | str | Sequence[str] | Mapping[str, float | str] | None
Settings = Mapping[str, Any] | Sequence[str]


def model_names() -> list[str]:
    """The names of the registry's models."""
    return list(registry.names())


def budget(
    model: Written,
    inputs: Table = None,
    *,
    data: Table = None,
    set: Settings = (),
    result: str | Sequence[str] = (),
    cells: Sequence[str] = (),
    mc: bool | int = False,
    seed: int = 1,
    coverage: float | None = None,
    k: float | None = None,
    digits: int = 2,
    round_up: bool = False,
    lower: ByOutput = None,
    upper: ByOutput = None,
    rule: ByOutput = None,
    guard_band: ByOutput = None,
    lod: ByOutput = None,
    loq: ByOutput = None,
    unit: ByOutput = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Budget:
    """The uncertainty budget of a registry model, a model file, its text, a mapping with its keys, or a workbook with
    `result` and `cells`.

    `inputs` is a table's path, or a mapping such as {"m": (100.28, 0.05), "r(a,b)": 0.5}; it replaces the model's
    own numbers. `set` changes single ones. `mc` is a number of Monte Carlo trials, or True for as many as needed.
    The statement has 1 or 2 `digits` of U, rounded to the nearest or with `round_up` upwards.
    `lower`, `upper`, `rule`, `guard_band`, `lod`, `loq` and `unit` are the output's; for several, map their names.
    `report` is the path of an HTML page to file, for which Monte Carlo is run too.
    `progress` is called with the trials done and due.
    """
    flags = _flags(lower, upper, rule, guard_band, lod, loq, unit)
    sources = _sources(model, inputs, data, set, flags, several(result), several(cells))
    covering, trials = Coverage.of(coverage, k, Rounding(digits, round_up)), mc if mc is not False else bool(report)
    if report:
        require_free(Path(report), force, sources.files, ".html")
    progress_of.report("Working out the budget")
    measurement, found = sources.budget(covering, simulated=trials is not False)
    if trials is not False:
        try:
            with at(sources.origin), counted_by(progress):
                found = with_monte_carlo(found, measurement, covering, None if trials is True else int(trials), seed)
        except KragtenError as error:
            if mc is not False or not all(output.u >= 0 for output in found.outputs.values()):
                raise
            found = warned(found, [f"Monte Carlo could not be run for the report: {error}."])
    if report:
        from kragten.reports.budget_html import budget_page

        write_whole(Path(report), budget_page(found, measurement, sources, covering, seed).encode(), force, ".html")
    return found


def model_form(model: Written, *, blank: bool = False) -> dict[str, Any]:
    """A model as a form for `form_budget`. With `blank`, the figures that must be measured are left to be typed."""
    from kragten.forms.blank import blank_form
    from kragten.model.writing import to_document

    return deepcopy((blank_form if blank else to_document)(registry.load(model)))


def form_budget(
    form: Mapping[str, Any],
    inputs: str = "",
    *,
    mc: bool = False,
    coverage: float | str | None = None,
    k: float | str | None = None,
    digits: int = 2,
    round_up: bool = False,
    progress: Progress | None = None,
) -> FilledForm:
    """The budget of a form that someone is still filling in, or what keeps it from having one.

    A form has the keys of a model file. Its figures may be text as people type it, or "" while they are missing, and
    a table's rows may be text as it is pasted from a spreadsheet. So may a table of `inputs`, which is entered into it.
    """
    from kragten.forms.filled import Stating, filled_form

    with counted_by(progress):
        return filled_form(form, inputs, Stating(coverage, k, Rounding(digits, round_up)), mc)


def write_sheet(
    model: Written,
    path: PathLike,
    inputs: Table = None,
    *,
    data: Table = None,
    set: Settings = (),
    result: str | Sequence[str] = (),
    cells: Sequence[str] = (),
    coverage: float | None = None,
    k: float | None = None,
    digits: int = 2,
    round_up: bool = False,
    lower: ByOutput = None,
    upper: ByOutput = None,
    rule: ByOutput = None,
    guard_band: ByOutput = None,
    lod: ByOutput = None,
    loq: ByOutput = None,
    unit: ByOutput = None,
    plain: bool = False,
    force: bool = False,
) -> CheckReport:
    """Write a live Kragten workbook, read its formulas back and cross-check them.

    The model and its numbers are given as for `budget`. A workbook that fails its own check is not written.
    With `plain` it is one tab with direct references, as the EURACHEM/CITAC guide draws it.
    """
    from kragten.check.plain import check_plain
    from kragten.check.workbook import JustWritten, check_book
    from kragten.readers.workbooks import book_from
    from kragten.sheets.plain import plain_workbook
    from kragten.sheets.workbook import model_workbook

    flags = _flags(lower, upper, rule, guard_band, lod, loq, unit)
    sources = _sources(model, inputs, data, set, flags, several(result), several(cells))
    covering = Coverage.of(coverage, k, Rounding(digits, round_up))
    require_free(path := Path(path), force, sources.files, ".xlsx")
    progress_of.report("Working out the budget")
    bound = sources.bound()
    with at(sources.origin), without_collector():
        measurement = bound.measurement()
        linear = linear_budget(measurement, covering)
        test = linearity_test(linear, measurement, covering)
        tested = test.added_to(linear)
        progress_of.report("Laying out the workbook")
        if plain:
            content, described = plain_workbook(bound, measurement, tested, covering)
            checked = check_plain(book_from(content, path), path, described, measurement, tested, covering)
        else:
            content, evaluator = model_workbook(bound, tested, covering)
            checked = check_book(book_from(content, path), path, JustWritten(evaluator, test))
        checked.require_ok()
    write_whole(path, content, force, ".xlsx")
    notes = tuple(Finding("inputs", "note", (), text) for text in bound.warnings)
    return replace(checked, findings=(*(f for f in checked.findings if f.message not in bound.warnings), *notes))


def check_workbook(path: PathLike) -> CheckReport:
    """Check a generated workbook, perhaps edited since, against the model that it carries."""
    from kragten.check.workbook import check_book
    from kragten.readers.workbooks import open_book

    with without_collector():
        return check_book(open_book(Path(path)), Path(path))


def write_template(
    paper: str,
    path: PathLike,
    *,
    example: bool = False,
    force: bool = False,
    cycles: int | None = None,
    measurements: int | None = None,
    ratio: str | None = None,
    normalise: str | None = None,
    interference: str | Sequence[str] = (),
) -> None:
    """Write the template "kragten", "calibration" or "top-down", or that of a run or a paper; blank, or with examples.

    That of a run has room for so many `cycles` and `measurements` in all. The rest is as for `batch_budgets`.
    """
    from kragten.runs.options import RunOptions
    from kragten.sheets.run.template import RunLayout
    from kragten.sheets.templates.catalogue import template_workbook

    layout = RunLayout(cycles, measurements, RunOptions(ratio, normalise=normalise, interference=several(interference)))
    require_free(Path(path), force, suffix=".xlsx")
    progress_of.report("Laying out the workbook")
    with without_collector():
        write_whole(Path(path), template_workbook(paper, example, layout), force, ".xlsx")


def batch_budgets(
    model: Written,
    samples: Table,
    inputs: Table = None,
    *,
    data: Table = None,
    set: Settings = (),
    coverage: float | None = None,
    k: float | None = None,
    digits: int = 2,
    round_up: bool = False,
    ratio: str | None = None,
    roles: Mapping[str, str] | None = None,
    sd_of_mean: bool = False,
    normalise: str | None = None,
    keep_cycles: bool = False,
    interference: str | Sequence[str] = (),
    mean_blank: bool = False,
    average: int | str = 2,
    amount: str | Sequence[str] = (),
    qc: str | Sequence[str] = (),
    lower: ByOutput = None,
    upper: ByOutput = None,
    rule: ByOutput = None,
    guard_band: ByOutput = None,
    lod: ByOutput = None,
    loq: ByOutput = None,
    unit: ByOutput = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Batch:
    """A budget for each sample of a table, or of a run: a folder with a file for each measurement, or one table.

    A table is a path, a mapping of columns, a list of rows or a DataFrame. The rest is as for `budget`.
    For a run, `ratio` names the ratio for delta-single or ratio ("143Nd/144Nd"), `normalise` a pair that corrects its
    mass bias ("146Nd/144Nd=0.7219"), and `interference` what to take off a cup ("144Sm/147Sm=0.20504+-0.0001").
    `roles` overrules what measurements are taken for ({"NBS*": "standard"}), `sd_of_mean` takes the SD of the mean in
    place of that of the cycles, and `keep_cycles` drops no marked cycle or outlier. `mean_blank` averages the blanks
    before and after, and `average` so many standards, or "all". `amount` is a sample's in ng, for a procedural blank
    ("ore=250"), and `qc` the accepted value of a reference material, with its u ("BHVO-2=0.12+-0.02").
    """
    from kragten.batch.run import run_batch
    from kragten.runs.options import RunOptions

    chosen = ratio, dict(roles or {}), sd_of_mean, normalise, keep_cycles
    options = RunOptions(*chosen, several(interference), mean_blank, average, several(amount), several(qc))
    covering = Coverage.of(coverage, k, Rounding(digits, round_up))
    sources = Sources(model, inputs, data, set, _flags(lower, upper, rule, guard_band, lod, loq, unit))
    if report:
        require_free(Path(report), force, [samples, *sources.files], ".html")
    with counted_by(progress):
        found = run_batch(sources, samples, covering, options)
    if report:
        from kragten.reports.budget_html import batch_page

        write_whole(Path(report), batch_page(found, sources).encode(), force, ".html")
    return found


def _flags(*given: ByOutput) -> dict[str, ByOutput]:
    return {key: x for key, x in zip((*PARTS, "unit"), given, strict=True) if not _is_empty(x)}


def _is_empty(given: object) -> bool:
    return given is None or (isinstance(given, tuple | list | Mapping) and not given)


def _sources(
    model: Written,
    inputs: Table,
    data: Table,
    settings: Settings,
    flags: Mapping[str, ByOutput],
    results: Sequence[str],
    cells: Sequence[str],
) -> Sources:
    sources = Sources(model, inputs, data, settings, flags)
    if Path(sources.name).suffix.lower() not in WORKBOOK_SUFFIXES:
        if results or cells:
            raise KragtenError(f"{sources.name}: --result and --input are for a workbook; for a table write --inputs")
        return sources
    if not all(map(_is_empty, (inputs, data, settings))):
        raise KragtenError(f"{model}: a workbook's numbers come from its cells; name them with --input CELL=U")
    from kragten.audit.as_model import WorkbookSources

    return WorkbookSources(model, flags=flags, results=results, cells=cells)
