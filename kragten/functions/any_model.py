"""The kragten_ functions, which work out any model from ranges of cells."""

import math
import textwrap
from pathlib import Path
from typing import Any

from kragten import registry
from kragten.common.errors import KragtenError, suggestion
from kragten.functions import arguments, tables
from kragten.propagation.coverage import Coverage
from kragten.propagation.output import Output
from kragten.readers.sources import Sources

_HEADINGS = ("Input", "Value", "u", "Sensitivity", "Contribution", "Share")
_LONGEST_TEXT = 255  # one that is longer turns the whole array into #VALUE!


def figure(name: str, model: Any, inputs: Any, output: Any = None, data: Any = None) -> float:
    """The output's value, u or U."""
    found, _ = _worked_out(model, inputs, output, data, can_warn=False)
    return float(getattr(found, name))


def budget_table(model: Any, inputs: Any, output: Any = None, data: Any = None) -> list[list[Any]]:
    found, warnings = _worked_out(model, inputs, output, data, can_warn=True)
    if arguments.under_lite() and (zeros := [x.input for x in found.budget if 0 in (x.value, x.u)]):
        warnings += (f"The value or u is 0 for {', '.join(zeros)}. Under xlwings Lite an empty cell may arrive as 0.",)
    lines = [
        [x.input, x.value, x.u, x.sensitivity if math.isfinite(x.sensitivity) else "none", x.contribution, x.share]
        for x in found.budget
    ]
    total = [found.name, found.value, found.u, "", "", sum(x.share for x in found.budget)]
    decided = [found.conformity.statement] if found.conformity else []
    parts = (part for text in (found.statement, *decided, *warnings) for part in textwrap.wrap(text, _LONGEST_TEXT))
    texts = [[part, *[""] * (len(_HEADINGS) - 1)] for part in parts]
    return [list(_HEADINGS), *lines, total, *texts]


def _located(model: str) -> str:
    """A model's name or full path. Excel's working directory is not the workbook's folder."""
    if model in registry.names() or Path(model).is_absolute() or (book := arguments.calling_workbook()) is None:
        return model
    if Path(book).is_absolute():
        path = Path(book).parent / model
        return str(path) if path.suffix or path.is_file() else model
    if Path(model).suffix:
        advice = "save it there, or give the full path"
        raise KragtenError(f"{model}: this workbook is in no folder of this computer; {advice}")
    return model


def _worked_out(model: Any, inputs: Any, output: Any, data: Any, can_warn: bool) -> tuple[Output, tuple[str, ...]]:
    name = arguments.single(model, "model")
    if not isinstance(name, str) or not name.strip():
        raise KragtenError("model must be the name of a model")
    loaded = registry.load(name := _located(name.strip()))
    columns = None if arguments.is_left_out(data) else tables.data_table(data, loaded, can_warn)
    given: Any = {} if arguments.is_left_out(inputs) else tables.inputs_table(inputs)
    _, found = Sources(name, given, columns, loaded=loaded).budget(Coverage(), tested=can_warn)
    chosen = arguments.single(output, "output")
    if arguments.is_left_out(chosen) and len(found.outputs) == 1:
        [chosen] = found.outputs
    if chosen not in found.outputs:
        hint = suggestion(str(chosen or ""), found.outputs)
        raise KragtenError(f"output must be one of {', '.join(found.outputs)}{hint}")
    return found[chosen], found.warnings
