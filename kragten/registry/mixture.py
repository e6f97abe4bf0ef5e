"""K-factors from gravimetric mixtures, for any number of isotopes (Flierl et al. 2020, eq. 2)."""

from string import ascii_uppercase

from kragten.model.fields import Document

NAMES = {f"mixture-k-factors-{n}": n for n in range(2, 13)}


def document(count: int) -> Document:
    """The model file. Material A is enriched in isotope 1, B in 2 and so on; blend AY is measured for Y's isotope."""
    isotopes = range(2, count + 1)
    steps, residuals = [], []
    for i in isotopes:
        y = ascii_uppercase[i - 1]
        steps += [f"a_{y} = m_A{y} * (r{i}_A{y} - r{i}_A)", f"b_{y} = m_{y}A * (r{i}_{y} - r{i}_A{y})"]
        terms = [f"K_{j} * M_{j} * (r{j}_A / a_{y} - r{j}_{y} / b_{y})" for j in isotopes]
        residuals.append(f"0 = M_1 * (1 / a_{y} - 1 / b_{y}) + " + " + ".join(terms))
    return {
        "title": f"K-factors of {count} isotopes from gravimetric mixtures",
        "source": "Flierl, Rienitz, Brewer, Meijer and Steur 2020, doi 10.1039/D0JA00318B, supplement, eq. 2",
        "assumptions": [
            "The masses are those of the pure element in each blend.",
            "The K-factors are the same for all materials and blends.",
            "Eq. 2 is implemented with j running over the isotopes and i fixed by the blend.",
        ],
        "example": "simulated data for an invented element.",
        "equations": "\n".join(steps) + "\n",
        # The system is linear: one Newton step solves it, and a second shows that it did.
        "implicit": [{"equations": "\n".join(residuals) + "\n", "start": {f"K_{j}": 1 for j in isotopes}, "steps": 2}],
        "outputs": {f"K_{j}": {"description": f"K-factor of the ratio {j}/1", "above": 0} for j in isotopes},
        "inputs": _inputs(count),
    }


def _input(value: float, u_rel: float, unit: str, description: str, group: str) -> Document:
    figures = {"value": float(f"{value:.10g}"), "u": float(f"{value * u_rel:.2g}")}
    return {**figures, "unit": unit, "description": description, "group": group, "above": 0}


def _inputs(count: int) -> Document:
    """A simulated element with masses 100, 101, ..., materials enriched to 98 %, and K_j = M_1 / M_j."""
    masses = [100.0 + j for j in range(count)]
    fractions = [[0.98 if j == i else 0.02 / (count - 1) for j in range(count)] for i in range(count)]
    molar = [sum(x * m for x, m in zip(row, masses, strict=True)) for row in fractions]
    inputs = {
        f"M_{j + 1}": _input(m, 0, "g/mol", f"Molar mass of isotope {j + 1}", "molar masses")
        for j, m in enumerate(masses)
    }
    for y, row in zip(ascii_uppercase, fractions, strict=False):
        for j in range(1, count):
            ratio = row[j] / row[0] * masses[j] / masses[0]
            inputs[f"r{j + 1}_{y}"] = _input(ratio, 5e-5, "V/V", f"Measured ratio {j + 1}/1 in {y}", "materials")
    for i, y in enumerate(ascii_uppercase[1:count], 1):
        pairs = zip(fractions[0], fractions[i], strict=True)
        amounts = [0.0102 * a / molar[0] + 0.0099 * b / molar[i] for a, b in pairs]
        ratio = amounts[i] / amounts[0] * masses[i] / masses[0]
        inputs[f"m_A{y}"] = _input(0.0102, 2e-5, "g", f"Mass of A in blend A{y}", "weighing")
        inputs[f"m_{y}A"] = _input(0.0099, 2e-5, "g", f"Mass of {y} in blend A{y}", "weighing")
        inputs[f"r{i + 1}_A{y}"] = _input(ratio, 5e-5, "V/V", f"Measured ratio {i + 1}/1 in blend A{y}", "blends")
    return inputs
