"""A budget as plain text, for terminals and notebooks alike."""

import math
from collections.abc import Iterable, Iterator, Mapping

from kragten.common.text import columns, paragraph
from kragten.model.components import KIND_WORDS
from kragten.model.read_back import ReadBack
from kragten.propagation.output import Output, Source, second_order_matters, statement_for
from kragten.propagation.rounding import interval_text, to_width

_NONE = "none"


def budget_text(
    title: str,
    outputs: Iterable[Output],
    correlations: Mapping[tuple[str, str], float],
    curves: Iterable[ReadBack],
    warnings: Iterable[str],
) -> str:
    blocks = [title]
    for output in outputs:
        blocks += ["\n".join(_result(output)), _table(output)]
        if output.groups:
            blocks.append(columns([("Group", "Share"), *((g, _percent(s)) for g, s in output.groups.items())], "lr"))
    if correlations:
        pairs = [(f"r({a}, {b})", f"{r:.4f}") for (a, b), r in correlations.items()]
        blocks.append(columns([("Outputs", "Correlation"), *pairs], "lr"))
    return "\n\n".join([*blocks, *map(str, curves), *(paragraph(f"Warning: {text}") for text in warnings)])


def _percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0:.1f} %" if math.isfinite(share) else _NONE


def _figure(x: float, digits: int) -> str:
    return f"{x + 0:.{digits}g}" if math.isfinite(x) else _NONE


def _result(output: Output) -> Iterator[str]:
    dof = "infinite" if math.isinf(output.dof) else f"{output.dof:.3g}"
    yield output.statement
    has_u = math.isfinite(output.u)
    yield "  GUM          " + (
        f"u = {output.u:.4g}, degrees of freedom {dof}" if has_u else "no u, for lack of a derivative"
    )
    if has_u and output.statement != output.statement_gum:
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
        if not mc.validated and output.statement != mc.statement:
            yield f"               it gives {mc.statement}"


def _component(owner: str, source: Source) -> tuple[str, ...]:
    stated = KIND_WORDS[source.stated_as], f"{source.amount:.4g}", source.distribution, f"{source.divisor:.4g}"
    dof = f"{source.dof:.4g}" if math.isfinite(source.dof) else ""
    figures = f"{source.u:.3g}", dof, _figure(source.contribution, 3), _percent(source.share)
    return f"{owner}.{source.name}", *stated, *figures


def _table(output: Output) -> str:
    rows = [("Input", "Value", "u", "Unit", "Sensitivity", "Contribution", "Share")]
    for x in output.budget:
        figures = _figure(x.sensitivity, 4), _figure(x.contribution, 3), _percent(x.share)
        rows.append((x.input, f"{x.value:.10g}", f"{x.u:.3g}", x.unit, *figures))
    text = columns(rows, "lrrlrrr")
    if lines := [_component(x.input, source) for x in output.budget for source in x.components]:
        headings = ("Component", "Stated as", "Amount", "Distribution", "Divisor", "u", "dof", "Contribution", "Share")
        text += "\n\n" + columns([headings, *lines], "llrlrrrrr")
    if terms := [(a, b, term) for (a, b), term in output.correlation_terms.items() if term and output.u]:
        listing = [(f"{a}, {b}", f"{term:.3g}", _percent(term / output.u**2)) for a, b, term in terms]
        text += "\n\n" + columns([("Correlation (within the shares above)", "Term", "Of u²"), *listing], "lrr")
    return text
