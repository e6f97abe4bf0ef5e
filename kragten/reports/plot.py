"""A budget as a picture: the shares of each output, its Monte Carlo histogram, and how it lies to its limits."""

import io
import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from kragten.common.errors import KragtenError
from kragten.propagation.budget import Budget
from kragten.propagation.output import Output

_MOST_BARS = 12


def require_plottable(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise KragtenError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise KragtenError('--plot needs matplotlib; in the checkout, run: python -m pip install ".[plot]"')


def picture(budget: Budget, path: Path) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    panels = [(_histogram, o) for o in budget.outputs.values() if o.monte_carlo]
    panels += [(_shares, o) for o in budget.outputs.values() if o.u >= 0]
    panels += [(_limits, o) for o in budget.outputs.values() if o.conformity]
    across = min(3, len(panels)) if len(panels) != 4 else 2
    down = math.ceil(len(panels) / across)
    buffer = io.BytesIO()
    with rc_context({"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(max(6.0, 4.6 * across), 3.1 * down + 0.4), layout="constrained")
        figure.suptitle(budget.title, fontweight="bold")
        for i, (draw, output) in enumerate(panels, 1):
            draw(figure.add_subplot(down, across, i), output)
        figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=120)
    return buffer.getvalue()


def _shares(axes: Any, output: Output) -> None:
    lines = sorted((x for x in output.budget if x.share), key=lambda x: -abs(x.share))
    bars = {x.input: 100 * x.share for x in lines[:_MOST_BARS]}
    if rest := lines[_MOST_BARS:]:
        bars[f"{len(rest)} others"] = 100 * sum(x.share for x in rest)
    axes.barh(list(bars), list(bars.values()), color="#2F6DB3")
    axes.invert_yaxis()
    axes.set_title(output.statement, fontsize=9)
    axes.set_xlabel("Share of the variance / %")


def _limits(axes: Any, output: Output) -> None:
    assert output.conformity and output._specification
    decided, stated = output.conformity, output._stated(output._specification)
    axes.errorbar(stated.value, 0, xerr=[[stated.minus], [stated.plus]], fmt="o", color="#1F3A5F", capsize=4)
    lines = {"Tolerance": (decided.lower, decided.upper, "#B3261E", "-")}
    if decided.rule != "simple":
        lines["Acceptance limit"] = decided.acceptance_lower, decided.acceptance_upper, "#E08A1E", "--"
    for label, (*ends, colour, style) in lines.items():
        axes.vlines([x for x in ends if x is not None], -1, 1, colour, style, label=label)
    axes.legend(loc="upper right", fontsize=7, framealpha=1)
    axes.set_title(f"{output.name}: {decided._cells[1]}", fontsize=9)
    axes.set_xlabel(f"{output.name} / ({output.unit})" if output.unit else output.name)
    axes.set_yticks([])
    axes.ticklabel_format(axis="x", useOffset=False)


def _histogram(axes: Any, output: Output) -> None:
    assert output.monte_carlo is not None
    fractions, edges = output.monte_carlo._histogram
    if edges[-1] > edges[0] and np.diff(edges).all():
        axes.stairs(fractions / np.diff(edges), edges, fill=True, color="#B9CFE8", label="Monte Carlo")
        if output.u > 0:
            density = np.exp(-(((edges - output.value) / output.u) ** 2) / 2) / (output.u * math.sqrt(2 * math.pi))
            axes.plot(edges, density, color="#1F3A5F", label="GUM, normal")
        for end in output.monte_carlo.interval:
            axes.axvline(end, color="#E08A1E", linestyle="--", linewidth=1)
        axes.legend(loc="upper right", fontsize=7, framealpha=1)
    axes.set_title(f"{output.name}, with its {100 * output.monte_carlo.probability:g} % interval", fontsize=9)
    axes.set_xlabel(f"{output.name} / ({output.unit})" if output.unit else output.name)
    axes.set_ylabel("Probability density")
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="x", useOffset=False)
