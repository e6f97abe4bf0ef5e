"""A workbook's budgets as a model file. Each figure is in closed form, or from GTC."""

import math
import statistics
import tomllib

import GTC
import pytest
from pytest import approx

import kragten
from tests.audit.generated import STYLES, generated
from tests.audit.layouts import kragten_sheet
from tests.audit.master.titration import CELLS, figures
from tests.audit.sheets import grid, local
from tests.support import cli, cli_json, saved, with_settings, workbook

AREA = grid(
    1,
    "Quantity | Value | u\nWidth, mm | 3 | 0.03\nHeight (mm) | 4 | 0.02\nArea [mm2] | =B2*B3 | "
    "=SQRT((B3*C2)^2+(B2*C3)^2)",
)
U_AREA = math.hypot(4 * 0.03, 3 * 0.02)


def rebuilt(folder, cells, **options):
    """The report, the file's keys, and the outputs that the file gives."""
    report = kragten.rebuild_model(workbook(folder / "book.xlsx", cells), folder / "model.toml", **options)
    text = (folder / "model.toml").read_text(encoding="utf-8")
    return report, tomllib.loads(text), kragten.budget(folder / "model.toml").outputs


def test_a_unit_in_brackets_after_a_slash(tmp_path):
    assert rebuilt(tmp_path, AREA | {"A4": "Area / (mm*mm)"})[1]["outputs"] == {"Area": {"unit": "mm*mm"}}


def test_names_units_and_cells_come_from_the_sheet(tmp_path):
    report, model, outputs = rebuilt(tmp_path, AREA)
    assert model["equations"] == "Area = Width * Height  # Sheet!B4\n" and model["outputs"] == {"Area": {"unit": "mm2"}}
    assert model["inputs"]["Height"] == {"value": 4, "u": 0.02, "unit": "mm"}
    assert "# Sheet!B3, its uncertainty from C3" in report.text
    assert (outputs["Area"].value, outputs["Area"].u) == approx((12, U_AREA))
    assert (report.ok, report.remarks, [one.agreement for one in report.outputs]) == (True, (), ["same"])


def test_each_input_is_stated_as_the_sheet_states_it(tmp_path):
    report, model, outputs = rebuilt(tmp_path, CELLS)
    assert model["inputs"] == {
        "Volume": {"values": approx([20.0, 20.2, 20.1, 20.4])},
        "Acid": {"value": 0.1, "U": 0.0004, "k": 2},
        "Mass": {"value": 0.5, "half_width": 0.001, "distribution": "rectangular"},
    }
    assert model["constants"] == {"Molar_mass": {"value": 14.007}}
    assert (outputs["Nitrogen"].value, 2 * outputs["Nitrogen"].u) == approx(figures())
    assert "--k 2" in report.remarks[0]
    assert kragten.write_sheet(tmp_path / "model.toml", tmp_path / "new.xlsx").ok


@pytest.mark.parametrize(
    ("formula", "stated", "u"),
    [
        ("=0.06/SQRT(6)", {"half_width": 0.06, "distribution": "triangular"}, 0.06 / 6**0.5),
        ("=0.1/SQRT(12)", {"half_width": 0.05, "distribution": "rectangular"}, 0.1 / 12**0.5),
        ("=0.05/1.73", {"u": "0.05 / 1.73", "distribution": "rectangular"}, 0.05 / 1.73),
        ("=0.06/1.96", {"U": 0.06, "k": 1.96}, 0.06 / 1.96),
        ("=F1/SQRT(F2)", {"sd": 0.07, "n": 6, "distribution": "t"}, 0.07 / 6**0.5),
        ("=STDEV(G1:G3)", {"u": 0.1, "dof": 2, "distribution": "t"}, 0.1),
        ("=STDEV(G1:G3)/SQRT(3)", {"sd": 0.1, "n": 3, "distribution": "t"}, 0.1 / 3**0.5),
    ],
)
def test_statements(tmp_path, formula, stated, u):
    others = {"E1": "SD", "F1": 0.07, "E2": "n", "F2": 6, "G1": 7.0, "G2": 7.1, "G3": 7.2}
    _, model, outputs = rebuilt(tmp_path, AREA | others | {"C2": formula})
    assert model["inputs"]["Width"] == {"value": 3, "unit": "mm", **stated}
    assert outputs["Area"].u == approx(math.hypot(4 * u, 3 * 0.02))


def test_a_relative_budget_with_a_line_that_has_no_input(tmp_path):
    cells = grid(
        1, "Quantity | Value | u | u/x\nm | 3 | 0.03 | =C#/B#\nV | 4 | 0.02 | =C#/B#\nRepeatability | | | 0.02"
    )
    _, model, outputs = rebuilt(tmp_path, cells | grid(5, "c | =B2/B3 | =B5*SQRT(SUMSQ(D2:D4))"))
    assert model["equations"].startswith("c = m / V * (1 + Repeatability)")
    assert outputs["c"].u == approx(0.75 * math.hypot(0.01, 0.005, 0.02))


def test_a_sum_of_squares_inside_gives_components(tmp_path):
    parts = grid(6, "Source | Limit | u\nGauge | 0.03 | =B#/SQRT(3)\nReading | 0.04 | =B#/2")
    report, model, outputs = rebuilt(tmp_path, AREA | parts | {"C2": "=SQRT(C7^2+C8^2)"})
    due = {"Gauge": {"half_width": 0.03, "distribution": "rectangular"}, "Reading": {"U": 0.04, "k": 2}}
    assert model["inputs"]["Width"]["components"] == due and len(report.outputs) == 1
    assert outputs["Area"].u == approx(math.hypot(4 * 0.03 / 3**0.5, 4 * 0.02, 0.06))


def test_a_budget_with_no_result_is_the_sum_of_its_lines_with_their_degrees_of_freedom(tmp_path):
    cells = grid(1, "Source | Value | Divisor | Sensitivity | u | dof\nScale | 0.3 | =SQRT(3) | 2 | =B#/C#*D# | 50")
    cells |= grid(3, "Scatter | 0.2 | 1 | -1 | =B#/C#*D# | 4\nCombined uncertainty | =SQRT(SUMSQ(E2:E3))")
    _, model, outputs = rebuilt(tmp_path, cells | grid(5, "Effective dof | =B4^4/(E2^4/F2+E3^4/F3)"))
    due = 2 * GTC.ureal(0, 0.3 / 3**0.5, 50) - GTC.ureal(0, 0.2, 4)
    assert model["equations"].startswith("y = 2.0 * Scale - Scatter")
    assert (outputs["y"].value, outputs["y"].u, outputs["y"].dof) == approx((0, due.u, due.df))


@pytest.mark.parametrize("r", [0.5, -0.3])
def test_a_correlation(tmp_path, r):
    cells = AREA | {"A6": "r", "B6": r, "B4": "=B2/B3"}
    _, model, outputs = rebuilt(tmp_path, cells | {"C4": "=SQRT((C2/B3)^2+(B2/B3^2*C3)^2-2*B6*(C2/B3)*(B2/B3^2*C3))"})
    a, b = GTC.ureal(3, 0.03, independent=False), GTC.ureal(4, 0.02, independent=False)
    GTC.set_correlation(r, a, b)
    assert model["correlations"] == {"Width": {"Height": r}} and outputs["Area"].u == approx((a / b).u)


def test_a_mean_inside_a_formula_is_an_input(tmp_path):
    cells = AREA | {"G1": 2.9, "G2": 3.0, "G3": 3.2, "A2": None, "B2": None, "C2": "=STDEV(G1:G3)/SQRT(3)"}
    cells |= {"B4": "=AVERAGE(G1:G3)*B3", "C4": "=SQRT((B3*C2)^2+(AVERAGE(G1:G3)*C3)^2)"}
    _, model, outputs = rebuilt(tmp_path, cells)
    readings = [2.9, 3.0, 3.2]
    assert [entry["values"] for entry in model["inputs"].values() if "values" in entry] == [readings]
    due = math.hypot(4 * statistics.stdev(readings) / 3**0.5, statistics.mean(readings) * 0.02)
    assert (outputs["Area"].u, "constants" in model) == (approx(due), False)


def test_a_result_that_enters_another_stays_a_step(tmp_path):
    cells = AREA | grid(5, "Force | 60 | 0.5\nPressure | =B5/B4 | =B6*SQRT((C5/B5)^2+(C4/B4)^2)")
    _, model, outputs = rebuilt(tmp_path, cells)
    assert set(model["inputs"]) == {"Width", "Height", "Force"} and set(outputs) == {"Area", "Pressure"}
    assert outputs["Pressure"].u == approx((GTC.ureal(60, 0.5) / GTC.ureal(3, 0.03) / GTC.ureal(4, 0.02)).u)
    assert kragten.budget(tmp_path / "model.toml", set={"Width": 6}).outputs["Pressure"].value == approx(2.5)


def test_where_the_sheet_is_wrong_the_model_is_right(tmp_path):
    book = workbook(tmp_path / "book.xlsx", AREA | {"C4": "=SQRT((B3*C2)^2-(B2*C3)^2)"})
    before, text = book.read_bytes(), cli("new", book, tmp_path / "model.toml", status=1).stdout
    assert all(
        words in text for words in (f"{(0.12**2 - 0.06**2) ** 0.5:.5g}", f"{U_AREA:.5g}", "the sheet has an error")
    )
    assert kragten.budget(tmp_path / "model.toml").outputs["Area"].u == approx(U_AREA) and book.read_bytes() == before
    assert "Sheet!C4 holds" in (tmp_path / "model.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("damage", [None, "wrong u"])
def test_kragten_tables_of_any_layout(tmp_path, seed, damage):
    sheet = kragten_sheet(seed, damage)
    [output] = rebuilt(tmp_path, sheet.cells)[2].values()
    assert output.u == approx(sheet.u_gum, 1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("style", [style for style in STYLES if style != "no result"])
def test_generated_budgets_give_the_u_that_sympy_does(tmp_path, style, seed):
    sheet = generated(seed, style)
    report, _, outputs = rebuilt(tmp_path, sheet.cells)
    own = next(one for one in report.outputs if local(one.u_cell) in sheet.u_cells)
    u = outputs[own.name].u  # the sheet's cell may hold a relative one
    assert report.ok and sheet.u_gum in (approx(u * scale) for scale in (1, 1 / abs(own.value), 100 / abs(own.value)))


@pytest.mark.parametrize(
    ("formula", "words", "agreement"),
    [
        ("=ROUND(B2*B3,0)", "The rounding in Sheet!B4", "the sheet rounds"),
        ("=IF(B2>0,B2*B3,0)", "as it is decided today", "same"),
    ],
)
def test_what_the_equations_leave_out_is_named(tmp_path, formula, words, agreement):
    report, model, outputs = rebuilt(tmp_path, AREA | {"B2": 3.01, "B4": formula})
    assert words in report.remarks[0] and model["assumptions"] == list(report.remarks)
    assert (outputs["Area"].value, report.outputs[0].agreement) == (approx(12.04), agreement)


def test_a_stored_value_of_an_add_in_is_named(tmp_path):
    cells = AREA | {"B2": ("=Gauge(1)", 3.0), "B4": ("=B2*B3", 12.0), "C4": (AREA["C4"], U_AREA)}
    report = kragten.rebuild_model(saved(tmp_path / "book.xlsx", cells))
    assert "S!B2 cannot be recalculated" in report.remarks[0] and report.outputs[0].u == approx(U_AREA)


def test_an_add_in_between_an_input_and_the_result_is_refused(tmp_path):
    book = saved(tmp_path / "book.xlsx", AREA | {"D2": ("=Gauge(B2)", 3.1), "B4": ("=D2*B3", 12.4)})
    with pytest.raises(kragten.KragtenError, match="S!D2 is on the way from an input to the result"):
        kragten.rebuild_model(book, result="B4", cells=["B2=C2", "B3=C3"])


def test_a_budget_that_is_no_sum_of_squares_is_not_written_as_one(tmp_path):
    cells = AREA | grid(7, "u(a) | 0.5\nu(b) | 0.3\nu(c) | 0.2\nCombined uncertainty | =SQRT(B7^2+B8^2+B9^2)")
    report, model, _ = rebuilt(tmp_path, cells | {"B10": "=SQRT(B7^2+B8^2+B9^2+2*B11*B7*B8)", "A11": "r", "B11": 1.4})
    assert list(model["outputs"]) == ["Area"] and "Sheet!B10" in report.left_out[0] and not report.ok


def samples(count):
    rows = (f"{2 + i} | 0.1 | 5 | 0.2 | =A#*C# | =SQRT((C#*B#)^2+(A#*D#)^2)" for i in range(count))
    return grid(1, "\n".join(["a | u(a) | b | u(b) | y | u(y)", *rows]))


def test_of_many_budgets_those_without_room_are_named(tmp_path):
    report, _, outputs = rebuilt(tmp_path, samples(30))
    assert [one.u for one in outputs.values()] == approx([math.hypot(0.5, (2 + i) * 0.2) for i in range(25)])
    assert report.ok and "Sheet!F27, F28, F29, F30, F31" in report.left_out[0]


@pytest.mark.parametrize("cell", ["E30", "F30"])
def test_a_budget_is_picked_by_its_result_or_its_u(tmp_path, cell):
    [output] = rebuilt(tmp_path, samples(30), result=cell)[2].values()
    assert (output.value, output.u) == approx((150, math.hypot(0.5, 6)))


def test_named_cells_need_no_budget(tmp_path):
    book = workbook(tmp_path / "book.xlsx", AREA | {"C4": 0.2})
    flags = "--result", "B4=C4", "--input", "B2=C2", "--input", "B3=0.02"
    [output] = cli_json("new", book, tmp_path / "model.toml", *flags, status=1)["outputs"]
    assert (output["name"], output["u_sheet"], output["u"], output["agreement"]) == (
        "Area",
        0.2,
        approx(U_AREA),
        "they differ",
    )


def test_an_iteration_is_carried_over_only_as_a_constant(tmp_path):
    cells = AREA | {"E1": "=(E1+2/MAX(E1,1))/2", "B4": "=B2*B3*E1", "E2": "=(E2+B2)/2"}
    book = with_settings(saved(tmp_path / "book.xlsx", cells), 'iterate="1"')
    assert kragten.rebuild_model(book, result="B4", cells="B2=C2").outputs[0].u == approx(0.12 * 2**0.5)
    with pytest.raises(kragten.KragtenError, match="an iteration in S!E2 depends on an input"):
        kragten.rebuild_model(book, result="E2", cells="B2=C2")


@pytest.mark.parametrize(
    "label", ['a"b\\ # c\n[outputs]', "pi", "sqrt", "2 m²", "= ±", "温度", "{}", "⟦0⟧", "x" * 300, "Height"]
)
def test_any_label_gives_a_valid_file(tmp_path, label):
    [output] = rebuilt(tmp_path, AREA | {"A2": label, "A4": label})[2].values()
    assert output.u == approx(U_AREA)


@pytest.mark.parametrize(
    ("cells", "arguments", "cause"),
    [
        ({"A1": 2, "A2": "=A1*2"}, ["m.toml"], "book.xlsx: No uncertainty budget was found"),
        (AREA | dict.fromkeys(["B2", "B3", "C2", "C3"]), ["m.toml"], "fill in an example first"),
        (AREA | {"E1": "=B2*2"}, ["m.toml", "--result", "E1"], "those found end in Sheet!C4"),
        (AREA, ["m.xlsx"], "Name a .toml file"),
        (AREA, ["book.xlsx", "--force"], "is being read"),
    ],
)
def test_refusals(tmp_path, cells, arguments, cause):
    workbook(tmp_path / "book.xlsx", cells)
    assert cause in cli("new", "book.xlsx", *arguments, status=2, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["book.xlsx"]
