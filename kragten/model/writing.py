"""A model written out again: as a document, and as the text of a model file."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from kragten.model.components import component_entry
from kragten.model.fields import Document
from kragten.model.file import FORMAT
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, Input, Label

_NOTES = {"example": "# Delete the next line once the numbers below are your own.\n"}


def to_document(model: Model) -> Document:
    document = {"format": FORMAT, **model.document, "title": model.title, "example": model.example}
    document["inputs"] = {name: input_entry(x) for name, x in model.inputs.items()}
    document["constants"] = {name: {"value": c.value, **label_entry(c.label)} for name, c in model.constants.items()}
    document["correlations"] = {}
    for (a, b), r in model.correlations.items():
        document["correlations"].setdefault(a, {})[b] = r
    specified = {name: own.entry for name, own in model.specifications.items()}
    document["outputs"] = {name: label_entry(label) | specified.get(name, {}) for name, label in model.outputs.items()}
    document["warnings"] = [{"when": caution.when, "text": caution.text} for caution in model.cautions]
    tables = {
        key: {**(document["data"][key] if key else document["data"]), "rows": [list(row) for row in data.rows]}
        for key, data in model.tables.items()
    }
    document["data"] = tables.get("", tables)
    return {key: value for key, value in document.items() if value}


def label_entry(label: Label) -> Document:
    return {key: value for key, value in asdict(label).items() if value not in ("", None, math.inf, -math.inf)}


def input_entry(x: Input) -> Document:
    entry: Document
    if how := x.estimate:
        entry = {how.kind: how.column, "against": how.against, "spread": "single" if how.single else "", "by": how.by}
        entry |= {"table": how.table}
        entry |= {RESPONSES: list(how.responses)} if how.responses else {}
    elif x.observations:
        entry = {"values": list(x.observations), "paired": x.paired}
    else:
        entry = {"lower": x.limits[0], "upper": x.limits[1]} if x.limits else {"value": x.value}
    named = list(x.components)
    if named and (x.is_pooled or not x.is_composite):
        entry |= component_entry(named.pop(0))
    if x.limits:
        del entry["half_width"]
    if x.has_default:
        entry["default"] = True if x.neutral is None else x.neutral
    entry = {key: value for key, value in entry.items() if value != ""} | label_entry(x.label)
    return entry | ({"components": {c.name: component_entry(c) for c in named}} if named else {})


def to_toml(model: Model, comments: Mapping[str, str] | None = None) -> str:
    """Inline tables, one input a line, as people write them; TOML libraries give a section to each input.

    `comments` go behind the inputs and constants of those names.
    """
    document = to_document(model)
    sections = ("implicit", "outputs", "inputs", "constants", "correlations", "data")
    text = "".join(_NOTES.get(key, "") + _line(key, value) for key, value in document.items() if key not in sections)
    for system in document.get("implicit", []):
        text += "\n[[implicit]]\n" + "".join(_line(key, value) for key, value in system.items())
    for section in sections[1:-1]:
        if section == "correlations" and model.correlations:
            lines = [f"{_key(a)}.{_key(b)} = {r!r}\n" for (a, b), r in model.correlations.items()]
        else:
            own = comments if comments and section != "outputs" else {}
            lines = [_commented(_line(key, value), own.get(key)) for key, value in document.get(section, {}).items()]
        text += f"\n[{section}]\n" + "".join(lines) if lines else ""
    for key in model.tables:
        entry = document["data"][key] if key else document["data"]
        text += f"\n[data.{_key(key)}]\n" if key else "\n[data]\n"
        text += "".join(_lines_of_table(name, value) for name, value in entry.items() if value != [])
    return text


def _commented(lines: str, comment: str | None) -> str:
    return lines.replace("\n", f"  # {_value(comment)[1:-1]}\n", 1) if comment else lines


def _lines_of_table(key: str, value: Any) -> str:
    if key in ("columns", "statistics"):
        return "".join(f"{key}.{_line(name, own)}" for name, own in value.items())
    return _line(key, value)


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict) and isinstance(value.get("components"), dict):
        # Dotted keys, since an inline table cannot be broken into lines, and a section would end [inputs].
        own = [f"{_key(key)}.{k} = {_value(v)}\n" for k, v in value.items() if k != "components"]
        named = [f"{_key(key)}.components.{_key(k)} = {_value(v)}\n" for k, v in value["components"].items()]
        return "".join(own + named)
    if isinstance(value, str) and "\n" in value:
        return f'{key} = """\n' + "".join(_value(line)[1:-1] + "\n" for line in value.splitlines()) + '"""\n'
    if isinstance(value, list):
        return f"{key} = [\n" + "".join(f"    {_value(item)},\n" for item in value) + "]\n"
    return f"{_key(key)} = {_value(value)}\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }" if value else "{}"
    return json.dumps(value, ensure_ascii=False)
