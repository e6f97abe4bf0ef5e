"""The commands that show and copy models."""

import sys
from collections.abc import Sequence
from pathlib import Path

from click import argument, command

import kragten
from kragten.cli import options
from kragten.cli.console import show, show_json
from kragten.cli.progress_bar import progress_bar
from kragten.common.csv_files import is_csv, require_csv
from kragten.common.errors import KragtenError
from kragten.common.files import WORKBOOK_SUFFIXES
from kragten.common.outputs import require_free, write_whole


@command(short_help="List the registry, or show one model.")
@argument("name", required=False)
@options.json
def models(name: str | None, json: bool) -> None:
    """List the registry, or show the equations, inputs and source of the model NAME."""
    from kragten import registry
    from kragten.model.writing import to_document
    from kragten.reports.models import model_text, registry_text

    if name:
        model = registry.load(name)
        return show_json(to_document(model)) if json else show(model_text(model))
    titles = {name: registry.registered(name).title for name in registry.names()}
    return show_json({"models": titles}) if json else show(registry_text(titles))


@command(short_help="Copy a model to edit, or rebuild one from a workbook.")
@argument("model")
@argument("path", type=options.PATH)
@options.cells
@options.decimal_comma
@options.force
@options.json
def new(
    model: str, path: Path, result: Sequence[str], cells: Sequence[str], decimal_comma: bool, force: bool, json: bool
) -> None:
    """Copy MODEL to a .toml file to edit; or, if PATH ends in .csv or .xlsx, its inputs as a table to fill.

    If MODEL is a workbook, its budgets are rebuilt as a model file. --result picks among them.
    """
    require_csv(path, decimal_comma)
    if Path(model).suffix.lower() not in WORKBOOK_SUFFIXES:
        if result or cells:
            raise KragtenError(f"{model}: --result and --input are for a workbook")
        _copy(model, path, decimal_comma, force)
        return show_json({"written": str(path)}) if json else show(f"Wrote {path}")
    with progress_bar():
        rebuilt = kragten.rebuild_model(model, path, result=result, cells=cells, force=force)
    show_json({**rebuilt.to_dict(), "written": str(path)}) if json else show(f"{rebuilt}\n\nWrote {path}")
    sys.exit(0 if rebuilt.ok else 1)


def _copy(model: str, path: Path, decimal_comma: bool, force: bool) -> None:
    from kragten import registry
    from kragten.model.writing import to_toml
    from kragten.reports.inputs_table import inputs_csv, inputs_workbook

    suffix = path.suffix.lower() if path.suffix.lower() in (".csv", ".xlsx") else ".toml"
    require_free(path, force, [model], suffix)
    loaded = registry.load(model)
    if suffix == ".toml":
        content = to_toml(loaded).encode()
    else:
        content = inputs_csv(loaded, decimal_comma) if is_csv(path) else inputs_workbook(loaded)
    write_whole(path, content, force, suffix)
