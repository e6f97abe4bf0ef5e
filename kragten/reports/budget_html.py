"""The report of a method, and that of many samples, each as a page to sign."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kragten import registry
from kragten.batch.results import Batch
from kragten.common.errors import KragtenError, listed
from kragten.common.files import read_bytes
from kragten.model.model import Measurement, Model
from kragten.model.writing import to_toml
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.lines import figure, percent
from kragten.propagation.output import Output, second_order_matters
from kragten.propagation.rounding import interval_text, to_digits, to_width
from kragten.readers.sources import Sources
from kragten.reports.pages import rendered
from kragten.reports.stated_inputs import dof_text, stated_inputs

_TONES = {"pass": "passed", "fail": "failed"}
_MARGIN = 7  # per cent of a drawing, on either side


@dataclass(frozen=True)
class Drawn:
    """Places along a drawing, in per cent of its width."""

    value: float | None
    reach: tuple[float, float]
    within: tuple[float, float]
    limits: Sequence[tuple[str, float, str]]  # each with its kind and its label


def budget_page(budget: Budget, measurement: Measurement, sources: Sources, coverage: Coverage, seed: int) -> str:
    model = None
    with suppress(KragtenError):  # a workbook may have functions that no equation can hold
        model = sources.bound()
    files = list(_files(sources, sources.files))
    return _of_one("method.html.j2", budget, measurement, model, coverage, seed, files)


def brief_html(budget: Budget, measurement: Measurement, model: Model, coverage: Coverage, seed: int) -> str:
    """The statements, warnings, budgets and inputs, as an element for a page that has page.css."""
    return _of_one("brief.html.j2", budget, measurement, model, coverage, seed, [])


def _of_one(
    layout: str,
    budget: Budget,
    measurement: Measurement,
    model: Model | None,
    coverage: Coverage,
    seed: int,
    files: Sequence[tuple[str, str]],
) -> str:
    return _page(
        "one.html.j2",
        measurement,
        model,
        coverage,
        layout=layout,
        budget=budget,
        warnings=budget.warnings,
        inputs=list(stated_inputs(measurement, model)),
        files=files,
        is_decided=any(output.conformity for output in budget.outputs.values()),
        totals_of=partial(_totals, seed=seed, coverage=coverage),
    )


def batch_page(batch: Batch, sources: Sources) -> str:
    table, measurement = batch._table, batch._measurement
    results = {name: batch._stated(name) for name in measurement.outputs}

    def judged_by(stated: Mapping[int, Output], basis: str) -> str:
        return listed((table.names[i] for i, o in stated.items() if o.conformity and o.conformity._basis == basis), 500)

    return _page(
        "many.html.j2",
        measurement,
        batch._model,
        batch._coverage,
        samples=table.names,
        results=results,
        remarks=table.doubts | table.problems,
        warnings=batch._remarks,
        inputs=list(stated_inputs(measurement, batch._model, {*table.values, *table.responses}, {*table.u, *table.n})),
        files=list(_files(sources, batch._read)),
        is_decided=any(o.conformity for stated in results.values() for o in stated.values()),
        judged_by=judged_by,
        own_pairs=table.correlations,
    )


def _page(template: str, measurement: Measurement, model: Model | None, coverage: Coverage, **context: Any) -> str:
    pairs = {**measurement.correlations, **context.pop("own_pairs", {})}
    labels = model.statistics if model else {}
    by_t = f"k is Student's t for {100 * coverage.probability:g} %, with ν by Welch–Satterthwaite."
    factor = f"k is fixed at {coverage.k:g}." if coverage.k else by_t
    return rendered(
        template,
        {"figure": figure, "percent": percent, "relative": _relative, "dof": dof_text},
        {"drawn": _drawn, "tone_of": _tone},
        title=measurement.title,
        model=model,
        outputs=measurement.outputs,
        curves=measurement.curves,
        coverage=factor,
        correlations=[
            f"r({a}, {b}) " + ("is each sample's own" if np.ndim(r) else f"= {r:.4g}") for (a, b), r in pairs.items()
        ],
        statistics=[(n, labels[n].description, f"{x:.5g} {labels[n].unit}") for n, x in measurement.statistics.items()],
        **context,
    )


def _files(sources: Sources, read: Sequence[Path]) -> Iterator[tuple[str, str]]:
    """Each with its SHA-256, which is empty for a table that was given in Python."""
    if not sources.is_model_file:
        text = to_toml(registry.load(sources.model))
        name = "The model, given in Python" if sources.name == registry.UNNAMED else f"The registry's {sources.name}"
        yield name, hashlib.sha256(text.encode()).hexdigest()
    for path in read:
        for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
            yield str(file), hashlib.sha256(read_bytes(file)).hexdigest()
    if any(x is not None and not isinstance(x, str | Path) for x in (sources.inputs, *sources.tables.values())):
        yield "Tables given in Python", ""


def _relative(output: Output) -> str:
    """The relative U of a result that is well away from 0, where it has a meaning."""
    if output._is_refuted or not 0 < output.U < abs(output.value):
        return ""
    return f"{to_digits(100 * output.U / abs(output.value), output._rounding)} %"


def _tone(output: Output) -> str:
    return _TONES.get(output.conformity.decision or "", "doubtful") if output.conformity else "partly"


def _totals(output: Output, seed: int, coverage: Coverage) -> Iterator[tuple[str, str]]:
    unit, relative = output.unit, _relative(output)
    if math.isfinite(output.u):
        by_gum = f"{output.u:.4g} {unit}".rstrip()
        yield "Combined standard uncertainty u", f"{by_gum}; by Kragten's method {output.u_kragten:.4g}"
        if second_order_matters(output.u, output.u_second_order):
            yield "With second-order terms", f"{output.u_second_order:.4g} {unit}"
        yield "Effective degrees of freedom", dof_text(output.dof)
        yield "Coverage factor k", f"{output.k:.2f}"
        yield "Expanded uncertainty U", f"{output.U:.4g} {unit}".rstrip() + (f", or {relative}" if relative else "")
    for key, limit in (("detection", output.lod), ("quantification", output.loq)):
        yield from [(f"Limit of {key}", f"{limit:.10g} {unit}")] if limit else []
    if mc := output.monte_carlo:
        verdict = "It validates the GUM's interval (JCGM 101, 8)."
        if not mc.validated:
            why = "k is fixed, and promises no probability" if coverage.k else "the difference is too small to matter"
            matters = "Its own is stated instead." if output._is_refuted else f"The statement stands, since {why}."
            verdict = f"It does not validate the GUM's interval at two digits (JCGM 101, 8). {matters}"
        found = f"u = {mc.u:.4g}, and the {100 * mc.probability:g} % interval is {interval_text(*mc.interval)}"
        yield "Monte Carlo", f"{verdict} With {mc.trials:,} trials and the seed {seed}, {found}."


def _drawn(output: Output) -> Drawn | None:
    if not (decided := output.conformity) or not output._specification:
        return None
    stated, below = output._stated(output._specification), output._below
    reach = (0.0, below.limit) if below else (stated.value - stated.minus, stated.value + stated.plus)
    limits = [("tolerance", x) for x in (decided.lower, decided.upper) if x is not None]
    accepted = (decided.acceptance_lower, decided.acceptance_upper)
    limits += [("acceptance", x) for x in accepted if x is not None and decided.rule != "simple"]
    ends = [*reach, *(x for _, x in limits)]
    if not all(map(math.isfinite, ends)):
        return None
    low, width = min(ends), (max(ends) - min(ends)) or 1.0

    def place(x: float | None, otherwise: float = 0.0) -> float:
        return otherwise if x is None else round(_MARGIN + (100 - 2 * _MARGIN) * (x - low) / width, 2)

    def label(kind: str, x: float) -> str:
        text = f"{x:.10g} {output.unit}" if kind == "tolerance" else to_width(x, stated.plus)
        is_crowded = any(own == kind and 0 < x - other < 0.12 * width for own, other in limits)
        return "" if is_crowded else text

    marks = [(kind, place(x), label(kind, x)) for kind, x in limits]
    within = place(decided.lower), place(decided.upper, 100.0)
    return Drawn(None if below else place(stated.value), (place(reach[0]), place(reach[1])), within, marks)
