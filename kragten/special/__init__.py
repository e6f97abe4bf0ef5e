"""The special functions, under the names of `scipy.special`: SciPy's own, or those of `fallback` where there is none.

Write `special.stdtr(...)` at the place of use, so that neither is imported before it is needed.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_") or name == "fallback":
        raise AttributeError(name)
    source = import_module("scipy.special" if find_spec("scipy") else "kragten.special.fallback")
    return globals().setdefault(name, getattr(source, name))
