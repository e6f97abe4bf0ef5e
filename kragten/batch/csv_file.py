"""The results of a batch as a CSV file, with a row for each sample, also for one that has no result."""

from collections.abc import Mapping, Sequence

import numpy as np

from kragten.common.csv_files import csv_bytes
from kragten.common.text import as_text
from kragten.readers.samples import SampleTable


def csv_file(
    table: SampleTable,
    figures: Mapping[str, Mapping[str, np.ndarray]],
    second_order: Mapping[str, np.ndarray],
    more: Mapping[str, Sequence[object]],
    decimal_comma: bool,
) -> bytes:
    """`figures` and `second_order` are by output, and `more` by heading."""
    count = len(table.names)
    has_result = ~np.isin(np.arange(count), list(table.problems))

    def numbers(column: np.ndarray) -> list[object]:
        """Empty where there is none, and for infinite degrees of freedom."""
        return np.where(has_result & np.isfinite(column), column.astype(object), "").tolist()

    def texts(by_sample: Mapping[int, str]) -> list[str]:
        return [as_text(by_sample[i]) if i in by_sample else "" for i in range(count)]

    columns: list[tuple[str, Sequence[object]]] = [("sample", list(map(as_text, table.names)))]
    for name, own in figures.items():
        columns += [(name if kind == "value" else f"{kind}({name})", numbers(x)) for kind, x in own.items()]
    columns.append(("problem", texts(table.problems)))
    if table.doubts:
        columns.append(("warning", texts(table.doubts)))
    columns += [(f"u_second_order({name})", numbers(u)) for name, u in second_order.items()]
    headings, entries = zip(*columns, *more.items(), strict=True)
    return csv_bytes([headings, *zip(*entries, strict=True)], decimal_comma)
