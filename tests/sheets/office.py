"""Edits workbooks in LibreOffice as a person would, so that references move with the cells.

Run by a Python that has the module uno: office.py SOFFICE. It keeps one LibreOffice running, reads a job from each line
of its input, and answers with a line. A job is [source, target, steps], and a step is the name of a method of Editor
with its arguments. With null for the steps, the file is only converted.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.table import TableSortField

FILTERS = {".xlsx": "Calc MS Excel 2007 XML", ".xls": "MS Excel 97", ".ods": "calc8", ".pdf": "calc_pdf_Export"}
FILL_RIGHT = (("Direction", "TO_RIGHT"), ("Mode", "SIMPLE"), ("DateMode", "FILL_DATE_DAY"))


class Editor:
    def __init__(self, book):
        self.book = book

    def _cells(self, address):
        tab, _, cells = address.rpartition("!")
        return self.book.Sheets.getByName(tab).getCellRangeByName(cells)

    def type(self, address, *rows):
        first = self._cells(address)
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                cell = first.Spreadsheet.getCellByPosition(first.CellAddress.Column + j, first.CellAddress.Row + i)
                if isinstance(entry, str):
                    cell.Formula = entry
                else:
                    cell.Value = entry

    def insert(self, address, how="ROWS"):
        """Also COLUMNS, DOWN or RIGHT."""
        cells = self._cells(address)
        cells.Spreadsheet.insertCells(cells.RangeAddress, uno.Enum("com.sun.star.sheet.CellInsertMode", how))

    def delete(self, address, how="ROWS"):
        """Also COLUMNS, UP or LEFT."""
        cells = self._cells(address)
        cells.Spreadsheet.removeRange(cells.RangeAddress, uno.Enum("com.sun.star.sheet.CellDeleteMode", how))

    def cut(self, address, to):
        self._cells(to).Spreadsheet.moveRange(self._cells(to).CellAddress, self._cells(address).RangeAddress)

    def copy(self, address, to):
        self._cells(to).Spreadsheet.copyRange(self._cells(to).CellAddress, self._cells(address).RangeAddress)

    def fill_right(self, address):
        """`address` may be a defined name."""
        named = self.book.NamedRanges
        cells = named.getByName(address).ReferredCells if named.hasByName(address) else self._cells(address)
        cells.fillSeries(*(uno.Enum(f"com.sun.star.sheet.Fill{kind}", how) for kind, how in FILL_RIGHT), 0, 1e308)

    def clear(self, address):
        self._cells(address).clearContents(1 | 2 | 4 | 16)

    def hide(self, address):
        self._cells(address).Rows.IsVisible = False

    def sort(self, address, column, ascending):
        fields = uno.Any("[]com.sun.star.table.TableSortField", (TableSortField(Field=column, IsAscending=ascending),))
        self._cells(address).sort((setting("SortFields", fields), setting("ContainsHeader", False)))

    def unmerge(self, address):
        """Excel offers this when merged cells are in the way of a shift."""
        self._cells(address).merge(False)

    def rename(self, tab, name):
        self.book.Sheets.getByName(tab).Name = name

    def duplicate(self, tab, name, place=0):
        self.book.Sheets.copyByName(tab, name, place)

    def paste_values(self, address):
        cells = self._cells(address)
        cells.DataArray = cells.DataArray

    def remove(self, tab):
        self.book.Sheets.removeByName(tab)


def setting(name, value):
    return PropertyValue(Name=name, Value=value)


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(600):
        try:
            context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
            return context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        except NoConnectException:
            time.sleep(0.2)
    sys.exit("LibreOffice did not start")


def work(desktop, source, target, steps):
    # LibreOffice locks what it opens, and a test in another process may open the same template.
    own = shutil.copyfile(source, Path(target).with_name(f"opened-{Path(source).name}"))
    book = desktop.loadComponentFromURL(Path(own).as_uri(), "_blank", 0, (setting("Hidden", True),))
    for name, *arguments in steps or ():
        getattr(Editor(book), name)(*arguments)
    if steps is not None:
        book.calculateAll()
    book.storeToURL(Path(target).as_uri(), (setting("FilterName", FILTERS[Path(target).suffix]),))
    book.close(True)


def main(soffice):
    with tempfile.TemporaryDirectory() as profile:
        pipe = f"kragten{os.getpid()}"
        options = [f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", f"--accept=pipe,name={pipe};urp;"]
        with subprocess.Popen([soffice, *options], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL):
            desktop = connect(pipe)
            try:
                for line in sys.stdin:
                    work(desktop, *json.loads(line))
                    print("done", flush=True)
            finally:
                desktop.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
