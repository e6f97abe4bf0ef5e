"""Typed access to the tables of a model file, with messages for what is wrong."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from kragten.common.errors import KragtenError, shortened, suggestion

Document = dict[str, Any]


def table(value: object, keys: Collection[str] | None = None) -> Document:
    if not isinstance(value, Mapping):
        raise KragtenError(f"expected a table such as {{ key = value }}, not {shortened(repr(value))}")
    for key in value:
        if keys is not None and key not in keys:
            hint = suggestion(str(key), keys) or f" (known: {', '.join(keys)})"
            raise KragtenError(f"unknown key '{key}'{hint}")
    return dict(value)


def number(value: Any, what: str) -> float:
    try:
        if not isinstance(value, bool | str) and math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise KragtenError(f"{what} must be a finite number, not {shortened(repr(value))}")


def whole_number(entry: Document, key: str, default: int, low: int, high: int) -> int:
    value = entry.get(key, default)
    if type(value) is not int or not low <= value <= high:
        raise KragtenError(f"{key} must be a whole number from {low} to {high}")
    return value


def text(entry: Document, key: str, default: str = "") -> str:
    value = entry.get(key, default)
    if not isinstance(value, str):
        raise KragtenError(f"{key} must be text in quotes, not {shortened(repr(value))}")
    return value


def array(entry: Document, key: str) -> list[Any]:
    value = entry.get(key, [])
    if not isinstance(value, list | tuple):
        raise KragtenError(f"{key} must be a list in [ ], not {shortened(repr(value))}")
    return list(value)
