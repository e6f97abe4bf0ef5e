"""The commands."""

import gc
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import kragten as api  # it loads a job's modules on first use
from kragten._errors import KragtenError
from kragten._files import PACKAGE_SUFFIXES, require_free, write_whole
from kragten._version import __version__
from kragten.cli import options
from kragten.cli.console import progress_bar, show, show_json

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _version(asked: bool) -> None:
    if asked:
        show(f"kragten {__version__}")
        raise typer.Exit


@app.callback()
def _kragten(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Measurement uncertainty in Excel. Exit status: 0 done, 1 check or audit found an error, 2 input refused."""


def _workbook_path(given: Path | None, stem: str) -> Path:
    if given and given.suffix.lower() != ".xlsx":
        raise KragtenError(f"{given}: a workbook's name must end in .xlsx")
    return given or Path(f"{stem}.xlsx")


@app.command()
def models(name: Annotated[str | None, Argument()] = None, json: options.Json = False) -> None:
    """List the registry, or show a model's equations, inputs and source."""
    from kragten import registry
    from kragten.model.writing import to_document
    from kragten.reports.models import model_text, registry_text

    if name:
        model = registry.load(name)
        return show_json(to_document(model)) if json else show(model_text(model))
    titles = {name: registry.registered(name).title for name in registry.names()}
    return show_json({"models": titles}) if json else show(registry_text(titles))


@app.command()
def new(model: str, path: Path, force: options.Force = False) -> None:
    """Copy a model to a .toml file to edit; or, given a .csv name, its inputs as a table to fill."""
    from kragten import registry
    from kragten.model.writing import to_toml
    from kragten.reports.models import inputs_table

    require_free(path, force, [model])
    loaded = registry.load(model)
    write_whole(path, inputs_table(loaded) if path.suffix.lower() == ".csv" else to_toml(loaded).encode(), force)
    show(f"Wrote {path}")


@app.command()
def budget(
    model: options.Model,
    inputs: options.Inputs = None,
    data: options.Data = None,
    settings: options.Settings = None,
    result: options.Results = None,
    cells: options.Cells = None,
    mc: Annotated[
        str | None, Option("--mc", metavar="[TRIALS]", help="Monte Carlo too; adaptive with no number.")
    ] = None,
    seed: Annotated[int, Option(help="The seed of Monte Carlo.")] = 1,
    coverage: options.Probability = None,
    k: options.Factor = None,
    digits: options.Digits = 2,
    round_up: options.RoundUp = False,
    plot: Annotated[
        Path | None, Option(help="Draw the budget, and with --mc its histograms (.png, .svg, .pdf).")
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """The uncertainty budget by analytic GUM and Kragten's method, and on request by Monte Carlo."""
    if plot:
        from kragten.reports.plot import picture, require_plottable

        require_plottable(plot)
        require_free(plot, force, [model, inputs, data])
    with progress_bar("Monte Carlo") as progress:
        found = api.budget(
            model,
            inputs,
            data=data,
            set=settings or (),
            result=result or (),
            cells=cells or (),
            mc=_trials(mc),
            seed=seed,
            coverage=coverage,
            k=k,
            digits=digits,
            round_up=round_up,
            progress=progress,
        )
    if plot:
        write_whole(plot, picture(found, plot), force)
    show_json(found.to_dict()) if json else show(found)


def _trials(given: str | None) -> bool | int:
    if given in (None, "auto"):
        return given == "auto"
    try:
        if float(given or "").is_integer():
            return int(float(given or ""))
    except ValueError:
        pass
    raise KragtenError(f"--mc takes a whole number of trials, such as 1000000 or 1e6, not '{given}'")


@app.command()
def sheet(
    model: options.Model,
    inputs: options.Inputs = None,
    data: options.Data = None,
    settings: options.Settings = None,
    result: options.Results = None,
    cells: options.Cells = None,
    coverage: options.Probability = None,
    k: options.Factor = None,
    digits: options.Digits = 2,
    round_up: options.RoundUp = False,
    output: options.Output = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write a live Kragten workbook, read its formulas back and cross-check them."""
    path = _workbook_path(output, Path(model).stem + "-kragten" * bool(result))
    report = api.write_sheet(
        model,
        path,
        inputs,
        data=data,
        set=settings or (),
        result=result or (),
        cells=cells or (),
        coverage=coverage,
        k=k,
        digits=digits,
        round_up=round_up,
        force=force,
    )
    show_json(report.to_dict()) if json else show(f"{report}\n\nWrote {path}")


@app.command()
def check(book: Path, json: options.Json = False) -> None:
    """Check a generated workbook, perhaps edited since, against its model."""
    report = api.check_workbook(book)
    show_json(report.to_dict()) if json else show(report)
    raise typer.Exit(0 if report.ok else 1)


@app.command()
def template(
    name: Annotated[
        str,
        Argument(
            help="kragten, for a formula of your own; calibration; a whole run: run-delta, run-sr-internal, "
            "run-sr-ssb, run-sr-zr or run-sr-delta; or a paper: horsky-2016, vogl-2022, "
            "brauckmann-2021, ellison-thompson-2008 or flierl-2020."
        ),
    ],
    example: Annotated[bool, Option("--example", help="Fill it with worked examples.")] = False,
    output: options.Output = None,
    force: options.Force = False,
) -> None:
    """Write a workbook that is filled in with nothing but Excel."""
    path = _workbook_path(output, name + "-example" * example)
    api.write_template(name, path, example=example, force=force)
    show(f"Wrote {path}")


@app.command()
def functions(
    lambdas: Annotated[
        bool, Option("--lambda", help="The versions that need no installation: LAMBDA and plain cells.")
    ] = False,
    output: options.Output = None,
    force: options.Force = False,
) -> None:
    """Write a starter workbook for the worksheet functions that replace the VBA."""
    import sys

    from kragten.sheets.functions.no_install import lambda_workbook
    from kragten.sheets.functions.starter import STEPS, starter_workbook

    path = _workbook_path(output, "functions-lambda" if lambdas else "functions-xlwings")
    require_free(path, force)
    write_whole(path, lambda_workbook() if lambdas else starter_workbook(sys.executable), force)
    steps = "" if lambdas else "".join(f"\n  {i}. {step}" for i, step in enumerate(STEPS, 1))
    show(f"Wrote {path}" + (steps and f". What remains, on Windows:{steps}"))


@app.command()
def batch(
    model: Annotated[str, Argument(help="A registry name or a .toml model file.")],
    samples: Annotated[Path, Argument(help="A table of samples; or a run, as a folder of .exp files or one table.")],
    inputs: options.Inputs = None,
    data: options.Data = None,
    settings: options.Settings = None,
    coverage: options.Probability = None,
    k: options.Factor = None,
    digits: options.Digits = 2,
    round_up: options.RoundUp = False,
    ratio: Annotated[str | None, Option(help="For delta-single on a run: the ratio, such as 65Cu/63Cu.")] = None,
    normalise: Annotated[
        str | None, Option(metavar="A/B=VALUE", help="Correct its mass bias from this pair, as 62Ni/60Ni=0.1386.")
    ] = None,
    standard: options.Patterns = None,
    sample: options.Patterns = None,
    blank: options.Patterns = None,
    skip: Annotated[list[str] | None, Option(metavar="PATTERN", help="Leave out files or IDs that match.")] = None,
    sd_of_mean: Annotated[bool, Option("--sd-of-mean", help="Use the SD of the mean, not of the cycles.")] = False,
    keep_cycles: Annotated[bool, Option("--keep-cycles", help="Drop no marked cycle and no outlier.")] = False,
    output: Annotated[Path | None, Option("--output", "-o", help="The results, as .xlsx, .csv or .json.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """A budget for every sample of a table, or of a day's instrument files."""
    if output:
        require_free(output, force, [model, samples, inputs, data])
    given = {"standard": standard, "sample": sample, "blank": blank, "skipped": skip}
    roles = {pattern: role for role, patterns in given.items() for pattern in patterns or ()}
    with progress_bar("Samples") as progress:
        found = api.batch_budgets(
            model,
            samples,
            inputs,
            data=data,
            set=settings or (),
            coverage=coverage,
            k=k,
            digits=digits,
            round_up=round_up,
            ratio=ratio,
            roles=roles,
            sd_of_mean=sd_of_mean,
            normalise=normalise,
            keep_cycles=keep_cycles,
            progress=progress,
        )
        if output:
            found.save(output, force=force, progress=progress)
    show_json(found.to_dict()) if json else show(f"{found}\n\nWrote {output}" if output else found.text())


@app.command()
def audit(
    paths: Annotated[list[Path], Argument(help="Workbooks, folders of them, or patterns such as *.xlsx.")],
    result: options.Results = None,
    cells: options.Cells = None,
    report: Annotated[Path | None, Option(help="Write an HTML report.")] = None,
    annotate: Annotated[Path | None, Option(help="Write a copy with the cells marked and commented.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Is the uncertainty in this workbook right? If not, which cell is wrong, and by how much?"""
    from kragten.audit.folders import audit_all, workbooks_in
    from kragten.audit.run import audit as audit_one
    from kragten.reports.standing import terminal_text

    files = workbooks_in(paths)
    if annotate and len(files) > 1:
        raise KragtenError("--annotate takes one workbook at a time")
    if annotate and annotate.suffix.lower() not in PACKAGE_SUFFIXES:
        raise KragtenError(f"{annotate}: the copy's name must end in .xlsx, or in .xlsm to keep macros")
    for target in filter(None, (report, annotate)):
        require_free(target, force, files)
    job = partial(audit_one, results=result or (), inputs=cells or (), pictured=bool(report))
    if paths == files[:1]:  # a file that is named alone is refused if it is broken
        gc.disable()  # the process ends with this job, so a large workbook need never be looked over for cycles
        reports = [job(files[0])]
    else:
        with progress_bar("Workbooks") as progress:
            reports = audit_all(files, job, progress)
    lines = [] if json else [terminal_text(reports)]
    if report:
        from kragten.reports.audit_html import audit_page

        write_whole(report, audit_page(reports).encode(), force)
        lines.append(f"Wrote {report}")
    if annotate:
        from kragten.reports.annotated.copy import annotated_copy

        content, losses = annotated_copy(reports[0], annotate.suffix.lower())
        write_whole(annotate, content, force)
        lines.append(f"Wrote {annotate}" + "".join(f". {loss}" for loss in losses))
    show_json({"workbooks": [r.to_dict() for r in reports]}) if json else show("\n".join(lines))
    raise typer.Exit(0 if all(r.ok for r in reports) else 1)
