"""The published models: the files in models/, and the one family that a file cannot express."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from textwrap import dedent
from typing import Any

from kragten.common.errors import KragtenError, at, suggestion
from kragten.model.fields import Document
from kragten.model.file import document_in, parse_model, read_model
from kragten.model.model import Model
from kragten.registry import mixture

UNNAMED = "model"
_FOLDER = Path(__file__).parent / "models"


@cache
def names() -> tuple[str, ...]:
    """Files whose name starts with _ are shared parts of other models."""
    return (*sorted(p.stem for p in _FOLDER.glob("[!_]*.toml")), *mixture.NAMES)


@cache
def registered(name: str) -> Model:
    return parse_model(_document(name), name)


def is_written_out(model: object) -> bool:
    """Whether it is the text of a model file or a mapping with its keys, and no name or path."""
    return isinstance(model, Mapping) or (isinstance(model, str) and bool(re.search(r"\n|equations *=", model)))


def load(name: str | Path | Mapping[str, Any]) -> Model:
    """A registry name, the path of a model file, or what such a file would hold."""
    if isinstance(name, Mapping) or is_written_out(name):
        with at(UNNAMED):
            return parse_model(document_in(dedent(name)) if isinstance(name, str) else _plain(name), UNNAMED)
    if isinstance(name, str) and name in names():
        return registered(name)
    if Path(name).suffix or Path(name).is_file():
        return read_model(Path(name))
    raise KragtenError(f"no model is called '{name}'{suggestion(str(name), names())}; `kragten models` lists them")


def _plain(given: Any) -> Any:
    """The same with Python's own types in place of NumPy's, so that a workbook can record it."""
    if isinstance(given, Mapping):
        return {key: _plain(item) for key, item in given.items()}
    if isinstance(given, list | tuple):
        return list(map(_plain, given))
    return given.tolist() if hasattr(given, "tolist") else given


def _document(name: str) -> Document:
    if name in mixture.NAMES:
        return mixture.document(mixture.NAMES[name])
    own = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    if "differs_from" in own:
        return _merged(_document(own.pop("differs_from")), own)
    return _extended(_document(own.pop("extends")), own) if "extends" in own else own


def _merged(base: Document, own: Document) -> Document:
    """Key by key, at any depth. `false` removes a table."""
    merged = dict(base)
    for key, item in own.items():
        if isinstance(merged.get(key), dict) and item is False:
            del merged[key]
        else:
            merged[key] = _merged(merged[key], item) if isinstance(merged.get(key), dict) else item
    return merged


def _extended(base: Document, own: Document) -> Document:
    """An equation or an input replaces either of the same name, and `false` removes an input."""
    merged = {**base, **own, "assumptions": [*own.get("assumptions", []), *base.get("assumptions", [])]}
    for key in ("inputs", "constants"):
        entries = {name: entry for name, entry in {**base.get(key, {}), **own.get(key, {})}.items() if entry}
        # What must be measured comes before what has a default, and numbered families stay together.
        stems = list(dict.fromkeys(_stem(name) for name in entries))
        merged[key] = dict(sorted(entries.items(), key=lambda x: ("default" in x[1], stems.index(_stem(x[0])), x[0])))
    merged["correlations"] = dict(base.get("correlations", {}))
    for name, partners in own.get("correlations", {}).items():
        merged["correlations"][name] = {**merged["correlations"].get(name, {}), **partners}
    lines = [line for part in (base, own) for line in part.get("equations", "").splitlines()]
    equations = {line.partition("=")[0].strip(): line for line in lines}
    merged["equations"] = "".join(f"{line}\n" for name, line in equations.items() if name not in merged["inputs"])
    return merged


def _stem(name: str) -> str:
    return re.sub(r"[0-9]+", "", name)
