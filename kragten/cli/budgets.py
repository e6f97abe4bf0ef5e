"""The commands that work out budgets: of one measurement, and of many samples."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from click import argument, command, option

import kragten
from kragten.cli import options
from kragten.cli.console import show, show_json
from kragten.cli.progress_bar import progress_bar
from kragten.common.csv_files import has_decimal_commas, is_csv, require_csv
from kragten.common.errors import KragtenError
from kragten.common.outputs import require_free, write_whole

ADAPTIVE = "auto"


@command(short_help="Work out an uncertainty budget.")
@argument("model")
@options.numbers
@options.cells
@option("--mc", metavar="[TRIALS]", help="Monte Carlo too; adaptive with no number.")
@option("--seed", default=1, help="The seed of Monte Carlo (1 if not given).")
@options.statement
@options.specification
@options.report
@option("--plot", type=options.PATH, help="Draw the budget, and with --mc its histograms (.png, .svg, .pdf).")
@options.force
@options.json
def budget(model: str, mc: str | None, plot: Path | None, force: bool, json: bool, **given: Any) -> None:
    """The uncertainty budget by analytic GUM and Kragten's method, and on request by Monte Carlo.

    MODEL is a registry name, a .toml model file, or a workbook with --result and --input.
    """
    if plot:
        from kragten.reports.plot import picture, require_plottable

        require_plottable(plot)
        require_free(plot, force, [model, *_tables(given)])
    with progress_bar():
        found = kragten.budget(model, mc=_trials(mc), force=force, **given)
        if plot:
            write_whole(plot, picture(found, plot), force)
    show_json(found.to_dict()) if json else show(f"{found}{_written(given['report'])}")


def _tables(given: Mapping[str, Any]) -> list[Path | None]:
    """The files that --inputs and --data may mean."""
    return [given["inputs"], *(Path(file) for word in given["data"] for file in (word, word.partition("=")[2]))]


def _written(*paths: Path | None) -> str:
    return "".join(f"\n\nWrote {path}" for path in paths if path)


def _count(given: object) -> object:
    return int(given) if isinstance(given, str) and given.isdecimal() else given


def _trials(given: str | None) -> bool | int:
    if given is None or given == ADAPTIVE:
        return given == ADAPTIVE
    try:
        if float(given).is_integer():
            return int(float(given))
    except ValueError:
        pass
    raise KragtenError(f"--mc takes a whole number of trials, such as 1000000 or 1e6, not '{given}'")


@command(short_help="Work out a budget for every sample of a table or a run.")
@argument("model")
@argument("samples", type=options.PATH)
@options.numbers
@options.statement
@options.specification
@options.report
@options.corrections
@options.role("standard")
@options.role("sample")
@options.role("blank")
@option("--skip", "skipped", multiple=True, metavar="PATTERN", help="Leave out files or IDs that match.")
@option("--sd-of-mean", is_flag=True, help="Use the SD of the mean, not of the cycles.")
@option("--keep-cycles", is_flag=True, help="Drop no marked cycle and no outlier.")
@option("--mean-blank", is_flag=True, help="Subtract the mean of the blanks before and after.")
@option("--average", default=2, type=_count, metavar="N|all", help="How many standards to average (2 if not given).")
@option("--amount", multiple=True, metavar="PATTERN=NG", help="A sample's amount, for the procedural blank m_blank.")
@option("--qc", multiple=True, metavar="PATTERN=VALUE+-U", help="A reference material's accepted value, for En.")
@option("--output", "-o", type=options.PATH, help="The results, as .xlsx, .csv or .json.")
@options.decimal_comma
@options.force
@options.json
def batch(
    model: str, samples: Path, output: Path | None, decimal_comma: bool, force: bool, json: bool, **given: Any
) -> None:
    """A budget for every sample of a table, or of a day's instrument files.

    MODEL is a registry name or a .toml model file. SAMPLES is a table of samples; or a run, as a folder with a file for
    each measurement, or one table.
    """
    if output:
        require_free(output, force, [model, samples, *_tables(given)])
    require_csv(output, decimal_comma)
    roles = _roles({role: given.pop(role) for role in ("standard", "sample", "blank", "skipped")})
    with progress_bar():
        found = kragten.batch_budgets(model, samples, roles=roles, force=force, **given)
        if output:
            found.save(output, force=force, decimal_comma=decimal_comma)
        written = _written(output, given["report"])
        shown = found.to_dict() if json else f"{found}{written}" if written else found.text()
    show_json(shown) if json else show(shown)
    if is_csv(output) and not decimal_comma and any(map(has_decimal_commas, (samples, *_tables(given)))):
        hint = f"Your table has semicolons or decimal commas. For {output} to have both, add --decimal-comma."
        show(hint, sys.stderr if json else None)


def _roles(patterns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, pattern in ((role, pattern) for role, own in patterns.items() for pattern in own):
        if roles.setdefault(pattern, role) != role:
            raise KragtenError(f"the pattern {pattern} is given for two roles, {roles[pattern]} and {role}")
    return roles
