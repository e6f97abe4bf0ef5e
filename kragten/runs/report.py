"""A run in words and plain data: what each measurement was taken for, how u is made up, and the quality control."""

import math
from typing import Any

from kragten.common.text import columns, paragraph
from kragten.propagation.output import finite_or_none
from kragten.runs.options import normalising, ratio_in
from kragten.runs.recipe import Recipe
from kragten.runs.run import Run

HEADINGS = ("File", "Sample ID", "Time", "Cycles", "Taken as", "Remark")
UNTESTED = "No standard has another on each side, so the run cannot test its own u."
QUALITY = {"blank_to_signal": "Blank/signal", "intensity_match": "Intensity", "drift": "Drift"}


def row_of(run: Run, index: int) -> tuple[str, ...]:
    item = run.items[index]
    remark = f"LEFT OUT: {item.problem}" if item.problem else "; ".join(item.remarks)
    cycles = str(item.export.cycles) if item.export else ""
    return item.place, item.sample_id, item.stated("analysistime"), cycles, item.role, remark


def quality_of(run: Run, index: int) -> dict[str, float | None]:
    """Fractions, and None for what the run does not show."""
    own = run.found(index)
    figures = {"blank_to_signal": own.blank_to_signal, "intensity_match": own.intensity, "drift": own.drift}
    figures |= {"ratio": own.ratio, "as_unknown": own.deviation}
    return {name: finite_or_none(figure) for name, figure in figures.items()}


def as_data(run: Run) -> dict[str, Any]:
    rows = []
    for i in range(len(run.items)):
        row: dict[str, Any] = dict(zip(("file", "id", "time", "cycles", "role", "remark"), row_of(run, i), strict=True))
        analysis = run.analyses.get(i)
        dropped = [{"cycle": j + 1, "reason": why} for j, why in analysis.dropped.items()] if analysis else []
        row |= {"blank_already_off": bool(analysis and analysis.is_net), "dropped": dropped}
        rows.append(row | quality_of(run, i))
    options, scatter = run.options, run.reduction.scatter
    chosen = {name: getattr(options, name) for name in ("ratio", "normalise", "sd_of_mean", "keep_cycles")}
    standards = {"count": scatter.count, "scatter": scatter.rms if scatter.count else None}
    return {"run": rows, "reduction": chosen | {"precision": precision(run)}, "standards_as_unknowns": standards}


def precision(run: Run) -> str:
    of_cycles = "SD of the mean" if run.options.sd_of_mean else "SD of the cycles"
    stated = [x.stated for x in run.analyses.values() if x.stated]
    is_divided = run.options.sd_of_mean and any(x.n > 0 for x in stated)
    own = {"cycles": of_cycles, "stated": of_cycles if is_divided else "scatter that the table states"}
    return own.get(run.recipe.rows, "scatter of the standards")


def subject(recipe: Recipe) -> str:
    """What was measured, where the model's title does not say."""
    if not (ratio := ratio_in(recipe.described["ratio"] or "")):
        return ""
    law = ""
    if recipe.described["normalise"]:
        (top, bottom), _ = normalising(recipe.described["normalise"])
        law = f", normalised to {top}/{bottom} by the exponential law"
    return f"The ratio is {ratio[0]}/{ratio[1]}{law}. "


def as_text(run: Run) -> list[str]:
    """Blocks of text: the sequence, and the quality control."""
    sequence = columns([HEADINGS, *(row_of(run, i) for i in range(len(run.items)))], "lllrll")
    rows = [("Quality control", "Taken as", *QUALITY.values(), "As an unknown")]
    for i, own in run.reduction.found.items():
        shown = (
            _shown(100 * own.blank_to_signal, ".2g", "%"),
            _shown(100 * own.intensity, ".0f", "%"),
            *(_shown(1000 * x, "+.3f", "‰") for x in (own.drift, own.deviation)),
        )
        rows += [(run.items[i].name, run.items[i].role, *shown)] if own.is_usable else []
    scatter, standards = run.reduction.scatter, UNTESTED
    if scatter.count:
        standards = f"As unknowns the standards scatter by {1000 * scatter.rms:.2g} ‰ (RMS of {scatter.count})."
    kept = " Marked cycles and outliers are kept." if run.options.keep_cycles else ""
    method = f"{subject(run.recipe)}Precision is the {precision(run)}.{kept} {standards}"
    return [sequence, columns(rows, "llrrrr"), paragraph(method, "  ")]


def _shown(figure: float, form: str, unit: str) -> str:
    return f"{figure:{form}} {unit}" if math.isfinite(figure) else ""
