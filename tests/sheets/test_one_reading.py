"""spread = "single" with by: the SD of one reading in any group."""

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats

import kragten
from tests.support import complaints, edited, model_file, named, through_libreoffice

DAYS = {
    "days differ": [[10.1, 10.3], [11.0, 11.4, 11.1], [9.2], [10.4, 10.9, 10.5, 10.6]],
    "days agree": [[19.7, 20.42], [19.01, 20.69], [20.19, 19.96], [19.75, 19.59], [19.46, 19.73], [20.14, 19.85]],
}
SINGLE = '{{ mean = "{}", by = "day", spread = "single" }}'


def model_of(folder, groups, equations="y = w", inputs=""):
    """The column n is 2·m + 1."""
    rows = [[day, m, 2 * m + 1] for day, own in enumerate(groups) for m in own]
    data = f"[data]\ncolumns = {{ day = {{}}, m = {{}}, n = {{}} }}\nmax_rows = 15\nrows = {rows}"
    return model_file(folder, equations, f"w = {SINGLE.format('m')}\n{inputs}", data)


def by_anova(groups):
    """u and its degrees of freedom, from SciPy's F and the textbook's formulas."""
    sizes, p = np.array([len(own) for own in groups]), len(groups)
    within = sum(np.var(own) * len(own) for own in groups) / (sizes.sum() - p)
    between, n = stats.f_oneway(*groups).statistic * within, (sizes.sum() - sizes @ sizes / sizes.sum()) / (p - 1)
    if between < within:
        return within**0.5, sizes.sum() - p
    variance = within + (between - within) / n
    return variance**0.5, variance**2 / ((between / n) ** 2 / (p - 1) + (within - within / n) ** 2 / (sizes.sum() - p))


@pytest.mark.parametrize("groups", DAYS.values(), ids=DAYS)
def test_in_python(tmp_path, groups):
    found = kragten.budget(model_of(tmp_path, groups))["y"]
    assert (found.u, found.dof) == pytest.approx(by_anova(groups))
    assert found.value == pytest.approx(np.mean([np.mean(own) for own in groups]))


def test_groups_of_one_are_plain_readings(tmp_path):
    found = kragten.budget(model_of(tmp_path, [[1], [2], [6]]))["y"]
    assert (found.u, found.dof) == pytest.approx((7**0.5, 2))


def test_live_and_with_a_column_that_follows_it(tmp_path):
    paths = []
    for i, groups in enumerate(DAYS.values()):
        inputs = f'v = {SINGLE.format("n")}\nq = {{ mean = "n", by = "day" }}'
        report = kragten.write_sheet(
            model_of(tmp_path, groups, "y = v - w + 0 * q", inputs), path := tmp_path / f"{i}.xlsx"
        )
        assert report.ok
        assert not complaints(kragten.audit_workbook(path))
        paths.append(edited(path, tmp_path / f"retyped{i}.xlsx", {"Data!B7": 10.0, "Data!C7": 21.0}))
    for groups, path in zip(DAYS.values(), through_libreoffice(paths, tmp_path), strict=True):
        retyped = [[10.0, *groups[0][1:]], *groups[1:]]
        assert named(load_workbook(path, data_only=True), "u_y").value == pytest.approx(by_anova(retyped)[0])
        assert kragten.check_workbook(path).ok
