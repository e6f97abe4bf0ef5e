"""The published models: the files in models/, and the one family that a file cannot express."""

import re
import tomllib
from functools import cache
from pathlib import Path

from kragten.common.errors import KragtenError, suggestion
from kragten.model.fields import Document
from kragten.model.file import parse_model, read_model
from kragten.model.model import Model
from kragten.registry import mixture

_FOLDER = Path(__file__).parent / "models"


@cache
def names() -> tuple[str, ...]:
    """Files whose name starts with _ are shared parts of other models."""
    return (*sorted(p.stem for p in _FOLDER.glob("[!_]*.toml")), *mixture.NAMES)


@cache
def registered(name: str) -> Model:
    return parse_model(_document(name), name)


def load(name: str | Path) -> Model:
    """A registry name, or the path of a model file."""
    if isinstance(name, str) and name in names():
        return registered(name)
    if Path(name).suffix or Path(name).is_file():
        return read_model(Path(name))
    raise KragtenError(f"no model is called '{name}'{suggestion(str(name), names())}; `kragten models` lists them")


def _document(name: str) -> Document:
    if name in mixture.NAMES:
        return mixture.document(mixture.NAMES[name])
    own = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    return _extended(_document(own.pop("extends")), own) if "extends" in own else own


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
