"""A table, however it is dressed, gives the closed form of its clean numbers or a message that names the cause."""

import math
import os
import re
import statistics
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kragten
from kragten import KragtenError
from tests.readers.dressing import MASSES, VOLUMES, Column, in_some_unit, numbers, saved, with_statistics
from tests.support import model_file

MANY = settings(max_examples=int(os.environ.get("KRAGTEN_FUZZ", "200")))
STATED = 'm = { value = 100, u = 1, unit = "mg" }\nV = { value = 50, u = 1, unit = "mL" }'
MEANS = 'm = { mean = "mass" }\nV = { mean = "volume" }'
DATA = '[data]\ncolumns = { mass = { unit = "mg" }, volume = { unit = "mL" } }\nrows = [[1, 2], [2, 1], [3, 3]]'
LABELS = (
    [str(n) for n in range(1, 10)],
    [f"S-{n}" for n in range(1, 10)],
    ["basalt", "Max", "tooth 2", "SD", "Total soil", "river", "blank", "clay", "tap"],
)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    stated = model_file(tmp_path_factory.mktemp("stated"), "y = m / V", STATED)
    return stated, model_file(tmp_path_factory.mktemp("means"), "y = m / V", MEANS, DATA)


def read(model, file, reader):
    """None if it is refused for the one thing that a dressed table may leave in doubt."""
    (path := model.with_name(file[0])).write_bytes(file[1])
    try:
        return reader(path)
    except KragtenError as error:
        if not re.match(rf"{re.escape(str(path))}.* row [0-9]+.* is ambiguous: it may be", str(error)):
            raise
        return None


def quotient(m, u_m, v, u_v, covariance=0):
    m, u_m, v, u_v = map(float, (m, u_m, v, u_v))
    variance = (u_m / m) ** 2 + (u_v / v) ** 2 - 2 * covariance / (m * v)
    # Only a covariance can cancel the variance, and leave the root of a rounding error.
    return pytest.approx((m / v, m / v * math.sqrt(abs(variance))), rel=1e-6, abs=1e-7 if covariance else 1e-12)


def masses(count, wide=False):
    """Replicates, or as wide apart as the points of a calibration."""
    return numbers(count, 1000 if wide else 9900, 10100, 2)


def volumes(count, wide=False):
    return numbers(count, 5000 if wide else 49900, 50100, 3)


@MANY
@given(st.data())
def test_data(models, data):
    count, unit_row = data.draw(st.integers(3, 9)), data.draw(st.booleans())
    wide = data.draw(st.booleans())
    m, v = data.draw(masses(count, wide)), data.draw(volumes(count, wide))
    groups = [data.draw(in_some_unit(*own, unit_row)) for own in (("mass", m, MASSES), ("volume", v, VOLUMES))]
    label = Column("run", data.draw(st.sampled_from(LABELS))[:count])
    columns = data.draw(with_statistics([label, *(c for group in data.draw(st.permutations(groups)) for c in group)]))
    file = data.draw(saved(columns[data.draw(st.integers(0, 1)) :]))
    if found := read(models[1], file, lambda path: kragten.budget(models[1], data=path)):
        m, v = [*map(float, m)], [*map(float, v)]
        means = [x for own in (m, v) for x in (statistics.mean(own), statistics.stdev(own) / math.sqrt(count))]
        assert (found["y"].value, found["y"].u) == quotient(*means, statistics.covariance(m, v) / count)


# A heading, and what is written for an uncertainty of 0.2 % of a value.
STATEMENTS = (
    ("u{}", lambda x: x * Decimal("0.002")),
    ("u{}", lambda x: "0.2 %"),
    ("u{} (rel)", lambda x: Decimal("0.002")),
    ("u{} (%)", lambda x: Decimal("0.2")),
    ("u{} [ppm]", lambda x: Decimal(2000)),
    ("u{} / ‰", lambda x: Decimal(2)),
    ("U{} (k=2)", lambda x: x * Decimal("0.004")),
    ("U{} (%, k = 2)", lambda x: Decimal("0.4")),
)


@MANY
@given(st.data())
def test_inputs(models, data):
    [m], [v] = data.draw(masses(1)), data.draw(volumes(1))
    units = [data.draw(st.sampled_from(list(own))) for own in (MASSES, VOLUMES)]
    values = [m.scaleb(MASSES[units[0]]), v.scaleb(VOLUMES[units[1]])]
    heading, stated = data.draw(st.sampled_from(STATEMENTS))
    beside = [Column("value", values), Column(heading.format(""), [*map(stated, values)])]
    if form := data.draw(st.sampled_from(("", "{} / {}", "{} [{}]"))):
        names = Column("name", [form.format(*pair) for pair in zip("mV", units, strict=True)])
    else:
        names = Column("Name", ["m", "V"])
        beside.append(Column(data.draw(st.sampled_from(("unit", "Einheit"))), units))
    file = data.draw(saved([names, *data.draw(st.permutations(beside))]))
    if found := read(models[0], file, lambda path: kragten.budget(models[0], path)):
        assert (found["y"].value, found["y"].u) == quotient(m, m / 500, v, v / 500)


@MANY
@given(st.data())
def test_batch(models, data):
    count, unit_row = data.draw(st.integers(3, 9)), data.draw(st.booleans())
    wide, names = data.draw(st.booleans()), data.draw(st.sampled_from(LABELS))[:count]
    m, v = data.draw(masses(count, wide)), data.draw(volumes(count, wide))
    columns = [Column("Sample", names)]
    for name, entries, units in (("m", m, MASSES), ("V", v, VOLUMES)):
        own = data.draw(in_some_unit(name, entries, units, unit_row))
        heading, stated = data.draw(st.sampled_from(STATEMENTS))
        columns += [*own, Column(heading.format(f"({name})"), [*map(stated, own[0].entries)])]
    file = data.draw(saved(data.draw(with_statistics(columns))))
    if (found := read(models[0], file, lambda path: kragten.batch_budgets(models[0], path))) is not None:
        want = {name: quotient(a, a / 500, b, b / 500) for name, a, b in zip(names, m, v, strict=True)}
        doubtful = {problem["sample"] for problem in found.problems if "ambiguous" in problem["reason"]}
        assert {name: (o["y"].value, o["y"].u) for name, o in found} == {n: want[n] for n in want.keys() - doubtful}
        assert len(found.problems) == len(doubtful)
