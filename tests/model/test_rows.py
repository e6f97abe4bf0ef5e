"""Rows of data: the days of a repeated measurement, and uncertain inputs that enter every row."""

import math
import statistics

import GTC
import pytest
from openpyxl import load_workbook

import kragten
from kragten import KragtenError, registry
from tests.support import complaints, edited, model_file, named, through_libreoffice

DAYS = {"Mon": (-1.600, -1.597, -1.601), "Tue": (-1.610, -1.613), "Wed": (-1.681, -1.664, -1.667)}
PATTERN = {"R_x": (0.0335, 0.0005), "R_y": (269.0, 2.0), "R_z": (0.0412, 0.0005)}


def sequences(label=lambda day, role, first: day):
    rows = []
    for day, deltas in DAYS.items():
        own = [
            ("standard", 0.16),
            *(row for d in deltas for row in (("sample", 0.16 * (1 + d / 1000)), ("standard", 0.16))),
        ]
        rows += [(role, ratio, label(day, role, i == 0)) for i, (role, ratio) in enumerate(own)]
    return dict(zip(("role", "ratio", "sequence"), map(list, zip(*rows, strict=True)), strict=True))


def figures_of(values):
    return statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values)), len(values) - 1


BY_DAY = figures_of([statistics.fmean(deltas) for deltas in DAYS.values()])
POOLED = figures_of([delta for deltas in DAYS.values() for delta in deltas])
LABELLED = {
    "days": (sequences(), BY_DAY),
    "samples only": (sequences(lambda day, role, first: day if role == "sample" else ""), BY_DAY),
    "one day": (sequences(lambda *_: "Mon"), POOLED),
    "empty": (sequences(lambda *_: ""), POOLED),
    "no column": ({name: sequences()[name] for name in ("role", "ratio")}, POOLED),
}


def test_with_several_sequences_their_means_are_the_observations(tmp_path):
    paths = []
    for name, (data, want) in LABELLED.items():
        found = kragten.budget("delta-repeated", data=data)
        assert (found["delta"].value, found["delta"].u, found["delta"].dof) == pytest.approx(want), name
        assert not [text for text in found.warnings if "same sequence" in text or "another sequence" in text]
        kragten.write_sheet("delta-repeated", tmp_path / "a.xlsx", data=data, force=True)
        paths.append(edited(tmp_path / "a.xlsx", tmp_path / f"{name}.xlsx"))
    for path, (_, want) in zip(through_libreoffice(paths, tmp_path), LABELLED.values(), strict=True):
        book = load_workbook(path, data_only=True)
        assert (named(book, "value_delta").value, named(book, "u_delta").value) == pytest.approx(want[:2])


def test_a_day_that_is_named_only_in_its_first_row_is_not_pooled_in_silence(tmp_path):
    data = sequences(lambda day, role, first: day if first else "")
    with pytest.raises(KragtenError, match="row 2: sequence is empty"):
        kragten.budget("delta-repeated", data=data)
    kragten.write_sheet("delta-repeated", tmp_path / "a.xlsx", data=sequences())
    top = next(cell.row for cell in load_workbook(tmp_path / "a.xlsx")["Data"]["A"] if cell.value == "role")
    changes = {f"Data!C{top + i}": label or None for i, label in enumerate(data["sequence"], 1)}
    [path] = through_libreoffice([edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", changes)], tmp_path)
    assert f"row {top + 2}: sequence is empty" in load_workbook(path, data_only=True)["Data"]["B3"].value


def test_a_standard_of_another_day_is_doubted(tmp_path):
    data = {name: column[:7] + column[8:] for name, column in sequences().items()}
    assert any(
        "row 8 is bracketed by a standard of another sequence" in w
        for w in kragten.budget("delta-repeated", data=data).warnings
    )
    kragten.write_sheet("delta-repeated", tmp_path / "a.xlsx", data=data)
    assert "standard of another sequence" in load_workbook(tmp_path / "a.xlsx", data_only=True)["Data"]["B3"].value


def idms_by_gtc():
    model = registry.registered("idms-addition")
    given = {name: GTC.ureal(x.value, x.u) for name, x in model.inputs.items() if not x.is_derived}
    given |= {name: GTC.ureal(*figures) for name, figures in PATTERN.items()}
    R_x, R_y, R_z = (given[name] for name in PATTERN)
    x = [m_z / m_x * (R_b - R_z) / (R_b - R_x) for m_x, _, m_z, R_b in model.data.rows]
    y = [m_y / m_x * (R_y - R_b) / (R_b - R_x) for m_x, m_y, _, R_b in model.data.rows]
    a0, a1 = map(GTC.type_a.merge, GTC.type_a.line_fit(x, y).a_b, GTC.type_b.line_fit(x, y).a_b)
    return a0 / a1 * given["w_z"] * given["M_x"] * given["sumR_x"] / (given["M_z"] * given["sumR_z"]), given


def test_the_uncertainties_of_the_pattern_go_through_brauckmanns_fit():
    want, given = idms_by_gtc()
    found = kragten.budget("idms-addition", set=PATTERN)["w_x"]
    assert (found.value, found.u, found.dof) == pytest.approx((want.x, want.u, want.df), rel=1e-8)
    slopes = {line.input: line.sensitivity for line in found.budget}
    assert [slopes[name] for name in PATTERN] == pytest.approx([GTC.rp.sensitivity(want, given[n]) for n in PATTERN])


def test_the_workbook_carries_them_when_they_are_typed_in(tmp_path):
    kragten.write_sheet("idms-addition", tmp_path / "a.xlsx")
    changes = {f"u_in_{name}": u for name, (_, u) in PATTERN.items()}
    [path] = through_libreoffice([edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", changes)], tmp_path)
    assert named(load_workbook(path, data_only=True), "u_w_x").value == pytest.approx(idms_by_gtc()[0].u, rel=1e-3)
    assert kragten.check_workbook(path).ok
    assert not complaints(kragten.audit_workbook(path))


ROWS = '[data]\ncolumns.day = {}\ncolumns.x = {}\nequations = "z = g * x"\nrows = [[1, 1], [1, 3], [2, 6], [3, 7]]\n'


def test_a_mean_by_groups_carries_one_too(tmp_path):
    model = model_file(tmp_path, "y = m", 'm = { mean = "z", by = "day" }\ng = { value = 2, u = 0.1 }', ROWS)
    want = math.hypot(2 * statistics.stdev([2, 6, 7]) / math.sqrt(3), 5 * 0.1)
    assert kragten.budget(model)["y"].u == pytest.approx(want)
    assert kragten.write_sheet(model, tmp_path / "a.xlsx").models[0].sheet["y"]["u"] == pytest.approx(want)


def test_one_that_a_weighted_fit_cannot_carry_is_not_dropped(tmp_path):
    inputs = 'b = { slope = "z", against = "day" }\ng = { value = 2, u = 0.1 }'
    with pytest.raises(KragtenError, match="g enters every row"):
        kragten.budget(model_file(tmp_path, "y = b", inputs, ROWS + 'weights = "1 / day"'))
