"""The special functions that stand in for SciPy's, against those."""

import itertools
import math
import re

import numpy as np
import pytest
import scipy.special

from kragten.special import fallback
from tests.support import ROOT

DOFS = [1, 2, 3, 4.7, 9, 30, 199, 201, 5000, 1e5]
SHAPES = [0.001, 0.3, 1, 2.5, 40, 101, 3000]
LEVELS = [0, 1e-30, 1e-6, 0.01, 0.3, 0.5, 0.7, 0.97725, 0.999995, 1]
SIZES = [0, 1e-9, 0.02, 0.9, 1, 2.6, 45, 3100, 1e7, math.inf]
ORDERS, PLACES = [0, 1, 2, 17], [-2.5, 0, 0.01, 1.5, 30, 400]
CASES = {
    "ndtr": [[-37, -8, -1, 0, 0.3, 5, math.inf]],
    "stdtr": [[*DOFS, 1e10, math.inf], [-1e8, -40, -2, -1e-3, 0, 0.7, 3, math.inf]],
    "stdtrit": [[*DOFS, 1e10], LEVELS[1:5] + LEVELS[6:-1]],
    "betaln": [SHAPES, SHAPES],
    "betainc": [SHAPES, SHAPES, LEVELS],
    "betaincinv": [SHAPES[1:], SHAPES[1:], LEVELS],
    "fdtr": [DOFS[::2], DOFS[1::2], SIZES[:-1]],
    "fdtrc": [DOFS[::2], DOFS[1::2], SIZES[:-1]],
    "fdtri": [DOFS[::2], DOFS[1::2], LEVELS],
    "gammainc": [SHAPES, SIZES],
    "gammaincc": [SHAPES, SIZES],
    "gammaincinv": [SHAPES, LEVELS],
    "chdtr": [DOFS, SIZES],
    "chdtrc": [DOFS, SIZES],
    "chdtri": [DOFS, LEVELS],
    "xlogy": [[-1, 0, 2.5], [0, 0.3, 7]],
    "xlog1py": [[-1, 0, 2.5], [-1, -1e-20, 7]],
    **dict.fromkeys(("iv", "jv", "kv", "yv"), (ORDERS, PLACES)),
}


@pytest.mark.parametrize("name", CASES)
def test_it_equals_scipy(name):
    arguments = np.array(list(itertools.product(*CASES[name]))).T
    ours, theirs = (getattr(source, name)(*arguments) for source in (fallback, scipy.special))
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-290)


def test_every_function_that_the_package_calls_is_compared():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "kragten").rglob("*.py"))
    assert set(re.findall(r"\bspecial\.(\w+)\(", source)) | {"iv", "jv", "kv", "yv"} == set(CASES)
    assert not re.search(r"(?m)^\s*(from|import) scipy", source)


@pytest.mark.parametrize("dof", [1, 2, 4.7, 30, 1000])
def test_many_quantiles_of_t_at_once(dof):
    p = np.concatenate([np.logspace(-60, -1, 500), np.linspace(0.1, 0.999, 500)])
    np.testing.assert_allclose(fallback.stdtrit(dof, p), scipy.special.stdtrit(dof, p), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("stdtr", (0, 1)),
        ("stdtr", (3, math.nan)),
        ("stdtrit", (3, 1.5)),
        ("betainc", (1, 1, 1.1)),
        ("betaincinv", (-1, 1, 0.5)),
        ("fdtri", (1, 1, -0.1)),
        ("fdtrc", (0, 4, 1)),
        ("chdtri", (2, 2)),
        ("gammainc", (1, -1)),
    ],
)
def test_outside_its_domain_it_is_nan(name, arguments):
    assert math.isnan(getattr(scipy.special, name)(*arguments))
    assert math.isnan(getattr(fallback, name)(*arguments))


def test_a_huge_number_of_degrees_of_freedom_gives_the_limit():
    """F with m and infinitely many degrees of freedom is χ² over m."""
    assert fallback.fdtrc(4, 1e10, 3.0) == pytest.approx(scipy.special.chdtrc(4, 12.0), rel=1e-8)
    assert fallback.chdtr(1e10, 1e10 + 1e5) == pytest.approx(scipy.special.chdtr(1e10, 1e10 + 1e5), rel=1e-8)
