"""A simulated run of Sr with added Zr, whose true ratios are known."""

import random
from collections.abc import Iterator

TRUE_RATIOS = {"seawater": 0.70918, "basalt": 0.70350, "tooth": 0.71250}
STANDARD = 0.71034
ORDER = ("blank", "SRM987", "wash", "blank", "seawater", "SRM987", "basalt", "SRM987", "blank", "tooth", "SRM987")
MASSES = {"85Rb": 84.911789736, "86Sr": 85.909260725, "87Sr": 86.908877495, "88Sr": 87.905612254}
MASSES |= {"90Zr": 89.90469876, "91Zr": 90.90564022}
CYCLES = 20
SPIKE = "seawater", 7  # the cycle with a spike at mass 87
_RB_87 = 86.909180529
_BLANK = (2e-5, 2e-4, 1e-4, 9e-4, 3e-4, 7e-5)


def simulated_run() -> Iterator[tuple[str, list[list[float]]]]:
    """Each measurement's ID, and the voltages of its cycles."""
    generator = random.Random(987)
    for number, name in enumerate(ORDER, 1):
        cycles = [_voltages(generator, name, 1.8 + 0.001 * number) for _ in range(CYCLES)]
        cycles[SPIKE[1] - 1][2] *= 1.002 if name == SPIKE[0] else 1
        yield name, cycles


def _noise(generator: random.Random) -> float:
    return sum(generator.random() for _ in range(12)) - 6


def _voltages(generator: random.Random, name: str, bias: float) -> list[float]:
    common = _noise(generator)
    blank = [b * (1 + 0.04 * common) + 4e-6 * _noise(generator) for b in _BLANK]
    if name in ("blank", "wash"):
        return blank
    bias += 0.002 * _noise(generator)
    amounts = [0.002, 1.0, TRUE_RATIOS.get(name, STANDARD), 8.37861, 9.0, 9.0 * 0.21814]
    signal = [n * (mass / MASSES["86Sr"]) ** bias for n, mass in zip(amounts, MASSES.values(), strict=True)]
    signal[2] += 0.002 * 0.38571 * (_RB_87 / MASSES["86Sr"]) ** bias
    level = 0.7 * (1 + 0.01 * _noise(generator))
    return [level * s * (1 + 2.5e-5 * _noise(generator)) + b for s, b in zip(signal, blank, strict=True)]
