"""A run in words and plain data: what each measurement was taken for, how u is made up, and the quality control."""

import math
from statistics import fmean, stdev
from typing import Any

from kragten.common.text import columns, paragraph
from kragten.propagation.lines import finite_or_none
from kragten.runs.corrections import Corrections
from kragten.runs.options import RunOptions
from kragten.runs.run import Run

HEADINGS = ("File", "Sample ID", "Time", "Cycles", "Taken as", "Remark")
UNTESTED = "With so few standards, the run cannot test its own u."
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
    names = ("ratio", "normalise", "sd_of_mean", "keep_cycles", "mean_blank", "average")
    chosen = {name: getattr(options, name) for name in names} | {"interference": list(options.interference)}
    standards = {"count": scatter.count, "scatter": scatter.rms if scatter.count else None}
    return {"run": rows, "reduction": chosen | {"precision": precision(run)}, "standards_as_unknowns": standards}


def precision(run: Run) -> str:
    of_cycles = "SD of the mean" if run.options.sd_of_mean else "SD of the cycles"
    stated = [x.stated for x in run.analyses.values() if x.stated]
    is_divided = run.options.sd_of_mean and any(x.n > 0 for x in stated)
    own = {"cycles": of_cycles, "stated": of_cycles if is_divided else "scatter that the table states"}
    return own.get(run.recipe.rows, "scatter of the standards")


def subject(options: RunOptions) -> str:
    """What was measured, where the model's title does not say."""
    if not options.ratio:
        return ""
    own = Corrections.of(options, "")
    parts = [f"The ratio is {own.measured[0]}/{own.measured[1]}"]
    parts += [f"less {x.nuclide} from {x.monitor}" for x in own.interferences]
    parts += [f"normalised to {own.pair[0]}/{own.pair[1]} by the exponential law"] if own.pair else []
    return f"{', '.join(parts)}. "


def _of_standards(run: Run) -> str:
    scatter, found = run.reduction.scatter, run.reduction.found
    ratios = [own.ratio for i, own in found.items() if own.is_usable and run.items[i].role == "standard"]
    text = f"As unknowns the standards scatter by {1000 * scatter.rms:.2g} ‰ (RMS of {scatter.count})."
    text = text if scatter.count else UNTESTED
    if run.recipe.is_bracketed or not ratios:
        most = min(run.options.standards_averaged, len(ratios))
        return f"The nearest {most:g} standards are averaged. {text}" if most > 2 else text
    spread = f" (SD {stdev(ratios):.2g})" if ratios[1:] else ""
    return f"{text} Their mean is {fmean(ratios):.8g}{spread}; --set R_ref scales the results to its accepted value."


def as_text(run: Run) -> list[str]:
    """Blocks of text: the sequence, and the quality control."""
    sequence = columns([HEADINGS, *(row_of(run, i) for i in range(len(run.items)))], "lllrll")
    rows = [("Quality control", "Sample ID", "Taken as", *QUALITY.values(), "As an unknown")]
    for i, own in run.reduction.found.items():
        shown = [_shown(100 * own.blank_to_signal, ".2g", "%"), _shown(100 * own.intensity, ".0f", "%")]
        shown += [_shown(1000 * x, "+.3f", "‰") for x in (own.drift, own.deviation)]
        rows += [(run.items[i].name, run.items[i].sample_id, run.items[i].role, *shown)] if own.is_usable else []
    kept = " Marked cycles and outliers are kept." if run.options.keep_cycles else ""
    method = f"{subject(run.options)}Precision is the {precision(run)}.{kept} {_of_standards(run)}"
    return [sequence, columns(rows, "lllrrrr"), paragraph(method, "  ")]


def _shown(figure: float, form: str, unit: str) -> str:
    return f"{figure:{form}} {unit}" if math.isfinite(figure) else ""
