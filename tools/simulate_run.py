"""A simulated Neptune run of Sr with added Zr, whose true ratios are known."""

import random
from datetime import datetime, timedelta

TRUE_RATIOS = {"seawater": 0.70918, "basalt": 0.70350, "tooth": 0.71250}
STANDARD = 0.71034
ORDER = ("blank", "SRM987", "wash", "blank", "seawater", "SRM987", "basalt", "SRM987", "blank", "tooth", "SRM987")
MASSES = {"85Rb": 84.911789736, "86Sr": 85.909260725, "87Sr": 86.908877495, "88Sr": 87.905612254}
MASSES |= {"90Zr": 89.90469876, "91Zr": 90.90564022}
RB_87 = 86.909180529
BLANK = (2e-5, 2e-4, 1e-4, 9e-4, 3e-4, 7e-5)
CYCLES = 20


def run_files():
    """The content of each file, by name."""
    rng = random.Random(987)
    return {f"{i:03}_{name}.exp": _file(rng, i, name).encode() for i, name in enumerate(ORDER, 1)}


def _noise(rng):
    return sum(rng.random() for _ in range(12)) - 6


def _voltages(rng, name, beta):
    common = _noise(rng)
    blank = [b * (1 + 0.04 * common) + 4e-6 * _noise(rng) for b in BLANK]
    if name in ("blank", "wash"):
        return blank
    beta += 0.002 * _noise(rng)
    amounts = [0.002, 1.0, TRUE_RATIOS.get(name, STANDARD), 8.37861, 9.0, 9.0 * 0.21814]
    signal = [n * (mass / MASSES["86Sr"]) ** beta for n, mass in zip(amounts, MASSES.values(), strict=True)]
    signal[2] += 0.002 * 0.38571 * (RB_87 / MASSES["86Sr"]) ** beta
    level = 0.7 * (1 + 0.01 * _noise(rng))
    return [level * s * (1 + 2.5e-5 * _noise(rng)) + b for s, b in zip(signal, blank, strict=True)]


def _file(rng, number, name):
    start = datetime(2026, 1, 15, 9) + timedelta(minutes=6 * number)
    kind = {"blank": "BLK", "wash": "BLK", "SRM987": "STD"}.get(name, "SMP")
    lines = [
        "Neptune Analysis Data Report",
        f"Filename: D:\\Data\\{number:03}_{name}.dat",
        f"Sample ID: {name}",
        f"Run number: {number}",
        f"Analysis date: {start:%d.%m.%Y}",
        f"Analysis time: {start:%H:%M:%S}",
        "Comment: simulated data",
        f"SampleType: {kind}",
        "",
        "\t".join(["Cycle", "Time", *MASSES, "87Sr/86Sr (1)"]),
    ]
    for cycle in range(1, CYCLES + 1):
        voltages = _voltages(rng, name, 1.8 + 0.001 * number)
        spike = name == "seawater" and cycle == 7
        voltages[2] *= 1.002 if spike else 1
        ratio = f"{'X' * spike}{voltages[2] / voltages[1]:.7e}"
        time = f"{start + timedelta(seconds=8 * cycle):%H:%M:%S}:000"
        lines.append("\t".join([str(cycle), time, *(f"{v:.7e}" for v in voltages), ratio]))
    lines.append("\t".join(["***", "Valid Values", *[f"{CYCLES}({CYCLES})"] * 7]))
    return "\r\n".join(lines) + "\r\n"
