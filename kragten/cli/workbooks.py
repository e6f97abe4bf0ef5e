"""The commands that write our workbooks, and check them."""

import sys
from pathlib import Path
from typing import Any

from click import argument, command, option

import kragten
from kragten.cli import options
from kragten.cli.console import show, show_json
from kragten.cli.progress_bar import progress_bar
from kragten.common.errors import KragtenError
from kragten.common.outputs import require_free, write_whole


def _workbook_path(given: Path | None, stem: str) -> Path:
    if given and given.suffix.lower() != ".xlsx":
        raise KragtenError(f"{given}: a workbook's name must end in .xlsx")
    return given or Path(f"{stem}.xlsx")


@command(short_help="Write a live Kragten workbook of a model.")
@argument("model")
@options.numbers
@options.cells
@options.statement
@options.specification
@option("--plain", is_flag=True, help="One tab with direct references, as the Eurachem guide draws it.")
@options.output
@options.force
@options.json
def sheet(model: str, output: Path | None, json: bool, **given: Any) -> None:
    """Write a live Kragten workbook, read its formulas back and cross-check them.

    MODEL is a registry name, a .toml model file, or a workbook with --result and --input.
    """
    path = _workbook_path(output, Path(model).stem + ("-kragten" if given["result"] else ""))
    with progress_bar():
        report = kragten.write_sheet(model, path, **given)
    show_json(report.to_dict()) if json else show(f"{report}\n\nWrote {path}")


@command(short_help="Check a workbook that kragten wrote.")
@argument("book", type=options.PATH)
@options.json
def check(book: Path, json: bool) -> None:
    """Check a generated workbook, perhaps edited since, against its model."""
    with progress_bar():
        report = kragten.check_workbook(book)
    show_json(report.to_dict()) if json else show(report)
    sys.exit(0 if report.ok else 1)


@command(short_help="Write a workbook to fill in with nothing but Excel.")
@argument("name")
@option("--example", is_flag=True, help="Fill it with worked examples.")
@option("--cycles", type=int, metavar="N", help="For a run: room for so many in all (3000 if not given).")
@option("--measurements", type=int, metavar="N", help="For a run: room for so many (60 if not given).")
@options.corrections
@options.output
@options.force
def template(name: str, example: bool, output: Path | None, **given: Any) -> None:
    """Write a workbook that is filled in with nothing but Excel. NAME is one of these:

    \b
    kragten        for a formula of your own
    calibration    for samples that are read off a curve
    top-down       for U from control results, duplicates, proficiency tests and the like
    a whole run    run-delta, run-sr-internal, run-sr-ssb, run-sr-zr, run-sr-delta,
                   and with --ratio run-ratio
    a paper        horsky-2016, vogl-2022, brauckmann-2021, ellison-thompson-2008,
                   flierl-2020
    """
    path = _workbook_path(output, f"{name}-example" if example else name)
    with progress_bar():
        kragten.write_template(name, path, example=example, **given)
    show(f"Wrote {path}")


@command(short_help="Write a starter workbook for the worksheet functions.")
@option("--lambda", "lambdas", is_flag=True, help="The versions that need no installation: LAMBDA and plain cells.")
@options.output
@options.force
def functions(lambdas: bool, output: Path | None, force: bool) -> None:
    """Write a starter workbook for the worksheet functions that replace the VBA."""
    from kragten.functions.workbooks.no_install import lambda_workbook
    from kragten.functions.workbooks.starter import STEPS, starter_workbook

    path = _workbook_path(output, "functions-lambda" if lambdas else "functions-xlwings")
    require_free(path, force)
    write_whole(path, lambda_workbook() if lambdas else starter_workbook(sys.executable), force)
    steps = "".join(f"\n  {number}. {step}" for number, step in enumerate(STEPS, 1))
    show(f"Wrote {path}" if lambdas else f"Wrote {path}. What remains, on Windows:{steps}")
