"""Models, described for the terminal."""

import csv
import io
from collections.abc import Mapping

from kragten._text import as_text, columns, paragraph
from kragten.model.model import Model


def registry_text(titles: Mapping[str, str]) -> str:
    return columns([("Model", "What it is"), *titles.items()], "ll") + "\n\nShow one with: kragten models NAME"


def model_text(model: Model) -> str:
    inputs = [("Input", "Value", "u", "Unit", "Group", "Description")]
    for name, x in model.inputs.items():
        figures = ("from data", "") if x.is_derived else (f"{x.value:.10g}", f"{x.u:.3g}")
        inputs.append((name + " *" * bool(x.default), *figures, x.label.unit, x.label.group, x.label.description))
    for name, c in model.constants.items():
        inputs.append((f"{name} *", f"{c.value:.12g}", "", c.label.unit, "constant", c.label.description))
    outputs = [("Output", "Unit", "Description"), *((n, o.unit, o.description) for n, o in model.outputs.items())]
    data = [(n, c.unit, c.description) for n, c in model.data.columns.items()] if model.data else []
    blocks = [
        f"{model.name}: {model.title}",
        model.source and paragraph(f"Source: {model.source}"),
        "\n".join(f"  {line}" for line in model.equation_lines),
        columns(outputs, "lll"),
        columns(inputs, "lrrlll")
        + "\n  * has a default, and may be left out of a table" * any("*" in x[0] for x in inputs),
        data and columns([("Column of --data", "Unit", "Description"), *data], "lll"),
        "\n".join(f"  r({a},{b}) = {r:g}" for (a, b), r in model.correlations.items()),
        "\n".join(paragraph(f"- {line}") for line in model.assumptions),
        model.example and paragraph(f"The numbers are an example: {model.example}"),
    ]
    return "\n\n".join(block for block in blocks if block)


def inputs_table(model: Model) -> bytes:
    """A table to fill in. Only defaults are in it, so that no example number is left by mistake."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(["name", "value", "u", "unit", "description"])
    for name, x in model.inputs.items():
        if not x.estimate:
            writer.writerow([name, *(x.default or ("", "")), *map(as_text, (x.label.unit, x.label.description))])
    writer.writerows([f"r({a},{b})"] for a, b in model.correlations)
    return buffer.getvalue().encode("utf-8-sig")
