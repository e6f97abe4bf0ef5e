"""The results of a batch as a CSV file, with a row for each sample, also for one that has no result."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from kragten.common.csv_files import csv_bytes
from kragten.common.text import as_text
from kragten.propagation.conformity import NO_DECISION
from kragten.propagation.output import Output
from kragten.readers.samples import SampleTable

_JUDGEMENT = ("statement", "below", "lod", "loq", "decision", "probability", "conformity")


def csv_file(
    table: SampleTable,
    figures: Mapping[str, Mapping[str, np.ndarray]],
    second_order: Mapping[str, np.ndarray],
    more: Mapping[str, Sequence[object]],
    judged: Mapping[str, Mapping[int, Output]],
    decimal_comma: bool,
) -> bytes:
    """The file's bytes. `figures`, `second_order` and `judged` are by output, and `more` by heading."""
    count = len(table.names)
    has_result = ~np.isin(np.arange(count), list(table.problems))

    def numbers(column: np.ndarray) -> list[object]:
        """A column's entries, empty where there is no result, and for infinite degrees of freedom."""
        return cast("list[object]", np.where(has_result & np.isfinite(column), column.astype(object), "").tolist())

    def texts(by_sample: Mapping[int, str]) -> list[str]:
        return [as_text(by_sample[i]) if i in by_sample else "" for i in range(count)]

    columns: list[tuple[str, Sequence[object]]] = [("sample", list(map(as_text, table.names)))]
    for name, own in figures.items():
        columns += [(name if kind == "value" else f"{kind}({name})", numbers(x)) for kind, x in own.items()]
    columns.append(("problem", texts(table.problems)))
    if table.doubts:
        columns.append(("warning", texts(table.doubts)))
    columns += [(f"u_second_order({name})", numbers(u)) for name, u in second_order.items()]
    columns += more.items()
    for name, outputs in judged.items():
        rows = {i: _judgement(output) for i, output in outputs.items()}
        for key in (key for key in _JUDGEMENT if any(row.get(key) is not None for row in rows.values())):
            cells = (rows.get(i, {}).get(key) for i in range(count))
            written = [as_text(x) if isinstance(x, str) else "" if x is None else x for x in cells]
            columns.append((f"{key}({name})", written))
    headings, entries = zip(*columns, strict=True)
    return csv_bytes([headings, *zip(*entries, strict=True)], decimal_comma)


def _judgement(output: Output) -> dict[str, object]:
    own: dict[str, object] = {
        "statement": output._reported,
        "below": output.below,
        "lod": output.lod,
        "loq": output.loq,
    }
    if decided := output.conformity:
        own |= {
            "decision": decided.decision or NO_DECISION,
            "probability": decided.probability,
            "conformity": decided.statement,
        }
    return own
