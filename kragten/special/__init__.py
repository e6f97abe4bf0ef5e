"""The special functions, under the names of `scipy.special`: SciPy's own, or those of `fallback` where there is none.

Write `special.stdtr(...)` at the place of use, so that neither is imported before it is needed.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Protocol, cast, overload

import numpy as np


class _Elementwise(Protocol):
    @overload
    def __call__(self, *arguments: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *arguments: float | np.ndarray) -> np.ndarray: ...


def __getattr__(name: str) -> _Elementwise:
    if name.startswith("_") or name == "fallback":
        raise AttributeError(name)
    source = import_module("scipy.special" if find_spec("scipy") else "kragten.special.fallback")
    return cast(_Elementwise, globals().setdefault(name, getattr(source, name)))
