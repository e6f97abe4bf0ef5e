"""Masses 48 and 49 of CO2, against a count of the molecules."""

from itertools import product

import pytest

import kragten

CARBON, OXYGEN = (12.0, 13.00335483521), (15.9949146196, 16.9991317566, 17.9991596128)
NATURAL = (0.0108, 0.00038, 0.00205)


def atoms(R13, R17, R18):
    return [x / (1 + R13) for x in (1, R13)], [x / (1 + R17 + R18) for x in (1, R17, R18)]


def ratios(carbon, oxygen):
    shares = dict.fromkeys(range(44, 50), 0.0)
    for c, first, second in product(range(2), range(3), range(3)):
        shares[44 + c + first + second] += carbon[c] * oxygen[first] * oxygen[second]
    return {mass: share / shares[44] for mass, share in shares.items()}


def blend(*gases):
    """Of one gram each."""
    amounts = [1 / sum(x * M for x, M in zip((*c, *o, *o), CARBON + OXYGEN * 2, strict=True)) for c, o in gases]
    return [
        [sum(n * x for n, x in zip(amounts, own, strict=True)) for own in zip(*kind, strict=True)]
        for kind in zip(*gases, strict=True)
    ]


def test_the_ratios_go_up_to_49():
    want = ratios(*atoms(0.0112, 0.01022461 * 0.0021**0.528, 0.0021))
    found = kragten.budget("co2-ratios", {"R45": (want[45], 1e-7), "R46": (want[46], 1e-7)})
    assert [found[f"R{mass}"].value for mass in (47, 48, 49)] == pytest.approx(
        [want[m] for m in (47, 48, 49)], rel=1e-9
    )


@pytest.mark.parametrize("labelled", [(79.6, 0.00998, 0.0136), (80.0, 0.3, 20.0)])
@pytest.mark.parametrize("masses", [(45, 47, 48), (45, 46, 49)])
def test_k_factors_from_mass_48_or_49(masses, labelled):
    factors, gases = {mass: 0.96 ** (mass - 44) for mass in masses}, {"A": atoms(*NATURAL), "B": atoms(*labelled)}
    gases["AB"] = blend(*gases.values())
    inputs = {f"r{m}_{name}": (ratios(*gas)[m] / factors[m], 0) for name, gas in gases.items() for m in masses}
    found = kragten.budget(f"co2-k-factors-{masses[-1]}", inputs | {"m_A": (1, 1e-5), "m_B": (1, 1e-5)})
    assert {mass: found[f"K{mass}"].value for mass in masses} == pytest.approx(factors, rel=1e-7)
    assert found["R18_B"].value == pytest.approx(labelled[2], rel=1e-7)
