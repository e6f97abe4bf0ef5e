"""Calibration curves for the tests, and their figures by other means than ours."""

import math

import numpy as np
from scipy.optimize import brentq, least_squares

from tests.support import model_file

POWERS = {"line": [0, 1], "origin": [1], "quadratic": [0, 1, 2]}
X = [1, 1, 2, 5, 5, 10, 20, 40]
Y = [1.13, 0.98, 2.11, 5.02, 5.21, 9.78, 20.3, 39.6]
U_Y = [0.06, 0.08, 0.08, 0.1, 0.1, 0.2, 0.25, 0.5]
U_X = [0, 0.01, 0.03, 0.05, 0.05, 0.1, 0.2, 0.3]
CADMIUM = (
    [x for x in (0.1, 0.3, 0.5, 0.7, 0.9) for _ in range(3)],
    [0.028, 0.029, 0.029, 0.084, 0.083, 0.081, 0.135, 0.131, 0.133, 0.180, 0.181, 0.183, 0.215, 0.230, 0.216],
)  # QUAM A5
WEIGHTINGS = {
    "none": "",
    "1/x²": 'weights = "1 / x^2"',
    "1/y": 'weights = "1 / A"',
    "a column": 'weights = "1 / uA^2"',
    "u_y": 'u_y = "uA"',
    "u_x": 'u_y = "uA"\nu_x = "ux"',
}
SAMPLE, BLANK = [7.4, 7.55], [1.6]
READINGS = f"""
c = {{ read = "A", against = "x", responses = {SAMPLE} }}
b = {{ read = "A", against = "x", responses = {BLANK} }}
s = {{ slope = "A", against = "x" }}
"""


def curve_file(folder, fit="line", more="", inputs=READINGS, equations="y = c - b + s", **columns):
    columns = columns or {"x": X, "A": Y, "uA": U_Y, "ux": U_X}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    named = ", ".join(f"{name} = {{}}" for name in columns)
    return model_file(
        folder, equations, inputs, f'[data]\ncolumns = {{ {named} }}\nrows = {rows}\nfit = "{fit}"\n{more}'
    )


class ByScipy:
    """A general minimiser fits powers of x, and with u(x) each point's true x too. A root finder reads the curve."""

    def __init__(self, fit, weighting="none", x=X, y=Y):
        self.x, y, self.powers, self.weighting = np.array(x, float), np.array(y), np.array(POWERS[fit]), weighting
        self.sd = np.array(U_Y) if weighting in ("a column", "u_y", "u_x") else self._sd(self.x, y) + 0 * y
        count, u_x = len(self.powers), np.array(U_X) if weighting == "u_x" else 0 * y

        def residuals(unknown):
            moves = unknown[count:]
            return np.concatenate([(y - self._curve(unknown[:count], self.x + moves * u_x)) / self.sd, moves])

        found = least_squares(residuals, np.zeros(count + len(y)), "cs", xtol=1e-15, ftol=1e-15, gtol=1e-15)
        is_known = weighting in ("u_y", "u_x")
        self.dof = math.inf if is_known else len(y) - count
        self.variance = 1 if is_known else 2 * found.cost / self.dof
        self.coefficients = found.x[:count]
        self.covariance = np.linalg.inv(found.jac.T @ found.jac)[:count, :count] * self.variance

    def _sd(self, x, y):
        return {"none": 1, "1/x": x**0.5, "1/x²": x, "1/y": y**0.5, "1/y²": y}[self.weighting]

    def _curve(self, coefficients, x):
        return np.power.outer(x, self.powers) @ coefficients

    def slope(self, x):
        return (self.powers * x ** np.maximum(self.powers - 1, 0)) @ self.coefficients

    def read(self, responses):
        """x, its gradient by the coefficients, and its variance from the responses."""
        mean = np.mean(responses)
        x = brentq(
            lambda x: self._curve(self.coefficients, x) - mean, -self.x.max() / 2, 1.5 * self.x.max(), xtol=1e-15
        )
        if self.weighting in ("a column", "u_y", "u_x"):
            levels = sorted(set(self.x))
            sd = np.interp(x, levels, [np.sqrt(np.mean(self.sd[self.x == level] ** 2)) for level in levels])
        else:
            held = max(x, self.x.min())
            sd = self._sd(held, self._curve(self.coefficients, held))
        return x, -(x**self.powers) / self.slope(x), self.variance * (sd / self.slope(x)) ** 2 / len(responses)

    def reading(self, responses):
        x, gradient, own = self.read(responses)
        return x, math.sqrt(gradient @ self.covariance @ gradient + own)

    def result(self, sample=SAMPLE, blank=BLANK):
        """Of y = c − b + s."""
        (c, by_c, own_c), (b, by_b, own_b) = self.read(sample), self.read(blank)
        gradient = by_c - by_b + (self.powers == 1)
        return c - b + self.slope(0.0), math.sqrt(gradient @ self.covariance @ gradient + own_c + own_b)
