"""Simulated runs of Cu with added Ni, as files or as one table. The masses are those of AME 2020."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

MASSES = {"60Ni": 59.930785, "62Ni": 61.928345, "63Cu": 62.929597, "65Cu": 64.927790}
NICKEL, COPPER = 0.1386, 0.4456
DELTAS = {"ore": 1.25, "brass": -0.4, "leaf": 0.3}
ORDER = ("blank", "std", "ore", "std", "brass", "std", "blank", "leaf", "std", "ore", "std")
BLANK = np.array([0.004, 0.003, 0.012, 0.001])
RATIO, PAIR = {"ratio": "65Cu/63Cu"}, {"ratio": "65Cu/63Cu", "normalise": "62Ni/60Ni=0.1386"}


@dataclass
class Measured:
    number: int
    id: str
    volts: np.ndarray  # a row for each cycle
    footer: dict = field(default_factory=dict)
    header: dict = field(default_factory=dict)
    cups: tuple = tuple(MASSES)

    @property
    def name(self):
        return f"{self.number:03}_{self.id}"

    @property
    def type(self):
        return {"blank": "BLK", "std": "STD"}.get(self.id, "SMP")

    def time(self, cycle=0):
        """The run passes midnight."""
        return datetime(2026, 3, 4, 23) + timedelta(minutes=10 * self.number, seconds=8 * cycle)


def simulated(order=ORDER, cycles=20, noise=2e-5, wander=0.0, matrix=0.0, seed=1):
    """The exponent of the mass bias scatters by `wander` between measurements, and is `matrix` higher in samples."""
    rng, masses, run = np.random.default_rng(seed), np.array([*MASSES.values()]), []
    for number, name in enumerate(order, 1):
        volts = BLANK + 2e-6 * rng.normal(size=(cycles, 4))
        if name != "blank":
            amounts = np.array([4, 4 * NICKEL, 5, 5 * COPPER * (1 + DELTAS.get(name, 0) / 1000)])
            bias = 1.8 + wander * rng.normal() + (0 if name == "std" else matrix)
            level = 1 + 0.01 * rng.normal(size=(cycles, 1))
            volts = volts + level * amounts * (masses / 62) ** bias * (1 + noise * rng.normal(size=(cycles, 4)))
        run.append(Measured(number, name, volts))
    return run


def net_ratios(run):
    """The 65/63 of each cycle, by the measurement's index."""
    found = {}
    for i, one in enumerate(run):
        if one.id == "blank":
            blank = one.volts.mean(axis=0)
        else:
            found[i] = (one.volts[:, 3] - blank[3]) / (one.volts[:, 2] - blank[2])
    return found


def folder_of(run, folder, lead=("Cycle",)):
    """`lead` are the columns that count the rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for one in run:
        header = {"Sample ID": one.id, "Analysis date": f"{one.time():%d.%m.%Y}", "SampleType": one.type}
        header |= {"Analysis time": f"{one.time():%H:%M:%S}", **one.header}
        rows = [[f"{key}: {value}"] for key, value in header.items()] + [[*lead, "Time", *one.cups]]
        for cycle, volts in enumerate(one.volts.tolist(), 1):
            rows.append([*[cycle] * len(lead), f"{one.time(cycle):%H:%M:%S}:000", *volts])
        footer = {"Blank": ["No BLK"] * 4, "Valid Values": [f"{len(one.volts)}({len(one.volts)})"] * 4, **one.footer}
        rows += [["***", key, *[""] * (len(lead) - 1), *entries] for key, entries in footer.items()]
        (folder / f"{one.name}.exp").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    return folder


def table_of(rows, path, delimiter=","):
    path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def cycle_rows(run):
    rows = [["Sample", "Type", "Time", *run[0].cups]]
    for one in run:
        rows += [[one.id, one.type, one.time(i).isoformat(), *volts] for i, volts in enumerate(one.volts.tolist())]
    return rows


def mean_rows(run, scatter=()):
    """A row for each measurement. `scatter` names further columns: "sd" of the ratio, and "n"."""
    rows, ratios = [["ID", "Time", *MASSES, *({"sd": "SD 65Cu/63Cu"}.get(x, x) for x in scatter)]], net_ratios(run)
    for i, one in enumerate(run):
        more = {"sd": ratios[i].std(ddof=1) if i in ratios else "", "n": len(one.volts)}
        rows.append([one.id, f"{one.time():%H:%M}", *one.volts.mean(axis=0).tolist(), *(more[x] for x in scatter)])
    return rows


def deltas(batch):
    return [outputs["delta"].value for _, outputs in batch]


def budget_of(batch, sample):
    [output] = dict(batch)[sample].values()
    return output, {line.input: line.u for line in output.budget}


def warned(batch, *words):
    return any(all(word in text for word in words) for text in batch.warnings)
