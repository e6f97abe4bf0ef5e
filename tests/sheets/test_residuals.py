"""What the standards say of their weights and of each other: in Python, in a model's workbook and in the template."""

import numpy as np
import pytest
from scipy import stats

import kragten
from kragten.readers.workbooks import open_book
from tests.curves import curve_file
from tests.support import ROOT, Lazily, complaints, edited, mostly_long, through_libreoffice

LEVELS = np.repeat([0.5, 1, 5, 10, 50, 100], 3)
NOISE = np.random.default_rng(1).standard_normal(len(LEVELS))
EVEN = 10 * LEVELS + 0.1 * NOISE
WITH_ZERO = np.array([0, 1, 2, 5, 10, 20.0]), np.array([0.02, 1.05, 1.96, 5.1, 9.8, 20.3])
# The standards, their weights, and what the workbooks and Python say. The first standard is row 1.
CASES = {
    "even": (LEVELS, EVEN, "none", "", ""),
    "constant RSD": (LEVELS, 10 * LEVELS * (1 + 0.02 * NOISE), "none", "with weights 1/x²", 'weights = "1 / x^2"'),
    "counts": (LEVELS, 10 * LEVELS + 0.1 * LEVELS**0.5 * NOISE, "none", "with weights 1/x", 'weights = "1 / x"'),
    "rightly weighted": (LEVELS, 10 * LEVELS * (1 + 0.02 * NOISE), "1/x²", "", ""),
    "weighted in vain": (LEVELS, EVEN, "1/x²", "with no weights", "a fit with no weights"),
    "one response off": (LEVELS, EVEN - 3 * (np.arange(18) == 10), "none", "row {11} lies far", "(row 11) lies far"),
    "one standard off": (LEVELS, EVEN - 30 * (LEVELS == 5), "none", "row {7} lies far", "(row 7, row 8, row 9) lies"),
    "a zero under 1/x": (*WITH_ZERO, "1/x", "", ""),
    "a zero under 1/x²": (*WITH_ZERO, "1/x²", "", ""),
}
RESPONSE = 7.0


def model_of(folder, x, y, weights):
    more = "max_rows = 20\n" + (f'weights = "{weights}"' if weights != "none" else "")
    read = f'c = {{ read = "A", against = "x", responses = [{RESPONSE}] }}'
    return curve_file(folder, "line", more, read, "y = c", x=x.tolist(), A=y.tolist())


def by_polyfit(x, y, weights):
    """The reading and its u, r², and each standard as it reads back."""
    power, lowest = ["none", "1/x", "1/x²"].index(weights), x[x > 0].min()
    w = np.maximum(x, lowest) ** -power
    (b, a), covariance = np.polyfit(x, y, 1, w=w**0.5, cov=True)
    squares, c = w @ (y - a - b * x) ** 2, (RESPONSE - a) / b
    u = (squares / (len(x) - 2) * max(c, lowest) ** power + [c, 1] @ covariance @ [c, 1]) ** 0.5 / b
    return [c, u], 1 - squares / (w @ (y - np.average(y, weights=w)) ** 2), (y - a) / b


@pytest.mark.parametrize("case", CASES)
def test_in_python(tmp_path, case):
    x, y, weights, _, said = CASES[case]
    found, (figures, r_squared, back) = kragten.budget(model_of(tmp_path, x, y, weights)), by_polyfit(x, y, weights)
    assert [found["y"].value, found["y"].u] == pytest.approx(figures)
    assert [said in text for text in found.warnings] == [True] * bool(said)
    [curve] = found.to_dict()["curves"]
    assert curve["r_squared"] == pytest.approx(r_squared, abs=1e-12)
    deviations = [pytest.approx(b / a - 1, abs=1e-9) if a else None for a, b in zip(x, back, strict=True)]
    assert [standard["deviation"] for standard in curve["standards"]] == deviations
    assert f"r² = {r_squared:.6f}" in str(found)


def test_r_squared_is_nists_through_the_origin(tmp_path):
    read = 'c = { read = "A", against = "x", responses = [135] }'
    model = curve_file(tmp_path, "origin", "", read, "y = c", x=list(range(60, 71)), A=list(range(130, 141)))
    assert kragten.budget(model).to_dict()["curves"][0]["r_squared"] == pytest.approx(0.999365492298663, abs=1e-14)


def test_a_point_is_far_off_from_the_critical_value_on(tmp_path):
    """Its studentised residual is its distance from the line through the others, over the u of that prediction."""
    x, y = np.arange(1.0, 9), np.arange(1.0, 9) + 0.01 * NOISE[:8]
    others = np.delete(x, 3), np.delete(y, 3)
    line, covariance = np.polyfit(*others, 1, cov=True)
    variance = np.sum((others[1] - np.polyval(line, others[0])) ** 2) / 5 + [4, 1] @ covariance @ [4, 1]
    for part, is_far in ((0.99, False), (1.01, True)):
        y[3] = np.polyval(line, 4) + part * stats.t.isf(0.01 / 16, 5) * variance**0.5
        assert ("lies far" in str(kragten.budget(model_of(tmp_path, x, y, "none")))) == is_far


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """Each case in a model's workbook and in calibration.xlsx, as LibreOffice works them out."""

    def both(case):
        (x, y, weights, _, _), folder = CASES[case], tmp_path_factory.mktemp("residuals")
        kragten.write_sheet(model_of(folder, x, y, weights), folder / "stored.xlsx")
        cells = {f"Standards!{c}{row}": float(n) for c, own in (("A", x), ("B", y)) for row, n in enumerate(own, 6)}
        cells |= {"Curve!D6": weights, "Curve!D8": 0, "Samples!A6": "s", "Samples!B6": RESPONSE}
        template = edited(ROOT / "templates/calibration.xlsx", folder / "template.xlsx", cells)
        return through_libreoffice([edited(folder / "stored.xlsx", folder / "model.xlsx"), template], folder)

    return Lazily(CASES, both)


@pytest.mark.parametrize("case", mostly_long(CASES, "constant RSD"))
def test_in_both_workbooks(recalculated, case):
    x, y, weights, shown, _ = CASES[case]
    figures, r_squared, back = by_polyfit(x, y, weights)
    places = ("Data!B3", 6, ("value_y", "u_y")), ("Curve!A2", 5, ("Samples!O6", "Samples!P6"))
    for path, (line, header, results) in zip(recalculated[case], places, strict=True):
        book = open_book(path)

        def stored(address, book=book):
            return book.stored[book.area(address).first]

        assert [stored(address) for address in results] == pytest.approx(figures)
        assert stored(line).endswith(shown.format(*range(header, 99)).replace("far", "far off the curve") or "ok")
        assert stored("Deviations!A2") == f"r² = {r_squared:.6f}"
        assert [stored(f"Deviations!D{row}") for row in range(5, 5 + len(x))] == pytest.approx(back)
        assert any(stored(f"Deviations!F{row}") for row in range(5, 5 + len(x))) == ("far" in shown)
        assert kragten.check_workbook(path).ok
        assert not [finding for finding in complaints(kragten.audit_workbook(path)) if finding.severity == "error"]


def test_a_standard_at_zero_with_a_weight_of_its_own_limits_no_response(tmp_path):
    x, y = WITH_ZERO[0], np.array([0.02, 0.95, 1.96, 5.1, 9.8, 20.3])
    found = kragten.budget(model_of(tmp_path, x, y, "1 / (A + 0.01)"), set=["c.responses=0.019"])["y"]
    (b, a), covariance = np.polyfit(x, y, 1, w=(y + 0.01) ** -0.5, cov=True)
    variance, c = np.sum((y - a - b * x) ** 2 / (y + 0.01)) / 4, (0.019 - a) / b
    assert found.u == pytest.approx((variance * (max(0.019, a) + 0.01) + [c, 1] @ covariance @ [c, 1]) ** 0.5 / b)
