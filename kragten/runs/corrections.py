"""The equations of each cycle for any element: its ratio less the interferences, and the exponential law."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from kragten.common.errors import KragtenError, at, listed
from kragten.model.equations import Step, parse_steps
from kragten.readers.exports import Masses
from kragten.runs.options import Known, Nuclide, Ratio, RunOptions, ratio_in

PAIR = "R_pair"
# The equation for f is a sum of exponentials that is nearly straight, so from f = 0 this leaves under 1e-10 of a ratio.
_NEWTON_STEPS = 4
_NATURAL_WITHIN = 0.1
_LAW, _PAIR_LAW = "(M_top / M_bottom)", "(M_pair_top / M_pair_bottom)"
Signal = Callable[[int], str]


def net_signal(mass: int) -> str:
    return f"(int{mass} - blk{mass})"


def signal_of(masses: Masses) -> str:
    return f"int{'_'.join(map(str, masses))}"


@dataclass(frozen=True)
class Interference:
    nuclide: Nuclide
    monitor: Nuclide
    ratio: Known

    @property
    def name(self) -> str:
        """The name of the input that is its true ratio."""
        return f"R_{self.nuclide}"

    @property
    def law(self) -> str:
        return f"(M_{self.monitor} / M_{self.nuclide})"


@dataclass(frozen=True)
class Corrections:
    """A run's corrections. With `ratios_only` it has no signals, and interferences need one denominator."""

    measured: Ratio
    pair: Ratio | None
    interferences: Sequence[Interference]
    ratios_only: bool = False

    @classmethod
    def of(cls, options: RunOptions, model: str, ratios_only: bool = False) -> "Corrections":
        if not (measured := ratio_in(options.ratio or "")):
            raise KragtenError(f"{model} needs the ratio to be named, as in --ratio 26Mg/24Mg")
        interferences = [Interference(*nuclides, known) for nuclides, known in options.interferences]
        found = cls(measured, options.pair and options.pair[0], interferences, ratios_only)
        if found.pair and {x.number for x in measured} == {x.number for x in found.pair}:
            raise KragtenError("a ratio that is normalised to itself is the same in every sample; name another pair")
        for text, interference in zip(options.interference, interferences, strict=True):
            with at(f"--interference {text}"):
                found._require_possible(interference)
        return found

    def _require_possible(self, own: Interference) -> None:
        others = [x for x in self.interferences if x is not own]
        named = [*self.measured, *(self.pair or ()), *(x.monitor for x in others)]
        if not own.nuclide.element or own.nuclide.element != own.monitor.element:
            raise KragtenError("name two nuclides of one element, as in 144Sm/147Sm")
        if own.nuclide.number not in (x.number for x in named):
            cups = listed(dict.fromkeys(named))
            raise KragtenError(f"{own.nuclide} falls on none of {cups}; the monitor comes second")
        if own.nuclide in named or own.nuclide in (x.nuclide for x in others):
            raise KragtenError(f"{own.nuclide} is named twice")
        graph: dict[int, list[int]] = {}
        for x in self.interferences:
            graph.setdefault(x.nuclide.number, []).append(x.monitor.number)
        try:
            TopologicalSorter(graph).prepare()
        except CycleError:
            raise KragtenError("the interferences fall on each other's monitors; one of them must be free") from None

    @property
    def named(self) -> dict[str, Ratio]:
        """The ratios, by the step that is the ratio of their net signals."""
        return {"r": self.measured} | ({"r_pair": self.pair} if self.pair else {})

    @property
    def ratios(self) -> dict[str, Masses]:
        return {name: (top.number, bottom.number) for name, (top, bottom) in self.named.items()}

    @property
    def headings(self) -> dict[Masses, str]:
        """The headings of the columns that a cycle needs."""
        nuclides = [*(x for ratio in self.named.values() for x in ratio), *(x.monitor for x in self.interferences)]
        cups, under = {x.number: x for x in reversed(nuclides)}, self.measured[1]
        if not self.ratios_only:
            return {(mass,): str(cups[mass]) for mass in sorted(cups)}
        columns = [(x, under) for x in cups.values() if x != under][::-1] if self.interferences else self.named.values()
        return {(top.number, bottom.number): f"{top}/{bottom}" for top, bottom in columns}

    @property
    def masses(self) -> dict[str, Nuclide]:
        """Those that the exponential law needs, by the names of their constants."""
        if not self.pair:
            return {}
        own = zip(("M_top", "M_bottom", "M_pair_top", "M_pair_bottom"), (*self.measured, *self.pair), strict=True)
        return dict(own) | {f"M_{n}": n for x in self.interferences for n in (x.nuclide, x.monitor)}

    @property
    def main(self) -> str:
        return "R" if self.pair or self.interferences else "r"

    def _on(self, mass: int) -> list[Interference]:
        return [x for x in self.interferences if x.nuclide.number == mass]

    def _own(self, mass: int, signal: Signal, f: str) -> str:
        """A cup's signal less its interferences, which the mass bias shifts against their monitors."""
        shares = (
            f" - {x.name} * {self._own(x.monitor.number, signal, f)}" + (f" * {x.law}^{f}" if self.pair else "")
            for x in self._on(mass)
        )
        return f"({signal(mass)}{''.join(shares)})" if self._on(mass) else signal(mass)

    def _slope(self, mass: int, signal: Signal, f: str) -> str:
        """The derivative of `_own` by f."""
        terms = []
        for x in self._on(mass):
            inner = f" + {self._slope(x.monitor.number, signal, f)}" if self._on(x.monitor.number) else ""
            terms.append(f"-{x.name} * {x.law}^{f} * ({self._own(x.monitor.number, signal, f)} * ln{x.law}{inner})")
        return f"({' '.join(terms)})" if terms else "0"

    def _signal(self, mass: int) -> str:
        """The name of a net signal. Ratios give it in units of their denominator."""
        under = self.measured[1].number
        return "1" if self.ratios_only and mass == under else signal_of((mass, under) if self.ratios_only else (mass,))

    def _in_cycle(self, mass: int) -> str:
        return self._signal(mass) if self.ratios_only else net_signal(mass)

    def _measured(self, masses: Masses, signal: Signal) -> str:
        return signal_of(masses) if masses in self.headings else " / ".join(map(signal, masses))

    def _corrected(self, masses: Masses, signal: Signal) -> str:
        if not any(map(self._on, masses)):
            return self._measured(masses, signal)
        return " / ".join(self._own(mass, signal, "f") for mass in masses)

    @cached_property
    def steps(self) -> list[Step]:
        """The equations of each cycle."""
        lines = [f"{name} = {self._measured(masses, self._in_cycle)}" for name, masses in self.ratios.items()]
        lines += self._exponent() if self.pair else []
        ratio = self._corrected(self.ratios["r"], self._in_cycle) if self.interferences else "r"
        lines += [f"R = {ratio}" + (f" * {_LAW}^f" if self.pair else "")] if self.main == "R" else []
        return parse_steps("\n".join(lines))

    def _exponent(self) -> list[str]:
        """The equations of f. Where an interference falls on the pair, f and its correction depend on each other."""
        pair = self.ratios["r_pair"]
        if not any(map(self._on, pair)):
            return [f"f = ln({PAIR} / r_pair) / ln{_PAIR_LAW}"]
        lines, f = [], "0"
        for name in (*(f"f{i}" for i in range(1, _NEWTON_STEPS)), "f"):
            top, bottom, up, down = (own(m, self._in_cycle, f) for own in (self._own, self._slope) for m in pair)
            residual = f"{top} * {_PAIR_LAW}^{f} - {PAIR} * {bottom}"
            slope = f"({up} + {top} * ln{_PAIR_LAW}) * {_PAIR_LAW}^{f} - {PAIR} * {down}"
            lines.append(f"{name} = {f} - ({residual}) / ({slope})")
            f = name
        return lines

    def weights(self, names: Collection[str]) -> list[Step]:
        """The steps w_NAME: how ln R changes with a net signal or a true ratio, through f too."""
        signal = self._signal

        def slope(masses: Masses, law: str) -> str:
            own = (f"{self._slope(m, signal, 'f')} / {self._own(m, signal, 'f')}" for m in masses)
            return f"({' - '.join(own)} + ln{law})" if any(map(self._on, masses)) else f"ln{law}"

        text = f"whole = ln({self._corrected(self.ratios['r'], signal)})"
        if pair := self.ratios.get("r_pair"):
            lever = f"lever = {slope(self.ratios['r'], _LAW)} / {slope(pair, _PAIR_LAW)}"
            text = f"{lever}\n{text} - lever * ln({self._corrected(pair, signal)} / {PAIR})"
        *steps, whole = parse_steps(text)
        return [*steps, *(Step(f"w_{name}", whole.partials[name], "") for name in names)] if names else []

    @property
    def warnings(self) -> list[str]:
        found = []
        for x in self.interferences:
            natural = x.nuclide.abundance / x.monitor.abundance if x.monitor.abundance else 0.0
            if natural and abs(x.ratio.value / natural - 1) > _NATURAL_WITHIN:
                found.append(f"{x.name} is given as {x.ratio.value:g}, and in nature it is about {natural:.3g}.")
        if self.interferences and not self.pair:
            advice = "give its ratio as the instrument measures it"
            found.append(f"Without --normalise no mass bias is put on an interference, so {advice}.")
        return found


def uncorrected(cups: Collection[Nuclide], used: Collection[Nuclide], corrected: Collection[Nuclide]) -> list[str]:
    """Advice on how to correct for each element among the run's `cups` with an isotope on one that is `used`."""
    elements = {x.number: x.element for x in cups} | {x.number: x.element for x in used if x.element}
    found = {}
    # The most abundant is the best monitor, unless its cup holds another element.
    for cup in sorted(cups, key=lambda x: (elements[x.number] == x.element, x.abundance, x.number)):
        for own in (Nuclide(x.number, cup.element) for x in used if elements.get(x.number, cup.element) != cup.element):
            if own.abundance and cup.abundance and own not in corrected and own != cup:
                found[own] = f"{own}/{cup}={own.abundance / cup.abundance:.3g}"
    return list(found.values())
