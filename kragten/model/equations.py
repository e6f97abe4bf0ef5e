"""Named steps and implicit systems, put in the order in which they can be worked out."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from kragten.common.errors import KragtenError, at, listed, shortened, suggestion
from kragten.model.derivative import partials
from kragten.model.expression import Chain, Expression, Number, factors_in, names_in
from kragten.model.parsing import is_name, parse_expression


@dataclass(frozen=True)
class Step:
    """One equation, `name = expression`. In a system, `expression` is the residual that must become zero."""

    name: str
    expression: Expression
    text: str
    unit: str = ""  # known only where units are converted

    @cached_property
    def needs(self) -> tuple[str, ...]:
        return names_in(self.expression)

    @cached_property
    def partials(self) -> dict[str, Expression]:
        return partials(self.expression)

    @property
    def gives(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def annotated(self) -> str:
        """The text, with the conversions that were put into it."""
        factors = factors_in(self.expression)
        return f"{self.text}  [{'; '.join(map(str, factors))}]" if factors else self.text

    @property
    def place(self) -> str:
        return f"equation '{shortened(self.text)}'"


@dataclass(frozen=True)
class System:
    """Implicit equations. `inner` are the named steps that lead from the unknowns to the residuals."""

    starts: tuple[Step, ...]
    residuals: tuple[Step, ...]
    newton_steps: int
    inner: tuple[Step, ...] = ()

    @cached_property
    def gives(self) -> tuple[str, ...]:
        return tuple(start.name for start in self.starts)

    @cached_property
    def needs(self) -> tuple[str, ...]:
        own = {*self.gives, *(step.name for step in self.inner)}
        used = [name for step in (*self.inner, *self.residuals) for name in step.needs if name not in own]
        return tuple(dict.fromkeys([*used, *(name for start in self.starts for name in start.needs)]))

    @property
    def place(self) -> str:
        return f"the implicit equations for {listed(self.gives, 12)}"


Stage = Step | System


def steps_of(stages: Iterable[Stage]) -> Iterator[Step]:
    """Every equation and start value."""
    for stage in stages:
        yield from (*stage.starts, *stage.residuals) if isinstance(stage, System) else (stage,)


def reached_from(names: Iterable[str], stages: Iterable[Stage]) -> frozenset[str]:
    """The names, and all that is worked out from them."""
    reached = set(names)
    for stage in stages:
        if reached.intersection(stage.needs):
            reached.update(stage.gives)
    return frozenset(reached)


def _sides(text: str) -> Iterator[tuple[str, str, str]]:
    for line in text.splitlines():
        if line := line.partition("#")[0].strip():
            left, equals, right = line.partition("=")
            if not equals or "=" in right:
                raise KragtenError(f"equation '{shortened(line)}': write one 'name = expression' a line")
            yield left.strip(), right, line


def parse_steps(text: str) -> list[Step]:
    steps = []
    for left, right, line in _sides(text):
        with at(f"equation '{shortened(line)}'"):
            if not is_name(left):
                raise KragtenError("the left side must be one name; other equations go under [[implicit]]")
            steps.append(Step(left, parse_expression(right), line))
    return steps


def parse_residuals(text: str) -> list[Step]:
    residuals = []
    for number, (left, right, line) in enumerate(_sides(text), 1):
        with at(f"equation '{shortened(line)}'"):
            a, b = parse_expression(left), parse_expression(right)
        difference = b if a == Number(0.0) else a if b == Number(0.0) else Chain(a, (("-", b),))
        residuals.append(Step(f"residual {number}", difference, line))
    return residuals


def ordered(stages: Sequence[Stage], given: Collection[str]) -> tuple[Stage, ...]:
    """The stages, each after what it needs and otherwise as written."""
    _require_defined(stages, given)
    steps = {s.name: s for s in _sorted([s for s in stages if isinstance(s, Step)]) if isinstance(s, Step)}
    return tuple(_sorted([_with_inner(s, steps) if isinstance(s, System) else s for s in stages]))


def _require_defined(stages: Sequence[Stage], given: Collection[str]) -> None:
    known = set(given)
    for stage in stages:
        for name in stage.gives:
            if name in known:
                raise KragtenError(f"{stage.place}: '{name}' is defined twice")
            known.add(name)
    for stage in stages:
        for name in stage.needs:
            if name not in known:
                raise KragtenError(f"{stage.place}: '{name}' is not defined{suggestion(name, known)}")


def _sorted(stages: Sequence[Stage]) -> list[Stage]:
    index = {name: i for i, stage in enumerate(stages) for name in stage.gives}
    graph = {i: [index[n] for n in stage.needs if n in index] for i, stage in enumerate(stages)}
    sorter = TopologicalSorter(graph)
    try:
        sorter.prepare()
    except CycleError as error:
        circle = " -> ".join(stages[i].gives[0] for i in error.args[1][:20])
        raise KragtenError(f"the equations form a cycle: {circle}; to solve for one, use [[implicit]]") from None
    result: list[Stage] = []
    ready: list[int] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], reverse=True)
        result.append(stages[ready[-1]])
        sorter.done(ready.pop())
    return result


def _with_inner(system: System, steps: Mapping[str, Step]) -> System:
    moving = set(system.gives)
    for step in steps.values():
        if moving.intersection(step.needs):
            moving.add(step.name)
    wanted = {name for residual in system.residuals for name in residual.needs}
    for step in reversed(list(steps.values())):
        if step.name in wanted and step.name in moving:
            wanted.update(step.needs)
    if unused := [name for name in system.gives if name not in wanted]:
        raise KragtenError(f"{system.place}: no equation holds the unknown {listed(unused)}")
    if idle := [r for r in system.residuals if not moving.intersection(r.needs)]:
        raise KragtenError(f"{idle[0].place}: it holds none of the unknowns {listed(system.gives)}")
    return replace(system, inner=tuple(s for s in steps.values() if s.name in wanted and s.name in moving))
