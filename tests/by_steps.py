"""Kragten's u for the reference cases whose source gives only the GUM's, in 50 digits and with nothing from kragten.

Each input is stepped by its u, and the changes are added in quadrature, with their correlations (Kragten 1994).
"""

from itertools import combinations

from mpmath import MPContext

mp = MPContext()
mp.dps = 50
R3, R6 = mp.sqrt(3), mp.sqrt(6)


def stepped(f, *inputs, r=None, part=1):
    """`inputs` are pairs of a value and its u. `r` has correlations by pairs of places. A step is `part` · u."""
    x = [mp.mpf(value) for value, _ in inputs]
    changes = [(f(*x[:i], x[i] + part * u, *x[i + 1 :]) - f(*x)) / part for i, (_, u) in enumerate(inputs)]
    crosses = (2 * own * changes[i] * changes[j] for (i, j), own in (r or {}).items())
    return float(mp.sqrt(mp.fsum(change**2 for change in changes) + mp.fsum(crosses)))


def rss(*parts):
    return mp.sqrt(mp.fsum(mp.mpf(part) ** 2 for part in parts))


def impedance(f):
    """GUM H.2: the means of five simultaneous observations."""
    columns = (
        [5.007, 4.994, 5.005, 4.99, 4.999],
        [0.019663, 0.019639, 0.01964, 0.019685, 0.019678],
        [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    )
    means = [mp.fsum(column) / 5 for column in columns]
    deviations = [[x - mean for x in column] for column, mean in zip(columns, means, strict=True)]
    sizes = [rss(*own) for own in deviations]
    r = {(i, j): mp.fdot(deviations[i], deviations[j]) / sizes[i] / sizes[j] for i, j in combinations(range(3), 2)}
    return stepped(f, *((mean, size / mp.sqrt(20)) for mean, size in zip(means, sizes, strict=True)), r=r)


def off_a_line_with_known_u():
    y, weights = mp.matrix([3.2, 4.3, 7.6, 8.6, 11.7, 12.8]), mp.diag([4, 4, 4, 1, 1, 1])
    design = mp.matrix([[1, x] for x in range(1, 7)])
    v = (design.T * weights * design) ** -1
    a, b = v * design.T * weights * y
    inputs = (a, mp.sqrt(v[0, 0])), (b, mp.sqrt(v[1, 1])), (10.5, 0.1)
    correlation = {(0, 1): v[0, 1] / mp.sqrt(v[0, 0] * v[1, 1])}
    return stepped(lambda a, b, r: (r - a) / b, *inputs, r=correlation, part=mp.mpf("0.001"))  # as docs/curves.md says


def titration(f, *inputs):
    """QUAM A2 and A3. `f` takes the amount of KHP in mmol, and then the `inputs`."""
    khp = [(0.3888, rss(0.00015, 0.00015) / R3), (1, 0.0005 / R3)]
    weights = [(12.0107, 0.0008 / R3), (1.00794, 0.00007 / R3), (15.9994, 0.0003 / R3), (39.0983, 0.0001 / R3)]
    return stepped(
        lambda m, p, c, h, o, k, *rest: f(1000 * m * p / (8 * c + 5 * h + 4 * o + k), *rest), *khp, *weights, *inputs
    )


def volume(value, tolerance, degrees, divisor=R3):
    return value, rss(tolerance / R6, value * 2.1e-4 * degrees / divisor)


def gauge_block(length, d0, d1, d2, alpha, theta, delta, d_alpha, d_theta):
    return length + d0 + d1 + d2 - length * (d_alpha * (theta + delta) + alpha * d_theta)


KRAGTEN_U = {
    "curve-known-u": {"y": off_a_line_with_known_u()},
    "ea-s4": {
        "l_X": stepped(
            lambda length, dl, c, dt, d_alpha, theta, v: length + dl + c - 50 * (11.5e-6 * dt + d_alpha * theta) - v,
            *[(50.00002, rss(15e-6, 30e-6 / R6)), (-94e-6, 12e-6 / mp.sqrt(5)), (0, 32e-6 / R3), (0, 0.05 / R3)],
            *[(0, 2e-6 / R6), (0, 0.5 / R3), (0, 6.7e-6 / R3)],
        )
    },
    "gum-h1": {
        "l": stepped(
            gauge_block,
            *[(50000623, 25), (215, 5.8), (0, 3.9), (0, 6.7), (1.15e-5, 2e-6 / R3), (-0.1, 0.2)],
            *[(0, 0.5 / mp.sqrt(2)), (0, 1e-6 / R3), (0, 0.05 / R3)],
        )
    },
    "gum-h2": {
        "R": impedance(lambda v, i, phi: v / i * mp.cos(phi)),
        "X": impedance(lambda v, i, phi: v / i * mp.sin(phi)),
        "Z": impedance(lambda v, i, phi: v / i),
    },
    "jcgm101-mass": {
        "dm": stepped(
            lambda m, dm, air, w, r: (m + dm) * (1 + (air - 1.2) * (1 / w - 1 / r)) - 100000,
            *[(100000, 0.05), (1.234, 0.02), (1.2, 0.1 / R3), (8000, 1000 / R3), (8000, 50 / R3)],
        )
    },
    "quam-a2": {"c": titration(lambda n, rep, v: rep * n / v, (1, 0.0005), volume(18.64, 0.03, 3, 1.96))},
    "quam-a3": {
        "c": titration(
            lambda n, rep, v1, v2, acid: rep * n * v2 / (v1 * acid),
            *[(1, 0.001), volume(18.64, 0.03, 4), volume(14.89, 0.03, 4), volume(15, 0.02, 4)],
        )
    },
    "trap-exact-input": {"y": stepped(lambda a, b: a * b, (3, 0), (2, 0.1), r={(0, 1): 0.5})},
    "trap-names": {
        "y": stepped(lambda e, i, n, s, g, m, big: (e * i / n + s) * g - m / big, *((x + 1.5, 0.01) for x in range(7)))
    },
    "trap-precedence": {
        "y": stepped(
            lambda a, b, c: -(a**2) + b ** (c**2) - (a - b) / (a / c) + a**-b, *((x, 0.01) for x in (3, 2, 1.5))
        )
    },
    "trap-shared-input": {"y": stepped(lambda x, c, a: 6 * a * x / (2 * a + c * x), (8, 2), (11, 0.2), (5, 0.15))},
}
# These are linear in their inputs, so a step of any size gives the GUM's u, which their sources have.
LINEAR = {
    *("ea-s2", "jcgm101-additive", "mean-by-day", "nist-noint1", "nist-norris", "nist-pontius"),
    *("curve-origin", "curve-quadratic", "curve-quam-a5", "curve-sample-less-blank", "curve-weighted"),
    *("trap-difference", "trap-full-correlation", "trap-same-input-twice", "trap-scales"),
}
