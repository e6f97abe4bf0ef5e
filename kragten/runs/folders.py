"""A folder with a file for each measurement, and the order of its files."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kragten.common.errors import KragtenError
from kragten.common.progress import tracked
from kragten.readers.exports import read_export
from kragten.readers.run_rows import RunTable, Wanted
from kragten.readers.run_table import read_measurement
from kragten.readers.table.times import Times, order_of, times_of
from kragten.runs.sequence import Item, item_of

_TABLES = (".csv", ".tsv", ".txt", ".asc", ".dat")
_COUNTER = re.compile(r"^[0-9]+[-_ .]+(?=.*[^\W\d_])")


def read_folder(folder: Path, wanted: Wanted) -> tuple[list[Item], RunTable]:
    """The files in run order, and what they have in common. Beside .exp files, tables are not read."""
    paths = sorted((p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$"))), key=_natural)
    exports = [path for path in paths if path.suffix.lower() == ".exp"]
    if not (paths := exports or [path for path in paths if path.suffix.lower() in _TABLES]):
        raise KragtenError(f"{folder}: there is no .exp file in this folder, and no CSV or text file")
    items, tables = list[Item](), dict[int, RunTable]()
    for i, path in enumerate(tracked(paths, "Reading the run")):
        try:
            if exports:
                export = read_export(path)
            else:
                tables[i] = read_measurement(path, wanted)
                [(_, _, export)] = tables[i].measurements
                sample_id = export.header["sampleid"] or _COUNTER.sub("", path.stem)
                export = replace(export, header={**export.header, "sampleid": sample_id})
            items.append(item_of(path.stem, path.name, export))
        except KragtenError as error:
            items.append(Item(path.stem, path.name, None, problem=str(error).removeprefix(str(path)).lstrip(":, ")))
    whole = _joined(folder, items, tables) if tables else RunTable([], wanted.choices[0], True, False, [])
    whole.warnings.extend(f"{item.place}: {doubt}" for item in items if item.export for doubt in item.export.doubts)
    return _in_order(folder, items, whole.warnings), whole


def _natural(path: Path) -> list[object]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,15})", path.name.lower()))]


def _joined(folder: Path, items: Sequence[Item], tables: dict[int, RunTable]) -> RunTable:
    """One run's table from those of its files. It is as most are, and what holds for all of them is said once."""
    [((keys, has_cycles), _)] = Counter((tuple(t.keys), t.has_cycles) for t in tables.values()).most_common(1)
    said: dict[str, list[str]] = {}
    for i, table in tables.items():
        if table.has_cycles != has_cycles:
            items[i].problem = "aborted: it has one row" if has_cycles else "it has cycles, and the others one row"
        for text in table.warnings:
            said.setdefault(text.removeprefix(f"{folder / items[i].place}: "), []).append(text)
    warnings = [x for text, own in said.items() for x in ([f"{folder}: {text}"] if len(own) == len(tables) else own)]
    return RunTable([], keys, has_cycles, any(table.states_sd for table in tables.values()), warnings)


def _in_order(folder: Path, items: list[Item], warnings: list[str]) -> list[Item]:
    """The items by their time of analysis; failing that by run number, and failing that by name."""
    read, unread = [item for item in items if item.export], [item for item in items if not item.export]
    numbers = {item.stated("runnumber") for item in read}
    if is_numbered := len(numbers) > 1 and all(number.isdigit() for number in numbers):
        read.sort(key=lambda item: (len(number := item.stated("runnumber").lstrip("0")), number))
    if not (times := _starts(read)) or (is_numbered and times.is_clock):
        if read[1:] and not is_numbered:
            warnings.append("The files carry no time of analysis, so they are taken in the order of their names.")
        return read + unread
    order = order_of(times)
    # Names that do not begin alike, up to a number, were never meant to give the order.
    is_meant = is_numbered or len({re.split("[0-9]", item.name)[0] for item in read}) == 1
    warnings += [f"{folder}: {text}" for text in (*order.doubts, order.moved * is_meant) if text]
    for item, seconds in zip(read, order.seconds, strict=True):
        item.export = item.export and replace(item.export, seconds=seconds)
    return [read[i] for i in order.indices] + unread


def _starts(items: Sequence[Item]) -> Times | None:
    """When each file starts. None also where each counts its time from its own start."""
    stamps = [f"{x.stated('analysisdate') or x.stated('date')} {x.stated('analysistime')}".strip() for x in items]
    times = times_of(stamps) if stamps else None
    return times if times and not times.is_elapsed and max(times.seconds) - min(times.seconds) > len(items) else None
