"""Working out a model's stages, and their derivatives, for many trials or samples at once."""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np

from kragten.model.equations import Stage, Step, System
from kragten.model.expression import Chain, Expression, Numeric, evaluate, walk, written

Gradients = dict[str, dict[str, Numeric]]

MAX_ITERATIONS = 80
# Newton's error after a correction is of the order of its square, so this leaves only rounding.
TOLERANCE = 1e-9
_ROUNDING = 5e-16  # of the terms of a sum


def work_out(stages: Sequence[Stage], given: Mapping[str, Numeric], strict: bool = True) -> dict[str, Numeric]:
    """Every named quantity. Where the model is undefined or has no solution, it is not finite."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for stage in stages:
            if isinstance(stage, Step):
                values[stage.name] = evaluate(stage.expression, values, strict)
            else:
                values.update(_newton(stage, values))
    return values


def differentiate(stages: Sequence[Stage], values: Mapping[str, Numeric], by: Iterable[str]) -> Gradients:
    """The derivative of every quantity by each of `by` that it depends on, by the chain rule."""
    gradients: Gradients = {name: {name: 1.0} for name in by}
    with np.errstate(all="ignore"):
        for stage in stages:
            if isinstance(stage, Step):
                gradients[stage.name] = _chained(stage, values, gradients, netted=True)
            else:
                gradients.update(_implicit(stage, values, gradients))
    return gradients


def why_undefined(stages: Sequence[Stage], given: Mapping[str, float]) -> str | None:
    values = work_out(stages, given)
    for stage in stages:
        if all(np.isfinite(values[name]) for name in stage.gives):
            continue
        if isinstance(stage, System):
            return f"{stage.place} have no solution that Newton's method finds from their start values"
        with np.errstate(all="ignore"):
            culprit = next(n for n in walk(stage.expression) if not np.isfinite(evaluate(n, values)))
        used = ", ".join(f"{name} = {values[name]:.6g}" for name in Step("", culprit, "").needs[:6])
        return f"{stage.place}: {written(culprit)[:80]} is undefined or too large" + (f" at {used}" if used else "")
    return None


def _chained(
    step: Step, values: Mapping[str, Numeric], gradients: Gradients, netted: bool = False
) -> dict[str, Numeric]:
    """A step's gradient. With `netted`, an input that cancels, as in 0.1 * x / x, leaves no trace of rounding."""
    terms: dict[str, list[Numeric]] = {}
    for name in step.needs:
        if inner := gradients.get(name):
            outer = (_partial if netted else evaluate)(step.partials[name], values)
            for source, derivative in inner.items():
                terms.setdefault(source, []).append(outer * derivative)
    return {source: _net(own) if netted else sum(own, 0.0) for source, own in terms.items()}


def _partial(node: Expression, values: Mapping[str, Numeric]) -> Numeric:
    if not isinstance(node, Chain):
        return evaluate(node, values)
    result, rest = _partial(node.first, values), [(sign, _partial(part, values)) for sign, part in node.rest]
    if node.is_sum:
        return _net([result, *(x if sign == "+" else -x for sign, x in rest)])
    for sign, x in rest:
        result = result * x if sign == "*" else np.divide(result, x)
    return result


def _net(terms: Sequence[Numeric]) -> Numeric:
    if len(terms) == 1:
        return terms[0]
    total = sum(terms)
    return total * np.logical_not(abs(total) < _ROUNDING * sum(map(abs, terms)))


def _residual_gradients(system: System, values: Mapping[str, Numeric], seeds: Gradients) -> list[dict[str, Numeric]]:
    gradients = {**seeds, **{name: {name: 1.0} for name in system.gives}}
    for step in system.inner:
        gradients[step.name] = _chained(step, values, gradients)
    return [_chained(residual, values, gradients) for residual in system.residuals]


def _matrix(rows: list[dict[str, Numeric]], columns: Sequence[str], count: int) -> np.ndarray:
    # Filled with the trials last, where they are contiguous, and handed over with them first.
    matrix = np.zeros((len(rows), len(columns), count))
    for i, row in enumerate(rows):
        for j, name in enumerate(columns):
            if name in row:
                matrix[i, j] = row[name]
    return matrix.transpose(2, 0, 1)


def _solve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Solve each system of a stack. A singular one gives NaN and does not stop the others."""
    if a.shape[1] == 1:
        return cast(np.ndarray, b / a)
    try:
        return np.linalg.solve(a, b)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(a)[0] != 0
        result = np.full(b.shape, np.nan)
        result[regular] = np.linalg.solve(a[regular], b[regular])
        return result


def _newton(system: System, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    shape = np.broadcast_shapes(*(np.shape(values[name]) for name in system.needs))
    count = int(np.prod(shape))
    known = {name: values[name] for name in system.needs}
    x = np.array([np.broadcast_to(evaluate(s.expression, known), count) for s in system.starts], dtype=float)
    # An unknown whose solution is zero has no scale of its own, so its start lends it one.
    floor = 1e-6 * np.abs(x)
    solution, active = np.full(x.shape, np.nan), np.arange(count)
    for _ in range(MAX_ITERATIONS):
        correction = _correction(system, {**known, **dict(zip(system.gives, x, strict=True))}, len(active))
        x = x - correction
        finite = np.isfinite(x).all(axis=0)
        done = finite & (np.abs(correction) <= TOLERANCE * (np.abs(x) + floor)).all(axis=0)
        solution[:, active[done]] = x[:, done]
        going = finite & ~done
        if not going.any():
            break
        if not going.all():
            x, floor, active = x[:, going], floor[:, going], active[going]
            known = {name: v[going] if np.ndim(v) else v for name, v in known.items()}
    return {name: row.reshape(shape)[()] for name, row in zip(system.gives, solution, strict=True)}


def _correction(system: System, values: dict[str, Numeric], count: int) -> np.ndarray:
    for step in system.inner:
        values[step.name] = evaluate(step.expression, values)
    residuals = _matrix([{"": evaluate(r.expression, values)} for r in system.residuals], [""], count)
    jacobian = _matrix(_residual_gradients(system, values, {}), system.gives, count)
    return _solve(jacobian, residuals)[:, :, 0].T


def _implicit(system: System, values: Mapping[str, Numeric], gradients: Gradients) -> Gradients:
    """The implicit function theorem: dy/dx = −(∂F/∂y)⁻¹ ∂F/∂x."""
    shape = np.shape(values[system.gives[0]])
    count = int(np.prod(shape))
    rows = _residual_gradients(system, values, gradients)
    sources = list(dict.fromkeys(name for row in rows for name in row if name not in system.gives))
    solved = -_solve(_matrix(rows, system.gives, count), _matrix(rows, sources, count))
    slopes = [{x: own[:, j].reshape(shape)[()] for j, x in enumerate(sources)} for own in solved.swapaxes(0, 1)]
    return dict(zip(system.gives, slopes, strict=True))
