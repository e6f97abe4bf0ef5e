"""Correlation coefficients between inputs, and whether they can all hold."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model import fields
from kragten.model.expression import Numeric

Pair = tuple[str, str]


def checked(entries: Iterable[tuple[str, str, object]], names: Collection[str]) -> dict[Pair, float]:
    result: dict[Pair, float] = {}
    for a, b, raw in entries:
        with at(f"correlation r({a},{b})"):
            for name in (a, b):
                if name not in names:
                    raise KragtenError(f"'{name}' is not an input{suggestion(name, names)}")
            if a == b:
                raise KragtenError("it needs two different inputs")
            if (a, b) in result or (b, a) in result:
                raise KragtenError("it is given twice")
            if abs(r := fields.number(raw, "r")) > 1:
                raise KragtenError(f"r must lie between -1 and 1, not {r:g}")
            result[a, b] = r
    return result


def matrix(names: Sequence[str], correlations: Mapping[Pair, float]) -> np.ndarray:
    index = {name: i for i, name in enumerate(names)}
    result = np.eye(len(names))
    for (a, b), r in correlations.items():
        if a in index and b in index:
            result[index[a], index[b]] = result[index[b], index[a]] = r
    return result


def cosine(a: np.ndarray, b: np.ndarray) -> float:
    """The cosine between two vectors, which for residuals is their correlation."""
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return float(np.clip(a @ b / size, -1, 1)) if size else 0.0


def conflicting(correlations: Mapping[Pair, float]) -> list[str]:
    """The inputs whose correlations cannot all hold; none if the matrix is positive semi-definite."""
    names = list(dict.fromkeys(name for pair in correlations for name in pair))
    if not names:
        return []
    values, vectors = np.linalg.eigh(matrix(names, correlations))
    if values[0] >= -1e-10:
        return []
    return [name for name, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 1e-6]


def require_possible(correlations: Mapping[Pair, float]) -> None:
    if names := conflicting(correlations):
        raise KragtenError(
            f"the correlations between {listed(names)} cannot all hold: some combination of these inputs "
            "would have a negative variance (the matrix is not positive semi-definite)"
        )


def impossible_among(correlations: Mapping[Pair, Numeric], count: int) -> np.ndarray:
    """Which of `count` samples have correlations that cannot all hold."""
    index = {name: i for i, name in enumerate(dict.fromkeys(name for pair in correlations for name in pair))}
    stack = np.tile(np.eye(len(index)), (count, 1, 1))
    for (a, b), r in correlations.items():
        stack[:, index[a], index[b]] = stack[:, index[b], index[a]] = np.clip(np.nan_to_num(r), -2, 2)
    return np.linalg.eigvalsh(stack)[:, 0] < -1e-10
