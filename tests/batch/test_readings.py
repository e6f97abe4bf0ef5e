"""Each sample brings its own responses to one curve."""

import pytest

import kragten
from kragten import KragtenError
from kragten.readers.workbooks import open_book
from tests.curves import READINGS, SAMPLE, WEIGHTINGS, ByScipy, curve_file
from tests.support import edited_in_libreoffice

OPEN = READINGS.replace(f", responses = {SAMPLE}", "")
SAMPLES = {"a": [7.4, 7.55, 7.5], "b": [12.1], "c": [30.0, 30.2]}
ROWS = "a,7.4,7.55,7.5\nb,,12.1,\nc,30.0,30.2\n"


def batch(folder, table, fit="line", more="", inputs=OPEN, **columns):
    (folder / "t.csv").write_text(table, encoding="utf-8")
    return kragten.batch_budgets(curve_file(folder, fit, more, inputs, **columns), folder / "t.csv")


@pytest.mark.parametrize(("fit", "weighting"), [("line", "none"), ("origin", "1/x²"), ("quadratic", "u_x")])
def test_each_sample_is_correlated_with_the_blank_in_its_own_way(tmp_path, fit, weighting):
    found = dict(batch(tmp_path, f"sample,A1,A2,A3\n{ROWS}", fit, WEIGHTINGS[weighting]))
    other = ByScipy(fit, weighting)
    for name, responses in SAMPLES.items():
        y = found[name]["y"]
        assert (y.value, y.u, y.dof) == pytest.approx((*other.result(responses), other.dof))


@pytest.mark.parametrize(
    "headings",
    [
        "A,A,A",
        "A (1),A (2),A (3)",
        "a_1,A rep 2,A #3",
        "c.responses 1,c.responses 2,c.responses",
        "Response 1,response2,A",
    ],
)
def test_headings_of_replicates(tmp_path, headings):
    found = dict(batch(tmp_path, f"sample,{headings}\n{ROWS}"))
    assert found["a"]["y"].u == pytest.approx(ByScipy("line").result(SAMPLES["a"])[1])


def test_each_sample_may_bring_its_blank_too(tmp_path):
    both = batch(tmp_path, "sample,c.responses,b.responses\na,7.4,1.2\nb,9,3\n", inputs=READINGS)
    assert both.warnings == []
    found = dict(both)["b"]["y"]
    assert (found.value, found.u) == pytest.approx(ByScipy("line").result([9], [3]))


def test_a_column_of_means_is_left_out_by_its_heading_or_doubted(tmp_path):
    rows = "a,7.4,7.6,7.5\nb,12.1,12.4,12.25\nc,30,30.3,30.15\n"
    found = batch(tmp_path, f"sample,A1,A2,A (mean)\n{rows}")
    assert dict(found)["a"]["y"].u == pytest.approx(ByScipy("line").result([7.4, 7.6])[1])
    assert "Column 3 of the responses of c seems" in " ".join(batch(tmp_path, f"sample,A1,A2,A\n{rows}").warnings)


def test_a_bad_sample_is_named_and_the_rest_go_on(tmp_path):
    table = "sample,A1,A2\nfine,7.4,7.5\nhigh,45,45.1\nslip,7.4,17.4\ntext,7.4,n.d.\nnever,9000,\nempty,,\nlast,3,3\n"
    found = batch(tmp_path, table, "quadratic")
    reasons = {problem["sample"]: problem["reason"] for problem in found.problems}
    assert list(reasons) == ["text", "never", "empty"]
    assert "never reaches" in reasons["never"]
    assert "no response" in reasons["empty"]
    found.save(tmp_path / "r.csv")
    flags = {line.split(",")[0]: line.split(",")[-1] for line in (tmp_path / "r.csv").read_text().splitlines()}
    assert [flags[name] for name in ("fine", "high", "slip")] == [
        "",
        "c is outside the standards",
        "the responses of c scatter too much",
    ]


@pytest.mark.parametrize(
    ("table", "inputs", "cause"),
    [
        ("sample,A\na,7.4\n", READINGS, "may hold the responses of c, b; head it c.responses"),
        ("sample,c\na,7.4\n", OPEN, "c is read off a curve"),
        ("sample,b.responses\na,7.4\n", OPEN, "c has no responses"),
    ],
)
def test_columns_whose_meaning_is_open_are_refused(tmp_path, table, inputs, cause):
    with pytest.raises(KragtenError, match=cause):
        batch(tmp_path, table, inputs=inputs)


def test_the_workbook_follows_the_sample_that_is_picked_and_knows_when_the_curve_changed(tmp_path):
    batch(tmp_path, f"sample,A1,A2,A3\n{ROWS}").save(path := tmp_path / "a.xlsx")
    steps = [[("type", "Summary!B3", ["#2 b"])], [("type", "Data!B7", [1.2])], [("type", "Responses!B8", [1.7])]]
    copies = edited_in_libreoffice([(path, each) for each in steps], tmp_path)
    picked, *changed = books = [open_book(copy) for copy in copies]
    shown = [picked.stored[picked.area(name).first] for name in ("value_y", "u_y")]
    assert shown == pytest.approx(ByScipy("line").result(SAMPLES["b"]))
    states = [[x for (sheet, row, _), x in book.stored.items() if sheet == 0 and row > 4] for book in books]
    assert states == [["ok"] * 3, *[["WARNING: OUTDATED"] * 3] * len(changed)]
    assert all(kragten.check_workbook(copy).ok for copy in copies)
