"""A repair must be right where its term is too small to show in u, since tomorrow's numbers may make it large."""

import math

import pytest

from tests.audit.sheets import audit, grid
from tests.support import complaints

RATE = grid(1, "N | 336569\nA | 350665 | 9000\nt | 2.5 | 0.3\nRate | =B1/B2/B3")
OTHERS = "(C2*B1/B2^2/B3)^2+(C3*B1/B2/B3^2)^2"


@pytest.mark.parametrize("u", [0.05, 0.5, 50, 5000])
@pytest.mark.parametrize(
    "term", ["(C1/B3)^2", "(C1/B2)^2*1E12", "(C1*B2/B3)^2", "C1/B2/B3", "(C1/B2/B3)^3", "C1/B2^2/B3^2", "-(C1/B2/B3)^2"]
)
def test_it_gives_the_gums_figure_with_a_larger_u_too(tmp_path, term, u):
    report = audit(tmp_path, RATE | {"C1": u, "C4": f"=SQRT({term}+{OTHERS})".replace("(-(", "(0-(")})
    assert report.budgets[0].status != "passed"
    for repair in (finding.repair for finding in complaints(report) if finding.repair):
        [budget] = audit(tmp_path, RATE | {"C1": 40000, "C4": repair["formula"]}).budgets
        exact = 336569 / 350665 / 2.5 * math.hypot(40000 / 336569, 9000 / 350665, 0.12)
        assert budget.u_sheet == pytest.approx(exact), repair
