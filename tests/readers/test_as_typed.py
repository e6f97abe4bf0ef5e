"""Numbers and units as a laboratory types or pastes them: read rightly, or refused."""

import math
import zipfile

import pytest
import xlsxwriter
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import kragten
from kragten import KragtenError
from tests.support import cli, model_file, saved

HEADED = {"A1": "name", "B1": "value", "C1": "u", "A2": "x"}
RAISED, LOWERED, STRUCK = "superscript", "subscript", "struck"


def identity(folder, unit=""):
    return model_file(folder, "y = x", f'x = {{ value = 1, u = 0.1, unit = "{unit}" }}')


def read(folder, table, unit=""):
    if isinstance(table, str):
        (path := folder / "t.csv").write_text(f"name;value;u;unit\nx;{table}", encoding="utf-8")
        table = path
    found = kragten.budget(identity(folder, unit), table)
    return (found["y"].value, found["y"].u), " ".join(found.warnings)


@pytest.mark.parametrize(
    ("row", "want"),
    [
        *((f"1000;{u}", (1000, 5.8e-5)) for u in ("5.8×10-5", "5,8 x 10-5", "5.8·10−5", "5.8*10-5", "5.8 10⁻⁵")),
        ("5.8 × 10^(-5);2×10⁻⁶", (5.8e-5, 2e-6)),
        ("10³;10⁻¹", (1000, 0.1)),
        *((text, (0.0015, 0.0002)) for text in ("(1.5±0.2)e-3", "(1,5 ± 0,2) × 10⁻³", "1.5(2)×10-3")),
        ("(1.5 ± 0.2) × 10^-12", (1.5e-12, 2e-13)),
        ("(1.5 ± 2 %)E3", (1500, 30)),
    ],
)
def test_powers_of_ten(tmp_path, row, want):
    assert read(tmp_path, row)[0] == pytest.approx(want, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("25¹;1", "footnote mark"),
        ("25;1²", "footnote mark"),
        ("1000;5.8×103", "lost its superscript"),
        ("1000;x*10-5", "lost its superscript"),
        ("1000;10-5", "not a number"),
        ("(1.5±0.2)×103", "not a number"),
        ("1.5 ± 0.2 × 10-3", "for the uncertainty alone"),
    ],
)
def test_what_may_be_another_number_is_refused(tmp_path, row, cause):
    with pytest.raises(KragtenError, match=f"row 2.*{cause}"):
        read(tmp_path, row)


def test_an_exponent_on_the_uncertainty_alone_is_doubted_only_if_it_looks_common(tmp_path):
    assert "for the uncertainty alone" in read(tmp_path, "1.5±0.2e-3")[1]
    figures, warnings = read(tmp_path, "1.5±2e-4")
    assert (figures, "alone" in warnings.rpartition(":")[2]) == ((1.5, 2e-4), False)


@pytest.mark.parametrize(("equation", "u"), [("y = x * 5.8×10-5", "0.1"), ("y = x", '"5.8×10-5"'), ("y = x", '"10-5"')])
def test_a_model_file_takes_no_flattened_power_for_arithmetic(tmp_path, equation, u):
    with pytest.raises(KragtenError, match="lost its superscript"):
        kragten.budget(model_file(tmp_path, equation, f"x = {{ value = 1, u = {u} }}"))
    assert kragten.budget(model_file(tmp_path, "y = x*10-5", "x = { value = 1, u = 0.1 }"))["y"].value == 5


def shared_strings(path, runs):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        looks = {RAISED: {"font_script": 1}, LOWERED: {"font_script": 2}, STRUCK: {"font_strikeout": True}}
        for address, content in (HEADED | {"C2": 1}).items():
            sheet.write(address, content)
        parts = ([book.add_format(looks[run[0]]), run[1]] if isinstance(run, tuple) else [run] for run in runs)
        sheet.write_rich_string("B2", *(item for part in parts for item in part))
    return path


def inline_strings(path, runs):
    def font(effect):
        return InlineFont(strike=True) if effect == STRUCK else InlineFont(vertAlign=effect)

    book = Workbook()
    text = CellRichText([TextBlock(font(run[0]), run[1]) if isinstance(run, tuple) else run for run in runs])
    for address, content in (HEADED | {"C2": 1, "E1": "note", "E2": text, "B2": "=E2"}).items():
        book.active[address] = content
    book.save(path)
    return path


@pytest.mark.parametrize("write", [shared_strings, inline_strings])
def test_superscripts_in_a_cell_count(tmp_path, write):
    path = tmp_path / "t.xlsx"
    assert read(tmp_path, write(path, ["5.8×10", (RAISED, "-"), (RAISED, "5")]))[0] == (5.8e-5, 1)
    figures, warnings = read(tmp_path, write(path, ["10", (RAISED, "3")]))
    assert figures == (1000, 1)
    assert "footnote" in warnings
    assert read(tmp_path, write(path, ["5 cm", (RAISED, "3")]), "L")[0] == (0.005, 0.001)
    for runs in (["25", (RAISED, "1")], ["25", (RAISED, "a")], ["25", (LOWERED, "1")], [(STRUCK, "24"), "25"]):
        with pytest.raises(KragtenError, match=r"row 2.*not a number"):
            read(tmp_path, write(path, runs))


def as_percentage(folder, u, more=None):
    cells = HEADED | {"B2": 0.95, "C2": u} | (more or {})
    return saved(folder / "t.xlsx", cells, lambda book: {"B2": book.add_format({"num_format": "0%"})})


@pytest.mark.parametrize("unit", ["", "%"])
def test_a_plain_u_beside_a_formatted_percentage_may_be_either(tmp_path, unit):
    with pytest.raises(KragtenError, match=r"row 2.*formatted as a percentage.*0.02"):
        read(tmp_path, as_percentage(tmp_path, 0.02), unit)


def test_unless_its_size_or_a_unit_settles_it(tmp_path):
    figures, warnings = read(tmp_path, as_percentage(tmp_path, 2))
    assert figures == (0.95, 0.02)
    assert "taken to be in % too" in warnings
    assert read(tmp_path, as_percentage(tmp_path, 0.2, {"D1": "unit", "D2": "%"}))[0] == (0.95, 0.002)
    assert "taken to be in % too" in read(tmp_path, "95%;0.02")[1]


def test_in_a_batch_it_stops_that_sample(tmp_path):
    cells = {
        "A1": "sample",
        "B1": "x",
        "C1": "u(x)",
        "A2": "a",
        "B2": 0.95,
        "C2": 0.02,
        "A3": "b",
        "B3": 0.9,
        "C3": 0.02,
    }
    path = saved(tmp_path / "t.xlsx", cells, lambda book: {"B2": book.add_format({"num_format": "0%"})})
    found = kragten.batch_budgets(identity(tmp_path), path)
    assert [(name, outputs["y"].u) for name, outputs in found] == [("b", 0.02)]
    assert "formatted as a percentage" in found.problems[0]["reason"]


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        *[("rpm", "Hz"), ("rpm", "1/s"), ("cycle/s", "Hz"), ("Hz", "rad/s"), ("°/s", "kHz"), ("sr", "%")],
        *[("dB", "%"), ("counts", "ppm"), ("mt", "kg"), ("ton", "kg"), ("gr", "g"), ("ppt", "ppm")],
    ],
)
def test_units_that_no_certain_factor_joins_are_refused_in_a_table(tmp_path, given, wanted):
    with pytest.raises(KragtenError, match=f"row 2.*{given}"):
        read(tmp_path, f"60;1;{given}", wanted)


@pytest.mark.parametrize(
    ("given", "wanted", "factor", "is_doubted"),
    [
        ("rpm", "rad/s", math.pi / 30, False),
        ("kHz", "1/s", 1000, False),
        ("t", "kg", 1000, False),
        ("% v/v", "mL/L", 10, False),
        ("wt%", "mg/g", 10, False),
        ("vol%", "wt%", 1, True),
        ("wt.%", "mol/mol", 0.01, True),
        ("at %", "% m/m", 1, True),
    ],
)
def test_the_others_are_converted(tmp_path, given, wanted, factor, is_doubted):
    figures, warnings = read(tmp_path, f"60;1;{given}", wanted)
    assert figures == pytest.approx((60 * factor, factor))
    assert ("different things" in warnings) == is_doubted


def converting(folder, equations, given, wanted):
    inputs, outputs = f'x = {{ value = 10, u = 0.1, unit = "{given}" }}', f'y = {{ unit = "{wanted}" }}'
    return kragten.budget(model_file(folder, equations, inputs, outputs=outputs, converts=True))


@pytest.mark.parametrize(
    ("given", "wanted"),
    [("Hz", "rad/s"), ("rad/s", "kHz"), ("vol%", "wt%"), ("at%", "mg/g"), ("dB", "%"), ("pH", "%"), ("°", "%")],
)
def test_a_model_that_converts_doubts_them(tmp_path, given, wanted):
    [warning] = converting(tmp_path, "y = x", given, wanted).warnings
    assert given in warning


@pytest.mark.parametrize(
    ("equations", "given", "wanted", "value"),
    [
        ("w = 2 * pi * x\ny = w", "Hz", "rad/s", 20 * math.pi),
        ("y = 10^(x / 10)", "dB", "%", 1000),
        ("y = x", "wt%", "mg/g", 100),
    ],
)
def test_but_not_where_the_equation_does_the_work(tmp_path, equations, given, wanted, value):
    found = converting(tmp_path, equations, given, wanted)
    assert (found["y"].value, found.warnings) == (pytest.approx(value), ())


def mean_of(folder, first_row, columns="m"):
    rest = "\n".join(",".join([str(x)] * len(columns.split(","))) for x in (1, 2, 6))
    (folder / "d.csv").write_text(f"{columns}\n{first_row}\n{rest}")
    named = ", ".join(f"{name} = {{}}" for name in columns.split(","))
    model = model_file(folder, "y = w", 'w = { mean = "m" }', f"[data]\ncolumns = {{ {named} }}")
    return kragten.budget(model, data=folder / "d.csv")["y"].value


@pytest.mark.parametrize(("row", "columns"), [("saturated", "m"), ("1,saturated", "x,m"), ("blank,spilt", "x,m")])
def test_a_word_in_the_first_row_is_no_unit(tmp_path, row, columns):
    with pytest.raises(KragtenError, match=r"row 2.*not a number"):
        mean_of(tmp_path, row, columns)


@pytest.mark.parametrize(
    ("row", "columns"), [("mg", "m"), ("[widgets]", "m"), ("1,a.u.", "x,m"), ("mg/L,pixels", "x,m")]
)
def test_a_row_of_units_still_is(tmp_path, row, columns):
    assert mean_of(tmp_path, row, columns) == 3


@pytest.mark.parametrize("spelled", [str.upper, str.title, lambda name: name.replace("/", "\\")])
def test_a_workbook_opens_however_its_parts_are_spelled(tmp_path, spelled):
    plain, path = saved(tmp_path / "a.xlsx", HEADED | {"B2": 2, "C2": "=1/10"}), tmp_path / "t.xlsx"
    with zipfile.ZipFile(plain) as original, zipfile.ZipFile(path, "w") as copy:
        for name in original.namelist():
            copy.writestr(spelled(name), original.read(name))
    assert read(tmp_path, path)[0] == (2, 0.1)
    cli("audit", path, "--annotate", tmp_path / "marked.xlsx")
    names = [name.lower() for name in zipfile.ZipFile(tmp_path / "marked.xlsx").namelist()]
    assert len(names) == len(set(names))
    assert read(tmp_path, tmp_path / "marked.xlsx")[0] == (2, 0.1)


def test_digits_of_full_width_and_a_text_that_may_have_a_thousands_point(tmp_path):
    assert read(tmp_path, "１９．７;０．２")[0] == (19.7, 0.2)
    figures, warnings = read(tmp_path, saved(tmp_path / "t.xlsx", HEADED | {"B2": "1.000", "C2": 0.5}))
    assert figures == (1, 0.5)
    assert "not as 1000" in warnings


def test_a_relative_u_or_a_formula_beside_a_formatted_percentage_is_clear(tmp_path):
    for u in ("2 %", "x * 0.02"):
        assert read(tmp_path, as_percentage(tmp_path, u, {"B2": 1.01}))[0] == pytest.approx((1.01, 0.0202))
