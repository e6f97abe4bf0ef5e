"""A budget as plain text, for terminals and notebooks alike."""

import math
from collections.abc import Iterable, Iterator, Mapping

from kragten.common.text import columns, paragraph
from kragten.model.read_back import ReadBack
from kragten.propagation.lines import percent, tables_of
from kragten.propagation.output import Output, second_order_matters, statement_for
from kragten.propagation.rounding import interval_text, to_width


def budget_blocks(
    title: str,
    outputs: Iterable[Output],
    correlations: Mapping[tuple[str, str], float],
    curves: Iterable[ReadBack],
    statistics: Mapping[str, float],
    warnings: Iterable[str],
) -> list[str]:
    blocks = [title]
    for output in outputs:
        blocks += ["\n".join(_result(output)), *tables_of(output.budget, output.correlation_terms, output.u)]
        if output.groups:
            blocks.append(columns([("Group", "Share"), *((g, percent(s)) for g, s in output.groups.items())], "lr"))
    if correlations:
        pairs = [(f"r({a}, {b})", f"{r:.4f}") for (a, b), r in correlations.items()]
        blocks.append(columns([("Outputs", "Correlation"), *pairs], "lr"))
    return [*blocks, *data_blocks(curves, statistics), *(paragraph(f"Warning: {text}") for text in warnings)]


def data_blocks(curves: Iterable[ReadBack], statistics: Mapping[str, float]) -> list[str]:
    rows = [(name, f"{value:.5g}") for name, value in statistics.items()]
    table = [columns([("Statistic", "Value"), *rows], "lr")] if rows else []
    return [*(block for curve in curves for block in curve.blocks), *table]


def _result(output: Output) -> Iterator[str]:
    dof = "infinite" if math.isinf(output.dof) else f"{output.dof:.3g}"
    yield output.statement
    if output.conformity:
        yield paragraph(output.conformity.statement)
    if output.below:
        yield f"  As measured  {output._as_measured}"
    if output._specification and (limits := output._specification.limits):
        shown = (f"{key.upper()} = {x:.10g} {output.unit}".rstrip() for key, x in limits.items())
        yield "  Limits       " + ", ".join(shown)
    has_u = math.isfinite(output.u)
    by_gum = f"u = {output.u:.4g}, degrees of freedom {dof}" if has_u else "no u, for lack of a derivative"
    yield f"  GUM          {by_gum}"
    if has_u and output._is_refuted:
        yield f"               it would give {output.statement_gum}, which Monte Carlo shows to be wrong"
    if (second := output.u_second_order) is not None and second_order_matters(output.u, second):
        yield f"               with second-order terms u = {second:.4g}, and {statement_for(output, second)}"
    yield f"  Kragten      u = {output.u_kragten:.4g}"
    if mc := output.monte_carlo:
        # By the interval and not by u, which a few wild trials can make far larger.
        mean = to_width(mc.mean, (mc.interval[1] - mc.interval[0]) / 2)
        symmetric, shortest = interval_text(*mc.interval), interval_text(*mc.shortest)
        yield f"  Monte Carlo  u = {mc.u:.4g}, mean {mean}, {mc.trials} trials"
        yield f"               {100 * mc.probability:g} % interval {symmetric}, shortest {shortest}"
        if has_u:
            verdict = "validated" if mc.validated else "NOT validated"
            yield f"               the GUM interval is {verdict} at two digits (JCGM 101, 8)"
        if not mc.validated and not output._is_refuted:
            yield f"               it gives {mc.statement}"
