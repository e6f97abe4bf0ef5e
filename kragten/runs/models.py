"""The model of a run: the registry's, with what the run's options add to it."""

from collections.abc import Collection
from dataclasses import replace

from kragten import registry
from kragten.common.errors import KragtenError, at, listed
from kragten.model.fields import Document
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.runs.corrections import PAIR, Corrections
from kragten.runs.options import Known, RunOptions

DELTA, RATIO = "delta-single", "ratio"
ANY_ELEMENT = (DELTA, RATIO)
MODELS = ("sr-internal", "sr-ssb", "sr-zr", "sr-delta", *ANY_ELEMENT)
BLANK_AMOUNT, AMOUNT, WITH_BLANK = "m_blank", "m_sample", "with_blank"
_COMPOSITIONS = {"‰": "delta_blank", "mol/mol": "R_blank"}


def model_for(model: Model, options: RunOptions, given: Collection[str]) -> Model:
    """The model with what the options add. `given` are the inputs for which the user has figures."""
    if model.name not in MODELS:
        raise KragtenError(f"an instrument's run works with {listed(MODELS)}, not with {model.name}")
    document = (registry.registered("_ratio") if model.name == RATIO and "R_ref" not in given else model).document
    if model.name in ANY_ELEMENT:
        document = _with_corrections(document, Corrections.of(options, model.name), options, given)
    elif flag := next((flag for flag in ("ratio", "normalise", "interference") if getattr(options, flag)), None):
        raise KragtenError(f"--{flag} is for {' and '.join(ANY_ELEMENT)}; {model.name} corrects as its equations say")
    if {BLANK_AMOUNT, *_COMPOSITIONS.values()} & {*given}:
        document = _with_procedural_blank(document)
    if options.amount and (BLANK_AMOUNT not in given or AMOUNT in given):
        needs = f"it needs {BLANK_AMOUNT}, and takes the place of {AMOUNT}"
        raise KragtenError(f"--amount is for a procedural blank, so {needs}")
    return replace(parse_model(document, model.name), warnings=model.warnings)


def _extended(document: Document, equations: str, assumption: str, **sections: Document) -> Document:
    more = {key: {**document.get(key, {}), **own} for key, own in sections.items()}
    return {**document, **more, "equations": equations, "assumptions": [*document["assumptions"], assumption]}


def _entry(known: Known, description: str, group: str, unit: str = "") -> Document:
    return {"value": known.value, "u": known.u or 0.0, "unit": unit, "description": description, "group": group}


def _with_corrections(
    document: Document, corrections: Corrections, options: RunOptions, given: Collection[str]
) -> Document:
    """The model with the true ratios. The cycles are corrected with their values, so only a departure counts."""
    true = {x.name: (x.ratio, f"{x.nuclide}/{x.monitor}", "interference") for x in corrections.interferences}
    constants: dict[str, Document] = {}
    if options.pair:
        (top, bottom), known = options.pair
        if known.u is None and PAIR not in given:
            text = f"True ratio {top}/{bottom} of the normalising pair"
            constants[PAIR] = {"value": known.value, "unit": "mol/mol", "description": text}
        else:
            true[PAIR] = known, f"{top}/{bottom}", "normalising"
    with at(f"--normalise {options.normalise}"):
        for name, nuclide in corrections.masses.items():
            constants[name] = {"value": nuclide.mass, "unit": "g/mol", "description": f"Molar mass of {nuclide}"}
    document = {**document, "constants": constants}
    if not true:
        return document
    inputs = {}
    for name, (known, ratio, group) in true.items():
        inputs[name] = {**_entry(known, f"True ratio {ratio}", group, "mol/mol"), "above": 0, "default": True}
        inputs[f"{name}_used"] = _entry(Known(known.value), f"The {ratio} that corrected the cycles", group, "mol/mol")
        inputs[f"c_{name}"] = _entry(Known(0.0), f"Relative sensitivity to {ratio}", group)
    cups = (corrections.headings[x.monitor.number,] for x in corrections.interferences)
    entries = {f"kappa_{cup}": _entry(Known(1.0), f"Blank of the monitor {cup}", "interference") for cup in cups}
    factors = {name: {**entry, "default": True} for name, entry in entries.items()}
    departures = "".join(f" + c_{name} * ({name} - {name}_used)" for name in true)
    equations = f"r_corr = {' * '.join(['r_smp', *factors])} * (1{departures})\n"
    equations += document["equations"].replace("r_smp", "r_corr")
    assumption = "The cycles are corrected already, so r_corr equals r_smp; it carries the u of those corrections."
    return _extended(document, equations, assumption, inputs=inputs | factors)


def _with_procedural_blank(document: Document) -> Document:
    [(name, label)] = document["outputs"].items()
    own, group = _COMPOSITIONS[label["unit"]], "procedural blank"
    inputs = {
        BLANK_AMOUNT: _entry(Known(0.0), "The element in the procedural blank", group, "ng"),
        own: _entry(Known(0.0), f"{name} of the procedural blank", group, label["unit"]),
        AMOUNT: {**_entry(Known(1.0), "The element that comes from the sample", group, "ng"), "above": 0},
    }
    equations = f"\n{document['equations']}".replace(f"\n{name} =", f"\n{WITH_BLANK} =").lstrip()
    equations += f"{name} = {WITH_BLANK} + {BLANK_AMOUNT} / {AMOUNT} * ({WITH_BLANK} - {own})\n"
    assumption = "The procedural blank is in the samples alone, and mixes with them in proportion to the two masses."
    return _extended(document, equations, assumption, inputs=inputs)
