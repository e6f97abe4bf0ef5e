"""sr-internal as a user of GTC or of plain NumPy would write it. Run by the benchmark, each in its own process."""

import csv
import math
import sys

INPUTS = {
    "int85": (0.002002956, 0), "int86": (0.6559347, 0), "int87": (0.4767259922, 0), "int88": (5.728938555, 0),
    "blk85": (2.1e-5, 1.3e-5), "blk86": (1.9e-4, 2e-5), "blk87": (7.4e-5, 1.5e-5), "blk88": (8.1e-4, 4.4e-5),
    "P85_86": (0, 1.6e-5), "P87_86": (0, 5.5e-5), "P88_86": (0, 6e-4), "R_std": (0.7103312923, 2.1e-5),
    "R88_86_ref": (8.37861, 0), "R87_85_Rb": (0.38571, 0.000224), "R87_86_cert": (0.71034, 0),
}  # fmt: skip
PAIRS = {("blk86", "blk87"): 0.72, ("blk86", "blk88"): 0.8, ("blk87", "blk88"): 0.91, ("P87_86", "P88_86"): 0.5}


def ratio(x, log):
    net86 = x["int86"] - x["blk86"]
    f = log(x["R88_86_ref"] / ((x["int88"] - x["blk88"]) / net86 + x["P88_86"])) / math.log(87.905612254 / 85.909260725)
    rb = (x["int85"] - x["blk85"]) * x["R87_85_Rb"] * (84.911789736 / 86.909180529) ** f
    net = (x["int87"] - x["blk87"]) / net86 + x["P87_86"] - (rb / net86 + x["P85_86"])
    return net * (86.908877495 / 85.909260725) ** f * x["R87_86_cert"] / x["R_std"]


def by_gtc(inputs):
    import GTC

    x = {name: GTC.ureal(value, u, independent=False) if u else value for name, (value, u) in inputs.items()}
    for (a, b), r in PAIRS.items():
        GTC.set_correlation(r, x[a], x[b])
    return ratio(x, GTC.log)


def gtc_budget():
    print(repr(by_gtc(INPUTS)))


def gtc_batch(source, target):
    with open(source) as rows, open(target, "w") as out:
        for row in csv.DictReader(rows):
            own = {n: (float(row.get(n, v)), float(row.get(f"u({n})", u))) for n, (v, u) in INPUTS.items()}
            y = by_gtc(own)
            out.write(f"{row['sample']},{y.x},{y.u}\n")


def numpy_monte_carlo(trials):
    import numpy as np

    names = [name for name, (_, u) in INPUTS.items() if u]
    matrix = np.array([[PAIRS.get((a, b), PAIRS.get((b, a), a == b)) for b in names] for a in names], float)
    deviates = np.linalg.cholesky(matrix) @ np.random.default_rng(1).standard_normal((len(names), int(trials)))
    x = {name: value for name, (value, _) in INPUTS.items()}
    y = ratio(x | {name: x[name] + INPUTS[name][1] * z for name, z in zip(names, deviates, strict=True)}, np.log)
    print(y.mean(), y.std(), np.quantile(y, [0.025, 0.975]))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
