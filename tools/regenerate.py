"""Writes every generated file that is committed: templates, workbooks, the examples and parts of the manual."""

import io
from functools import partial
from pathlib import Path
from zipfile import ZipFile

from kragten.functions.workbooks.no_install import lambda_workbook
from kragten.functions.workbooks.starter import starter_workbook
from kragten.sheets.templates.catalogue import TEMPLATES, template_workbook
from tools import audit_rules, example_sheet, function_list, simulate_run, validation

ROOT = Path(__file__).parent.parent
# A run's workbook is large. run-delta serves for δ88/86 too, and one example shows them all.
_BLANK = [name for name in TEMPLATES if name != "run-sr-delta"]
_FILLED = [name for name in TEMPLATES if name == "run-sr-internal" or not name.startswith("run-")]
WORKBOOKS = {
    **{f"templates/{name}.xlsx": partial(template_workbook, name, False) for name in _BLANK},
    **{f"workbooks/{name}.xlsx": partial(template_workbook, name, True) for name in _FILLED},
    "workbooks/functions-xlwings.xlsx": starter_workbook,
    "workbooks/functions-lambda.xlsx": lambda_workbook,
    "examples/standard.xlsx": example_sheet.workbook,
}


def text_files():
    files = {f"examples/run/{name}": content for name, content in simulate_run.run_files().items()}
    return {
        **files,
        "docs/validation.md": validation.page().encode(),
        "docs/audit-rules.md": audit_rules.page().encode(),
        "docs/formulas.md": function_list.page(ROOT).encode(),
    }


def parts_of(workbook):
    """What a workbook holds. How that is compressed depends on the zlib that Python was built with."""
    with ZipFile(io.BytesIO(workbook)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def main():
    for name, content in text_files().items():
        (ROOT / name).parent.mkdir(parents=True, exist_ok=True)
        (ROOT / name).write_bytes(content)
    for name, write in WORKBOOKS.items():
        path, content = ROOT / name, write()
        if not path.exists() or parts_of(path.read_bytes()) != parts_of(content):
            path.write_bytes(content)
            print(f"{name} has changed")


if __name__ == "__main__":
    main()
