"""Random calls of every function: where LibreOffice and IronCalc agree, so must we."""

import pytest

from kragten.cells.errors import NAME, Error
from kragten.cells.functions import FUNCTIONS
from tests.cells import engines
from tests.cells.engines import is_answer, same
from tests.cells.random_calls import DATA, random_calls
from tests.cells.test_formulas import functions_with_a_case

CALLS = random_calls(seed=1, each=100)


@pytest.fixture(scope="module")
def agreed(tmp_path_factory):
    """Each call's function and formula, our value, and the one that the other two agree on."""
    path = engines.written(tmp_path_factory.mktemp("calls") / "a.xlsx", DATA, [formula for _, formula in CALLS])
    values = (by(path, len(CALLS)) for by in (engines.by_kragten, engines.by_libreoffice, engines.by_ironcalc))
    rows = list(zip(CALLS, *values, strict=True))
    lacking = {name for (name, _), _, office, _ in rows if office == NAME}
    return [
        (name, formula, ours, office)
        for (name, formula), ours, office, iron in rows
        if name not in lacking
        and is_answer(office)
        and is_answer(iron)
        and same(office, iron)
        # Both have functions that take no array, so an error there may say no more than that.
        and not (isinstance(office, Error) and formula[0] == "{")
    ]


def test_we_agree_or_say_that_we_cannot_recalculate(agreed):
    def tolerance(name):
        return 1e-6 if name.startswith("BESSEL") else 1e-9  # theirs are short polynomials

    answered = [row for row in agreed if row[2] is not None]
    assert {f: (ours, theirs) for name, f, ours, theirs in answered if not same(ours, theirs, tolerance(name))} == {}
    assert len(answered) > 0.98 * len(agreed) > 0.6 * len(CALLS)


def test_each_function_has_given_a_value_that_was_compared(agreed):
    compared = {name for name, _, ours, _ in agreed if ours is not None and not isinstance(ours, Error)}
    assert set(FUNCTIONS) - compared - functions_with_a_case() == set()
