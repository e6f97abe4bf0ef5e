"""Models, described for the terminal."""

import math
from collections.abc import Mapping

from kragten.common.text import columns, paragraph
from kragten.model.amounts import with_amounts
from kragten.model.data_set import DataSet
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES
from kragten.model.statements import STATEMENTS


def registry_text(titles: Mapping[str, str]) -> str:
    return columns([("Model", "What it is"), *titles.items()], "ll") + "\n\nShow one with: kragten models NAME"


def model_text(model: Model) -> str:
    inputs = [("Input", "Value", "u", "Unit", "Group", "Description")]
    values = model.formula_values(model.inputs.values(), dict.fromkeys(model.statistics, math.nan))
    for name, given in model.inputs.items():
        x = with_amounts(given, model.formulas, values)
        figures = ("from data", "") if x.is_derived else (f"{x.value:.10g}", _u_text(x.u))
        inputs.append((name + " *" * x.has_default, *figures, x.label.unit, x.label.group, x.label.description))
        if responses := model.responses.get(name):
            inputs.append((f"  {RESPONSES}", "", "", "", "", ", ".join(f"{y:.10g}" for y in responses)))
        for part in (part for part in x.components if part.name or part.formula):
            stated = f"{STATEMENTS[part.kind].word} {part.formula or f'{part.amount:g}'}, {part.distribution}"
            stated = "relative " * part.relative + stated + (f". {part.description}" if part.description else "")
            inputs.append((f"  {part.name}", "", _u_text(part.u_at(x.value)), "", "", stated))
    for name, c in model.constants.items():
        inputs.append((f"{name} *", f"{c.value:.12g}", "", c.label.unit, "constant", c.label.description))
    outputs = [("Output", "Unit", "Description"), *((n, o.unit, o.description) for n, o in model.outputs.items())]
    blocks = [
        f"{model.name}: {model.title}",
        model.source and paragraph(f"Source: {model.source}"),
        "\n".join(f"  {line}" for line in model.equation_lines),
        columns(outputs, "lll"),
        columns(inputs, "lrrlll")
        + ("\n  * has a default, and may be left out of a table" if any("*" in x[0] for x in inputs) else ""),
        *map(_table_text, model.tables.values()),
        "\n".join(
            f"  {name}: {key} = {x}" for name, own in model.specifications.items() for key, x in own.entry.items()
        ),
        "\n".join(f"  r({a},{b}) = {r:g}" for (a, b), r in model.correlations.items()),
        "\n".join(paragraph(f"- {line}") for line in model.assumptions),
        model.example and paragraph(f"The numbers are an example: {model.example}"),
    ]
    return "\n\n".join(block for block in blocks if block)


def _table_text(data: DataSet) -> str:
    rows = [(name, label.unit, label.description) for name, label in data.columns.items()]
    notes = filter(None, (data.description, data.one_of and f"One of the tables for the {data.one_of} is needed."))
    table = columns([(f"Column of --data {data.key}".strip(), "Unit", "Description"), *rows], "lll")
    return "\n".join([table, *(paragraph(note, "  ") for note in notes)])


def _u_text(u: float) -> str:
    return f"{u:.3g}" if math.isfinite(u) else ""
