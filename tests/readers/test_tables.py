import pytest
from openpyxl import load_workbook

import kragten
from kragten import KragtenError
from tests.support import model_file, workbook


@pytest.fixture
def read(tmp_path):
    model = model_file(tmp_path, "y = a + b", "a = { value = 1, u = 1 }\nb = { value = 1, u = 1 }")

    def budget(content, **more):
        if not isinstance(content, str | bytes):
            return kragten.budget(model, content)["y"]
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return kragten.budget(model, tmp_path / "t.csv", **more)["y"]

    return budget


@pytest.mark.parametrize(
    "content",
    [
        "name,value,u\na,10.0,0.3\nb,-2.5,0.4",
        "name,value,u\r\na,10,0.3\r\nb,-2.5,0.4\r\n".encode("utf-8-sig"),
        "name\tvalue\tu\na\t10\t0.3\nb\t−2.5\t0.4".encode("utf-16"),
        "Messung µg/g;;\n;;\n Name ;VALUE;u;note\na;10,0;0,3;x\n;;\nb;-2,5;0,4\n".encode("cp1252"),
        "sep=;\nname;value;u\ra;10;3E-1\rb;-2,500;0,4\r",
        'name,value,u\na,"10,0","0,3"\nb,"-2,5","0,4"',
        "name,value,u\na,10,3 %\nb,-2.5,16%",
        "name,value\na,10.00(30)\nb,-2.5 ± 0.4",
        "name,value\na,1.000(30)e1\nb,-2.5+/-16 %",
        "name,value,U (k=2)\na,10,0.6\nb,-2.5,0.8",
        "name,value,U,k\na,10,0.9,3\nb,-2.5,0.8,2",
        "name,value,u (%)\na,10,3\nb,-2.5,16",
        "name,value,u\na,10,0.3\nb,-2.5,0.4\nr(a,b),0,",
    ],
)
def test_tables_as_people_save_them(read, content):
    assert (read(content).value, read(content).u) == pytest.approx((7.5, 0.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;value;u\na;1,234;1\nb;2;1", "row 2.*ambiguous"),
        ("name,value,U\na,1,1\nb,2,1", "row 2.*expanded"),
        ("name,value,u\na,1,1\nb,2,1\na,3,1", "row 4.*twice"),
        ("name,value,u\na,1,5,0,1\nb,2,1", "row 2.*decimal commas"),
        ("name,value,u\na,1,\nb,2,1", "row 2.*no uncertainty"),
        ("name,value,u\na,nan,1\nb,2,1", "row 2.*not a number"),
        ("name,value,u\nA,1,1\nb,2,1", "row 2.*did you mean 'a'"),
        ("name,value,u\na,1(2),1\nb,2,1", "row 2.*twice"),
        ("name,value,u\na,1,1", "no value for b"),
        ("nothing", "no row of headings"),
    ],
)
def test_what_is_ambiguous_names_its_row(read, content, message):
    with pytest.raises(KragtenError, match=f"t.csv.*{message}"):
        read(content)


def test_a_relative_uncertainty_follows_its_value(read):
    assert read("name,value,u\na,10,3 %\nb,0,0", set=["a=20"]).u == pytest.approx(0.6)


def test_a_percentage_that_excel_keeps_as_a_fraction(read, tmp_path):
    cells = {"B3": "name", "C3": "value", "D3": "u", "B4": "a", "C4": "=2*5", "D4": 0.03, "B5": "b", "C5": 1, "D5": 0.4}
    book = load_workbook(path := workbook(tmp_path / "t.xlsx", cells))
    book.active["D4"].number_format = "0.0%"
    book.save(path)
    assert read(path).u == pytest.approx(0.5)
