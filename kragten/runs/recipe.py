"""How a model's inputs come from a run: which signals it needs, what is worked out in each cycle, and from which
figure each input is taken. Python and the workbook both follow it, each with its own arithmetic.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal

from kragten.model.correlations import Pair
from kragten.model.equations import Step, parse_steps
from kragten.model.model import Model
from kragten.readers.exports import Masses
from kragten.runs.corrections import PAIR, Corrections, net_signal, signal_of
from kragten.runs.models import AMOUNT, ANY_ELEMENT, RATIO, WITH_BLANK
from kragten.runs.options import Nuclide, RunOptions

Rows = Literal["cycles", "stated", "bare"]  # a measurement's cycles; or one row for it, with its scatter or without
Kind = Literal[
    "signal", "blank", "own", "precision", "before", "after", "standards", "repeatability", "blanks", "drift",
    "sensitivity", "used", "amount",
]  # fmt: skip
_OF_STANDARDS: tuple[Kind, ...] = ("before", "after", "standards")
_WITH_REPEATABILITY: tuple[Kind, ...] = ("standards", "repeatability")
_REPLACED = ("kappa3", "kappa5", AMOUNT)  # by the user's own figures
_NUCLIDES = {85: "Rb", 86: "Sr", 87: "Sr", 88: "Sr", 90: "Zr", 91: "Zr"}
_PRECISION = {"P85_86": (85, 86), "P87_86": (87, 86), "P88_86": (88, 86), "P91_90": (91, 90)}


@dataclass(frozen=True)
class Channel:
    """A column of the cycles: a cup, or a ratio where a table has nothing else."""

    masses: Masses
    heading: str

    @property
    def signal(self) -> str:
        return signal_of(self.masses)

    @property
    def blank(self) -> str:
        return self.signal.replace("int", "blk")


@dataclass(frozen=True)
class Origin:
    """Where an input comes from. `of` names a channel's signal, a step of the cycles, or an input that they use.

    signal, blank      the mean of the sample's signal, or that of its blank
    own, precision     the mean of the sample's cycles with their scatter, or 0 with that scatter
    before, after      the mean and scatter of the earlier or the later half of the standards that are averaged
    standards          the mean of them all, with the standards' repeatability
    repeatability      0, with that repeatability
    blanks, drift      1, with the relative uncertainty that these leave in the ratio; the blanks are those at `cups`
    used, sensitivity  a shared input as the cycles have it, and the relative change of the ratio with it
    amount             that of the sample's element
    """

    kind: Kind
    of: str = ""
    cups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recipe:
    model: Model
    channels: tuple[Channel, ...]
    steps: tuple[Step, ...]  # of each cycle, from the channels and the inputs that all samples share
    ratios: Mapping[str, Masses]  # the steps that are ratios of net signals, and must stand clear of the blank
    main: str  # the step by which standards are compared
    corrected: tuple[Nuclide, ...]  # the interferences that the steps take off
    needs_matching: bool  # of the intensities, on which an internal correction does not rely
    deviation: Step | None = None  # of a standard as an unknown, in per mil, if not that of `main` from the others'
    weights: tuple[Step, ...] = ()  # of each measurement, from its means; see `Corrections.weights`
    monitors: tuple[str, ...] = ()  # the signals whose blanks have an input of their own
    sources: Mapping[str, Origin] = field(default_factory=dict)
    rows: Rows = "cycles"
    weighs_standards: bool = True  # what moves the standards' ratio counts against what it does to the sample's
    described: Mapping[str, Any] = field(default_factory=dict)  # what `recipe_for` was told

    def having(self, *kinds: Kind) -> dict[str, Origin]:
        return {name: source for name, source in self.sources.items() if source.kind in kinds}

    @property
    def cups(self) -> tuple[Channel, ...]:
        """The channels that have a blank."""
        return tuple(channel for channel in self.channels if len(channel.masses) == 1)

    @property
    def first_ratio(self) -> str:
        """The step that is the measured ratio of which the result is."""
        return next(iter(self.ratios))

    @property
    def series(self) -> list[str]:
        """The steps whose mean and SD are needed."""
        named = [*(s.of for s in self.sources.values()), *(name for step in self.weights for name in step.needs)]
        return list(dict.fromkeys([self.main, *(step.name for step in self.steps if step.name in named)]))

    @property
    def screened(self) -> list[str]:
        """The steps in which outliers are sought. A spike may hide in the mass bias until that is corrected."""
        return list(dict.fromkeys([*self.ratios, *([self.main] if self.model.name in ANY_ELEMENT else [])]))

    @property
    def zero_terms(self) -> list[str]:
        """The inputs that only carry a scatter, and have the value 0."""
        return list(self.having("precision", "repeatability"))

    @property
    def of_standards(self) -> list[str]:
        """The inputs that are means of standards."""
        return list(self.having(*_OF_STANDARDS))

    @property
    def interfering(self) -> list[str]:
        """The inputs that are the true ratios of interferences."""
        return [source.of for source in self.having("used").values() if source.of != PAIR]

    @property
    def is_bracketed(self) -> bool:
        """Whether a result rests on standards. If not, they only show the scatter, each against all the others."""
        return bool(self.of_standards)

    @property
    def needs_repeatability(self) -> bool:
        return bool(self.having(*_WITH_REPEATABILITY))

    @property
    def essential(self) -> list[Channel]:
        """The channels that no cycle can do without. The first is the one by which intensities are compared."""
        masses = [*self.ratios.values(), *((m,) for ratio in self.ratios.values() for m in reversed(ratio))]
        by_masses = {channel.masses: channel for channel in self.channels}
        return [by_masses[key] for key in dict.fromkeys(masses) if key in by_masses]

    @property
    def together(self) -> list[tuple[str, ...]]:
        """The inputs that come from the same numbers."""
        scattering = {"cycles": ["P87_86", "P88_86"], "stated": [], "bare": list(self.having(*_WITH_REPEATABILITY))}
        sets = ["blk86", "blk87", "blk88"], list(self.having("blanks")), scattering[self.rows]
        return [own for names in sets if len(own := tuple(name for name in names if name in self.sources)) > 1]

    @property
    def pairs(self) -> list[Pair]:
        return [pair for members in self.together for pair in combinations(members, 2)]

    @property
    def paired(self) -> dict[str, str]:
        """The first of each set of inputs that have their degrees of freedom together, by each of the set."""
        return {name: members[0] for members in self.together for name in members}

    @property
    def blank_moves(self) -> bool:
        """Whether the change from one blank to the next counts. Horsky et al. take the scatter of its cycles alone."""
        return self.model.name in ANY_ELEMENT or self.rows != "cycles"

    @property
    def gives_delta(self) -> bool:
        return all(label.unit == "‰" for label in self.model.outputs.values())


def recipe_for(
    model: Model, options: RunOptions, given: Collection[str] = (), rows: Rows = "cycles", ratios_only: bool = False
) -> Recipe:
    """The recipe of a model from `model_for`. `given` are the inputs for which the user has figures."""
    is_any = model.name in ANY_ELEMENT
    recipe = (
        _of_any_element(model, Corrections.of(options, model.name, ratios_only)) if is_any else _of_strontium(model)
    )
    known = _sources(recipe, rows)
    sources = {x: known[x] for x in model.inputs if x in known and not (x in given and x in _REPLACED)}
    described = {name: getattr(options, name) for name in ("ratio", "normalise", "interference")}
    described |= {"rows": rows, "ratios_only": ratios_only, "given": [name for name in model.inputs if name in given]}
    recipe = replace(recipe, sources=sources, rows=rows, described=described)
    return replace(recipe, weighs_standards=recipe.is_bracketed)


def _sources(recipe: Recipe, rows: Rows) -> dict[str, Origin]:
    """The origin of every name that a model may give to an input."""
    main, cups, inputs = recipe.main, recipe.cups, recipe.model.inputs
    precise = {name: Origin("precision", f"ratio{name[1:]}") for name in _PRECISION}
    if rows == "bare":  # with no scatter of its own, the sample's ratio takes that of the standards
        precise |= {name: Origin("repeatability", main) for name, x in precise.items() if x.of == recipe.first_ratio}
    others = tuple(cup.signal for cup in cups if cup.signal not in recipe.monitors)
    return {
        **{cup.signal: Origin("signal", cup.signal) for cup in cups},
        **{cup.blank: Origin("blank", cup.signal) for cup in cups},
        **precise,
        "r_smp": Origin("own", main),
        **dict.fromkeys(("r_ref1", "r_std1", "r88_std1"), Origin("before", main)),
        **dict.fromkeys(("r_ref2", "r_std2", "r88_std2"), Origin("after", main)),
        **dict.fromkeys(("P_rep", "P88_rep"), Origin("repeatability", main)),
        "R_std": Origin("standards", main),
        "zr_std1": Origin("before", "ratio91_90"),
        "zr_std2": Origin("after", "ratio91_90"),
        **({"kappa3": Origin("blanks", cups=others)} if cups else {}),
        **{f"kappa_{cup.heading}": Origin("blanks", cups=(cup.signal,)) for cup in cups},
        "kappa5": Origin("drift"),
        **{f"{name}_used": Origin("used", name) for name in inputs},
        **{f"c_{name}": Origin("sensitivity", name) for name in inputs},
        AMOUNT: Origin("amount"),
    }


def _of_any_element(model: Model, corrections: Corrections) -> Recipe:
    channels = tuple(Channel(*own) for own in corrections.headings.items())
    true = [name for name in (*(x.name for x in corrections.interferences), PAIR) if name in model.inputs]
    cups = [] if corrections.ratios_only else [channel.signal for channel in channels]
    is_internal = bool(corrections.pair and corrections.pair[0].element == corrections.measured[0].element)
    return Recipe(
        model,
        channels,
        tuple(corrections.steps),
        corrections.ratios,
        corrections.main,
        corrected=tuple(x.nuclide for x in corrections.interferences),
        needs_matching=bool(cups) and "r_ref1" in model.inputs and not (model.name == RATIO and is_internal),
        weights=tuple(corrections.weights([*cups, *true])),
        monitors=tuple(channel.signal for channel in channels if f"kappa_{channel.heading}" in model.inputs),
    )


def _of_strontium(model: Model) -> Recipe:
    """The Sr recipe. The published equations correct the means, so cycles use only what the standards need."""
    ratios = {f"ratio{name[1:]}": masses for name, masses in _PRECISION.items() if name in model.inputs}
    lines = (f"{name} = {' / '.join(map(net_signal, masses))}" for name, masses in ratios.items())
    main = {"sr-internal": "R_internal", "sr-delta": "ratio88_86"}.get(model.name, "r87_86")
    named = [name for stage in model.stages for name in stage.gives]
    result = next(name for name in ("delta_std", WITH_BLANK, *model.outputs) if name in named)
    deviation = result if model.name == "sr-delta" else f"1000 * ({result} / R87_86_cert - 1)"
    return Recipe(
        model,
        tuple(
            Channel((mass,), f"{mass}{symbol}") for mass, symbol in _NUCLIDES.items() if f"int{mass}" in model.inputs
        ),
        (*parse_steps("\n".join(lines)), *_leading_to(main, model.stages)),
        {name: masses for name, masses in ratios.items() if name != "ratio85_86"},
        main,
        corrected=(Nuclide(87, "Rb"),),
        needs_matching=model.name != "sr-internal",
        deviation=parse_steps(f"deviation = {deviation}")[0],
    )


def _leading_to(name: str, stages: Sequence[object]) -> list[Step]:
    needed, steps = {name}, []
    for step in reversed(stages):
        if isinstance(step, Step) and step.name in needed:
            needed.update(step.needs)
            steps.append(step)
    return steps[::-1]
