"""Shared by the tests: the command line, small workbooks, and the two other spreadsheet engines."""

import atexit
import json
import math
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import GTC
import ironcalc
import pytest
import xlsxwriter
from openpyxl import Workbook, load_workbook

from kragten.readers.conversion import libreoffice
from kragten.readers.workbooks import open_book

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests/data"


def cli(*arguments, status=0, **options):
    done = subprocess.run(
        [sys.executable, "-m", "kragten", *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def cli_json(*arguments, status=0):
    return json.loads(cli(*arguments, "--json", status=status).stdout)


def complaints(report):
    return [finding for finding in report.findings if finding.severity != "note"]


def model_file(folder, equations, inputs, rest="", outputs="y = {}", converts=False):
    path = folder / "model.toml"
    head = 'units = "convert"\n' * converts
    path.write_text(
        f'{head}equations = """\n{equations}\n"""\n[outputs]\n{outputs}\n[inputs]\n{inputs}\n{rest}', encoding="utf-8"
    )
    return path


def workbook(path, cells):
    """`cells` maps "B2" or "Other!B2" to what is typed there."""
    book = Workbook()
    for address, content in cells.items():
        tab, _, cell = address.rpartition("!")
        sheet = book.active if not tab else book[tab] if tab in book else book.create_sheet(tab)
        sheet[cell] = content
    book.save(path)
    return path


def saved(path, cells, prepare=None, sheets=("S",), **options):
    """As a spreadsheet saves it: `cells` maps an address to a value, a formula, or a formula and its stored result.

    A formula at a range is a dynamic array. `prepare` gets the XlsxWriter book first, and may give formats by address.
    """
    with xlsxwriter.Workbook(path, {"use_future_functions": True, "strings_to_urls": False} | options) as book:
        for name in sheets:
            book.add_worksheet(name)
        formats = given if isinstance(given := prepare and prepare(book), dict) else {}
        for address, content in cells.items():
            tab, _, place = address.rpartition("!")
            sheet, look = book.get_worksheet_by_name(tab or sheets[0]), formats.get(address)
            formula, stored = content if isinstance(content, tuple) else (content, "")
            if not str(formula).startswith("="):
                sheet.write(place, content, look)
            else:
                write = sheet.write_dynamic_array_formula if ":" in place else sheet.write_formula
                write(place, formula, look, stored)
    return path


def with_settings(path, attributes):
    """With more attributes on the workbook's settings for calculation."""
    repacked(path, "xl/workbook.xml", lambda xml: xml.replace(b"<calcPr", b"<calcPr " + attributes.encode()))
    return path


def named(book, name):
    [(sheet, cell)] = book.defined_names[name].destinations
    return book[sheet][cell.replace("$", "")]


def cells_of(path):
    """A function from a range or a defined name to what is saved in its cells."""
    book = open_book(path)
    return lambda area: [book.stored.get(cell, book.constants.get(cell, "")) for cell in book.area(area).cells()]


def edited(path, target, changes=None):
    """A copy with cells retyped, by defined name or address. openpyxl drops every stored result on the way."""
    book = load_workbook(path)
    for where, content in (changes or {}).items():
        tab, _, cell = where.rpartition("!")
        (book[tab][cell] if tab else named(book, where)).value = content
    book.save(target)
    return target


def repacked(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if part in name else content)


def lacking(what):
    is_needed = os.environ.get("CI") and not os.environ.get("KRAGTEN_MAY_SKIP")
    (pytest.fail if is_needed else pytest.skip)(f"{what} is not installed")


def mostly_long(cases, *quick):
    """Parameters of which only the `quick` ones, or else every third, run every time. The others are marked as long."""
    assert {*quick} <= {*cases}
    quick = quick or list(cases)[::3]
    return [pytest.param(case, marks=() if case in quick else pytest.mark.long, id=str(case)) for case in cases]


class Lazily(Mapping):
    """A mapping that makes a value when it is first asked for, so that a test that does not run costs nothing."""

    def __init__(self, keys, make):
        self._keys, self._make = list(keys), cache(make)

    def __getitem__(self, key):
        return self._make(key)

    def __iter__(self):
        return iter(self._keys)

    def __len__(self):
        return len(self._keys)


@cache
def office():
    """The one LibreOffice of this process, behind tests/sheets/office.py."""
    program = Path(libreoffice() or lacking("LibreOffice")).resolve()
    pythons = (*program.parent.glob("python*"), program.parent.parent / "Resources/python", Path("/usr/bin/python3"))
    found = (p for p in pythons if p.stem in ("python", "python3") and p.is_file())
    python = next((p for p in found if not subprocess.call([p, "-c", "import uno"])), None)
    command = [python or lacking("LibreOffice's Python bridge, python3-uno,"), ROOT / "tests/sheets/office.py", program]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(process.communicate)
    return process


def in_libreoffice(path, target, steps=None):
    print(json.dumps([str(path), str(target), steps]), file=office().stdin, flush=True)
    if not office().stdout.readline():
        office.cache_clear()
        pytest.fail(f"LibreOffice gave up on {path}")
    return target


def through_libreoffice(paths, folder, to="xlsx"):
    (folder / "out").mkdir(exist_ok=True)
    return [in_libreoffice(path, folder / "out" / f"{Path(path).stem}.{to}") for path in paths]


def edited_in_libreoffice(jobs, folder):
    """`jobs` are pairs of a file and the steps that tests/sheets/office.py takes in it. Gives the saved copies."""
    return [in_libreoffice(path, folder / f"edited-{i}.xlsx", steps) for i, (path, steps) in enumerate(jobs)]


def copies_of(path, steps, folder):
    """For each key of `steps`, a copy in which LibreOffice has taken them."""
    return Lazily(steps, lambda key: in_libreoffice(path, folder / f"edited-{list(steps).index(key)}.xlsx", steps[key]))


def in_ironcalc(path):
    """A function from a tab's name and a cell to its value as IronCalc works it out."""
    path = shutil.copy(path, path.with_stem(f"{path.stem}-ironcalc"))
    # IronCalc takes an empty cell that openpyxl marks as numeric for a 0, and walks a range to the sheet's last row.
    repacked(path, "worksheets/", lambda xml: xml.replace(b' t="n"', b"").replace(b"$1048576", b"$2000"))
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
    model.evaluate()
    tabs = load_workbook(path, read_only=True).sheetnames
    return lambda tab, row, column: model.get_cell_value(tabs.index(tab), row, column)


FLASK = """
m = { value = 100.28, u = 0.05 }
V.value = 100
V.components.calibration = { half_width = 0.1, distribution = "triangular" }
V.components.filling = { u = 0.02, dof = 9 }
V.components.temperature = { half_width = "V * 4 * 2.1e-4", distribution = "rectangular" }
"""


def flask_by_gtc(volume=100, filling=0.02, dof=9):
    """m / V for the inputs of FLASK, and the three components of V."""
    sizes = (0.1 / 6**0.5, math.inf), (filling, dof), (volume * 4 * 2.1e-4 / 3**0.5, math.inf)
    parts = [GTC.ureal(0, *size) for size in sizes]
    return GTC.ureal(100.28, 0.05) / (volume + sum(parts)), parts


def measured(value, u, dof=None, **keys):
    """The model y = x, in mg/L. `keys` are the output's."""
    x = {"value": value, "u": u, "unit": "mg/L", **({"dof": dof} if dof else {})}
    return {"equations": "y = x", "outputs": {"y": {"unit": "mg/L", **keys}}, "inputs": {"x": x}}
