"""How a model's inputs come from a run: which signals it needs, what is worked out in each cycle, and from which
figure each input is taken. Python and the workbook both follow it, each with its own arithmetic.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

from kragten.common.errors import KragtenError, at, listed
from kragten.model.correlations import Pair
from kragten.model.equations import Step, parse_steps
from kragten.model.model import Constant, Model
from kragten.model.quantities import Label
from kragten.readers.exports import Masses
from kragten.runs.options import Nuclide, Ratio, RunOptions, normalising, ratio_in

MODELS = ("sr-internal", "sr-ssb", "sr-zr", "sr-delta", "delta-single")
DELTA = "delta-single"
Rows = Literal["cycles", "stated", "bare"]  # a measurement's cycles; or one row for it, with its scatter or without
Kind = Literal[
    "signal", "blank", "own", "precision", "before", "after", "standards", "repeatability", "blanks", "drift"
]
_FROM_STANDARDS = ("standards", "repeatability")
_NUCLIDES = {85: "Rb", 86: "Sr", 87: "Sr", 88: "Sr", 90: "Zr", 91: "Zr"}
_PRECISION = {"P85_86": (85, 86), "P87_86": (87, 86), "P88_86": (88, 86), "P91_90": (91, 90)}
_EXPONENTIAL_LAW = """
f = ln(R_pair / r_pair) / ln(M_pair_top / M_pair_bottom)
R = r * (M_top / M_bottom)^f
"""


@dataclass(frozen=True)
class Channel:
    """A column of the cycles: a cup, or a ratio where a table has nothing else."""

    masses: Masses
    heading: str

    @property
    def signal(self) -> str:
        return f"int{'_'.join(map(str, self.masses))}"

    @property
    def blank(self) -> str:
        return f"blk{'_'.join(map(str, self.masses))}"


@dataclass(frozen=True)
class Source:
    """Where an input comes from. `of` names a channel's signal, or a step of the cycles.

    signal, blank    the mean of the sample's signal, which is exact, or that of its blank
    own, precision   the mean of the sample's cycles with their scatter, or 0 with that scatter
    before, after    the mean and scatter of a bracketing standard
    standards        the mean of both, with the standards' repeatability
    repeatability    0, with that repeatability
    blanks, drift    1, with the relative uncertainty that these leave in the ratio
    """

    kind: Kind
    of: str = ""


@dataclass(frozen=True)
class Recipe:
    model: Model
    channels: tuple[Channel, ...]
    steps: tuple[Step, ...]  # of each cycle, from the channels and the inputs that all samples share
    ratios: Mapping[str, Masses]  # the steps that are ratios of net signals, and must stand clear of the blank
    main: str  # the step by which standards are compared
    sources: Mapping[str, Source]
    deviation: Step  # of a standard that is treated as an unknown, in per mil
    rows: Rows = "cycles"
    together: tuple[tuple[str, ...], ...] = ()  # inputs that come from the same numbers
    exponent: str = ""  # how the blank at the normalising pair enters; see `blank_weights`
    described: Mapping[str, Any] = field(default_factory=dict)  # what `recipe_for` was told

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
        named = (s.of for s in self.sources.values() if s.of and s.kind not in ("signal", "blank"))
        return list(dict.fromkeys([self.main, *named]))

    @property
    def screened(self) -> list[str]:
        """The steps in which outliers are sought. A spike may hide in the mass bias until that is corrected."""
        return [*self.ratios, *([self.main] if self.exponent else [])]

    @property
    def zero_terms(self) -> list[str]:
        """The inputs that only carry a scatter, and have the value 0."""
        return [name for name, source in self.sources.items() if source.kind in ("precision", "repeatability")]

    @property
    def needs_repeatability(self) -> bool:
        return any(source.kind in _FROM_STANDARDS for source in self.sources.values())

    @property
    def allows_for_blanks(self) -> bool:
        """By one factor on the ratio, and not by an input for each cup."""
        return Source("blanks") in self.sources.values()

    @property
    def essential(self) -> list[Channel]:
        """The channels that no cycle can do without. The first is the one by which intensities are compared."""
        masses = [*self.ratios.values(), *((m,) for ratio in self.ratios.values() for m in reversed(ratio))]
        by_masses = {channel.masses: channel for channel in self.channels}
        return [by_masses[key] for key in dict.fromkeys(masses) if key in by_masses]

    @property
    def pairs(self) -> list[Pair]:
        return [pair for members in self.together for pair in combinations(members, 2)]

    @property
    def paired(self) -> dict[str, str]:
        """For each input that has its degrees of freedom together with others, the first of them."""
        return {name: members[0] for members in self.together for name in members}

    @property
    def blank_moves(self) -> bool:
        """Whether the change from one blank to the next counts. Horsky et al. take the scatter of its cycles alone."""
        return self.model.name == DELTA or self.rows != "cycles"

    @property
    def gives_delta(self) -> bool:
        return all(label.unit == "‰" for label in self.model.outputs.values())

    @property
    def needs_matching(self) -> bool:
        """An internal correction does not rely on equal intensities."""
        return bool(self.cups) and self.model.name != "sr-internal"

    @cached_property
    def blank_weights(self) -> list[Step]:
        """For each cup, how the logarithm of the corrected ratio changes with that of its signal."""
        terms: dict[int, list[str]] = {}
        for (top, bottom), weight in zip(self.ratios.values(), ("1", self.exponent), strict=False):
            terms.setdefault(top, []).append(f"+{weight}")
            terms.setdefault(bottom, []).append(f"-{weight}")
        return parse_steps("\n".join(f"int{m} = {' '.join(own).lstrip('+')}" for m, own in terms.items()))


def recipe_for(
    model: Model, options: RunOptions, given: Collection[str] = (), rows: Rows = "cycles", ratios_only: bool = False
) -> Recipe:
    """`given` are the inputs for which the user has figures. With `ratios_only`, the run has no signals."""
    if model.name not in MODELS:
        raise KragtenError(f"an instrument's run works with {listed(MODELS)}, not with {model.name}")
    if model.name != DELTA and options.ratio:
        raise KragtenError("--ratio is for delta-single")
    if model.name != DELTA and options.normalise:
        raise KragtenError(f"--normalise is for delta-single with --ratio; {model.name} corrects as its equations say")
    recipe = _of_delta(model, options, given, ratios_only) if model.name == DELTA else _of_strontium(model, rows)
    described = {"ratio": options.ratio, "normalise": options.normalise, "rows": rows, "ratios_only": ratios_only}
    return replace(recipe, rows=rows, described=described | {"given": [name for name in model.inputs if name in given]})


def _net_ratio(name: str, top: int, bottom: int) -> str:
    return f"{name} = (int{top} - blk{top}) / (int{bottom} - blk{bottom})\n"


def _of_strontium(model: Model, rows: Rows) -> Recipe:
    masses = [mass for mass in _NUCLIDES if f"int{mass}" in model.inputs]
    precise = {name: ratio for name, ratio in _PRECISION.items() if name in model.inputs}
    series = {name: f"ratio{name[1:]}" for name in precise}
    main = {"sr-internal": "R_internal", "sr-delta": "ratio88_86"}.get(model.name, "r87_86")
    steps = parse_steps("".join(_net_ratio(series[name], *ratio) for name, ratio in precise.items()))
    sources = {
        **{f"int{mass}": Source("signal", f"int{mass}") for mass in masses},
        **{f"blk{mass}": Source("blank", f"int{mass}") for mass in masses},
        **{name: Source("precision", of) for name, of in series.items()},
        **{name: Source("before", main) for name in ("r_std1", "r88_std1")},
        **{name: Source("after", main) for name in ("r_std2", "r88_std2")},
        **{name: Source("repeatability", main) for name in ("P_rep", "P88_rep")},
        "R_std": Source("standards", main),
        "zr_std1": Source("before", "ratio91_90"),
        "zr_std2": Source("after", "ratio91_90"),
    }
    sources = {name: sources[name] for name in model.inputs if name in sources}
    essential = [name for name in precise if name != "P85_86"]
    ratios = {series[name]: precise[name] for name in essential}
    if rows == "bare":  # with no scatter of its own, the sample's ratio takes that of the standards
        sources[essential[0]] = Source("repeatability", main)
    deviation = "delta88_86" if model.name == "sr-delta" else "1000 * (R87_86 / R87_86_cert - 1)"
    return Recipe(
        model,
        tuple(Channel((mass,), f"{mass}{_NUCLIDES[mass]}") for mass in masses),
        (*steps, *_leading_to(main, model)),
        ratios,
        main,
        sources,
        parse_steps(f"deviation = {deviation}")[0],
        together=_together(sources, rows),
    )


def _together(sources: Mapping[str, Source], rows: Rows) -> tuple[tuple[str, ...], ...]:
    scattering = {
        "cycles": ["P87_86", "P88_86"],
        "stated": [],
        "bare": [name for name, source in sources.items() if source.kind in _FROM_STANDARDS],
    }
    blanks = ["blk86", "blk87", "blk88"]
    sets = (tuple(name for name in names if name in sources) for names in (blanks, scattering[rows]))
    return tuple(members for members in sets if len(members) > 1)


def _leading_to(name: str, model: Model) -> list[Step]:
    needed, steps = {name}, []
    for step in reversed(model.stages):
        if isinstance(step, Step) and step.name in needed:
            needed.update(step.needs)
            steps.append(step)
    return steps[::-1]


def _of_delta(model: Model, options: RunOptions, given: Collection[str], ratios_only: bool) -> Recipe:
    if not (measured := ratio_in(options.ratio or "")):
        raise KragtenError("delta-single needs the ratio to be named, as in --ratio 26Mg/24Mg")
    named, main, exponent = {"r": measured}, "r", ""
    if options.normalise:
        named["r_pair"], true = normalising(options.normalise)
        with at(f"--normalise {options.normalise}"):
            model = replace(model, constants={**_law_constants(measured, named["r_pair"], true), **model.constants})
        main, exponent = "R", "ln(M_bottom / M_top) / ln(M_pair_top / M_pair_bottom)"
    ratios = {name: (top.number, bottom.number) for name, (top, bottom) in named.items()}
    if ratios_only:
        channels = [Channel(ratios[name], f"{top}/{bottom}") for name, (top, bottom) in named.items()]
        text = "".join(f"{name} = {channel.signal}\n" for name, channel in zip(named, channels, strict=True))
    else:
        channels = _cups([nuclide for ratio in named.values() for nuclide in ratio])
        text = "".join(_net_ratio(name, *ratio) for name, ratio in ratios.items())
    sources = {"r_smp": Source("own", main), "r_ref1": Source("before", main), "r_ref2": Source("after", main)}
    factors = {"kappa5": Source("drift")} if ratios_only else {"kappa3": Source("blanks"), "kappa5": Source("drift")}
    return Recipe(
        model,
        tuple(channels),
        tuple(parse_steps(text + (_EXPONENTIAL_LAW if options.normalise else ""))),
        ratios,
        main,
        sources | {name: source for name, source in factors.items() if name not in given},
        parse_steps("deviation = 1000 * (r_smp / r_ref - 1)")[0],
        exponent=exponent,
    )


def _cups(nuclides: Sequence[Nuclide]) -> list[Channel]:
    by_mass = {nuclide.number: nuclide for nuclide in reversed(nuclides)}
    return [Channel((mass,), str(by_mass[mass])) for mass in sorted(by_mass)]


def _law_constants(measured: Ratio, pair: Ratio, true: float) -> dict[str, Constant]:
    if {nuclide.number for nuclide in measured} == {nuclide.number for nuclide in pair}:
        raise KragtenError("a ratio that is normalised to itself is the same in every sample; name another pair")
    nuclides = zip(("M_top", "M_bottom", "M_pair_top", "M_pair_bottom"), (*measured, *pair), strict=True)
    return {
        "R_pair": Constant(true, Label("mol/mol", f"True ratio {pair[0]}/{pair[1]} of the normalising pair")),
        **{name: Constant(nuclide.mass, Label("g/mol", f"Molar mass of {nuclide}")) for name, nuclide in nuclides},
    }
