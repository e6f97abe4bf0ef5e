"""Simulated runs of Nd with Sm in it. The masses are those of AME 2020."""

import numpy as np

from tests.runs.copper import Measured

MASSES = {"143Nd": 142.909820, "144Nd": 143.910093, "146Nd": 145.913123, "147Sm": 146.914904}
SM_144, SAMARIUM, PAIR = 143.912006, 0.20504, 0.7219
TRUE = {"std": 0.512115, "basalt": 0.512985, "garnet": 0.513400, "apatite": 0.511350}
MONITOR = {"std": 1e-6, "basalt": 0.002, "garnet": 2.0, "apatite": 0.15}  # 147Sm/144Nd
ORDER = ("blank", "std", "basalt", "std", "garnet", "blank", "std", "apatite", "std", "basalt", "blank", "std")
BLANK = np.array([4e-4, 6e-4, 5e-4, 2e-4])
FLAGS = {"ratio": "143Nd/144Nd", "normalise": f"146Nd/144Nd={PAIR}", "interference": f"144Sm/147Sm={SAMARIUM}"}
SCALED = FLAGS | {"set": {"R_ref": (TRUE["std"], 0)}}


def simulated(order=ORDER, cycles=12, noise=1e-5, baseline=2e-6, samarium=SAMARIUM, cup=1.0, jumps=0.0, seed=1):
    """The cup of 143 has the gain `cup`, which `jumps` between measurements. `baseline` is each cup's noise in V."""
    rng, masses, run = np.random.default_rng(seed), np.array([*MASSES.values()]), []
    for number, name in enumerate(order, 1):
        volts = BLANK + baseline * rng.normal(size=(cycles, 4))
        if name != "blank":
            bias = 1.7 + 0.05 * rng.normal() + 0.01 * rng.normal(size=(cycles, 1))
            monitor = MONITOR[name] * (1 + 0.02 * rng.normal(size=cycles))
            amounts = np.column_stack(
                np.broadcast_arrays(TRUE[name] * cup * (1 + jumps * rng.normal()), 1, PAIR, monitor)
            )
            ions = amounts * (masses / 144) ** bias
            ions[:, 1] += samarium * monitor * (SM_144 / 144) ** bias[:, 0]
            volts = volts + 5 * ions * (1 + noise * rng.normal(size=(cycles, 4)))
        run.append(Measured(number, name, volts, cups=tuple(MASSES)))
    return run


def ratio_rows(run):
    """Each cycle's net signals over that of mass 144."""
    rows = [["ID", "Cycle", "143Nd/144Nd", "146Nd/144Nd", "147Sm/144Nd"]]
    for one in (one for one in run if one.id != "blank"):
        rows += [[one.id, i, *(net[[0, 2, 3]] / net[1]).tolist()] for i, net in enumerate(one.volts - BLANK, 1)]
    return rows


def true_ratios(order=ORDER):
    return [TRUE[name] for name in order if name not in ("blank", "std")]


def ratios(batch):
    return [outputs["R"].value for _, outputs in batch]
