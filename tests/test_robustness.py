"""Any input gives a result or a clear refusal, and no failure costs a user a file."""

import errno
import json
import os
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kragten
from kragten import KragtenError
from kragten.cells.book import Book
from kragten.cells.errors import Error
from kragten.cells.evaluator import Evaluator
from kragten.cells.functions import FUNCTIONS
from tests.audit.test_rules import (
    ALL_TYPED,
    CHAINED,
    CROSS,
    DIVISORS,
    FIT,
    GUIDE,
    INLINE,
    LATER,
    NO_RESULT,
    PAIR,
    SPHERE,
)
from tests.support import DATA, ROOT, cli, model_file, workbook
from tools.simulate_run import run_files

FUZZ = settings(max_examples=int(os.environ.get("KRAGTEN_FUZZ", 200)))
OPERANDS = [
    "A1",
    "A2",
    "A3",
    "Z9",
    "A1:A3",
    "A1:B2",
    "A:A",
    "0",
    "-1",
    "2.5",
    "1e308",
    "1e-320",
    '""',
    '"x"',
    "TRUE",
    "#N/A",
    "{1,2}",
    "",
]
SIGNS = [*"+-*/^&=<%:(),;{}!'\"$#[] ", "SUM(", "IF("]


def soup(words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=14).map("".join)


def mutated(content, words):
    """The content with a few stretches replaced."""

    def apply(edits):
        text = content
        for place, length, word in edits:
            text = text[:place] + word + text[place + length :]
        return text

    edit = st.tuples(st.integers(0, len(content)), st.integers(0, 6), st.sampled_from(words) | st.text(max_size=2))
    return st.lists(edit, min_size=1, max_size=3).map(apply)


def assert_result_or_refusal(job):
    try:
        text = json.dumps(job().to_dict(), allow_nan=False)
    except KragtenError as error:
        text = str(error)
    assert text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@FUZZ
@given(soup([*"x+-*/^(),.0 9", "1e308", "sqrt(", "ln(", "atan2(", "pi", "**"]))
def test_equations(folder, text):
    path = model_file(folder, "y = " + json.dumps(text)[1:-1], "x = { value = 2, u = 0.1 }")
    assert_result_or_refusal(lambda: kragten.budget(path))


@FUZZ
@given(
    mutated((DATA / "format-1.toml").read_text(), ["", "0", "-", "1e308", "nan", "true", '"', "[]", "{}", "\n", "x"])
)
def test_model_files(folder, text):
    (folder / "m.toml").write_text(text, encoding="utf-8")
    assert_result_or_refusal(lambda: kragten.budget(folder / "m.toml", mc=500))


@FUZZ
@given(
    mutated(
        (DATA / "statements.toml").read_text(encoding="utf-8"),
        ["", "0", "-", "1e308", "1e-308", "inf", "true", "{}", "V", "%", "°C", "^9", "/", " + ", " of "],
    )
)
def test_statements_and_units(folder, text):
    (folder / "m.toml").write_text(text, encoding="utf-8")
    assert_result_or_refusal(lambda: kragten.budget(folder / "m.toml", mc=500))


@FUZZ
@given(
    soup([*"xtLy+-*/^(),.0 9%", "1e308", "sqrt(", "abs(", "min(", "ln(", "pi", " ppm", " of ", " mm"]), st.booleans()
)
def test_formulas_on_quantities(folder, text, is_equation):
    text = json.dumps(text)[1:-1]
    inputs = 't = { value = 20, u = 0.1, unit = "°C" }\nL = { value = 3, u = 0.1, unit = "m" }\n'
    inputs += f'x = {{ value = 2, unit = "mm", u = "{"0.1" if is_equation else text}" }}'
    path = model_file(
        folder, f"z = {text if is_equation else 1}\ny = x", inputs, outputs='y = { unit = "m" }', converts=True
    )
    assert_result_or_refusal(lambda: kragten.budget(path))


CALLS = st.builds(
    lambda f, a: f"{f}({','.join(a)})",
    st.sampled_from(sorted(FUNCTIONS)),
    st.lists(st.sampled_from(OPERANDS), max_size=4),
)


@settings(max_examples=10 * FUZZ.max_examples)
@given(soup(OPERANDS + SIGNS) | CALLS)
def test_cell_formulas(text):
    book = Book(["S"], {(0, 1, 1): 2.0, (0, 2, 1): "a", (0, 3, 1): 5.0, (0, 1, 2): True}, {(0, 2, 4): text})
    value = Evaluator(book).value((0, 2, 4))
    assert type(value) in (str, bool, Error) or (type(value) is float and value - value == 0)


@FUZZ
@given(
    st.sampled_from([ALL_TYPED, CHAINED, CROSS, DIVISORS, FIT, GUIDE, INLINE, LATER, NO_RESULT, PAIR, SPHERE]),
    st.data(),
)
@pytest.mark.long
def test_audits(folder, cells, data):
    contents = st.sampled_from(
        [None, 0, -1, 1e300, "x", "=0", "=B2", "=1/0", "=SQRT(0*B2)", "=SQRT(B2-B2)", *cells.values()]
    )
    changes = data.draw(st.dictionaries(st.sampled_from(sorted(cells)), contents, max_size=3))
    copy, master = workbook(folder / "a.xlsx", cells | changes), workbook(folder / "master.xlsx", cells)
    assert_result_or_refusal(lambda: kragten.audit_workbook(copy))
    assert_result_or_refusal(lambda: kragten.rebuild_model(copy))
    review = kragten.audit_copies(copy, master, report=folder / "a.html", force=True)
    if any(str(cells[cell])[0] == "=" and entry in (None, "x", "=1/0") for cell, entry in changes.items()):
        assert review.workbooks[0].comparison.status != "same", review


WORDS = ["", ",", ";", "\t", "\n", '"', "%", "(", "±", "-", "e999", "0", "X", "nan", "\0"]


@FUZZ
@given(mutated("name,value,u,dof\nP,1,0.1 %\nm,100.2(1)\nV,100,0.07,4\nr(m,V),0.5\n", WORDS))
def test_input_tables(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    assert_result_or_refusal(lambda: kragten.budget("quam-a1", folder / "t.csv"))


@FUZZ
@given(mutated('sample,m,u(m),V,"r(m,V)"\na,100,1 %,99.0(1),0.2\nb,101,0.1,100 ± 1,0\n', WORDS))
def test_sample_tables(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    assert_result_or_refusal(lambda: kragten.batch_budgets("quam-a1", folder / "t.csv", {"P": (1, 0)}))


FILES = dict(list(run_files().items())[1:6])


@FUZZ
@given(st.sampled_from(sorted(FILES)), st.data())
def test_instrument_files(folder, name, data):
    (folder / "run").mkdir(exist_ok=True)
    for file, content in (FILES | {name: data.draw(mutated(FILES[name].decode(), WORDS)).encode()}).items():
        (folder / "run" / file).write_bytes(content)
    assert_result_or_refusal(lambda: kragten.batch_budgets("sr-zr", folder / "run"))


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (100, 100))


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_inputs_past_the_limits_under_a_cap_on_memory_and_time(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as part,
    ):
        for _ in range(310):
            part.write(bytes(1_000_000))
    assert "limit" in cli("audit", tmp_path / "bomb.xlsx", status=2, preexec_fn=capped).stderr
    assert "trials" in cli("budget", "quam-a1", "--mc", "1e12", status=2, preexec_fn=capped).stderr
    model = model_file(tmp_path, "y = x * 9^9^9^9", "x = { value = 1, u = 1 }")
    assert "too large" in cli("budget", model, status=2, preexec_fn=capped).stderr
    cells = {"A1": "=" + "(" * 3000 + "1" + ")" * 3000, "A2": '=REPT("x",1e9)', "A3": "=SUM(B:XFD)", "XFD1048576": 1}
    assert "Recalculated: 1." in cli("audit", workbook(tmp_path / "a.xlsx", cells), preexec_fn=capped).stdout


@pytest.mark.parametrize(
    ("step", "failure"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left")),
        ("replace", PermissionError(errno.EACCES, "Denied")),
        ("fsync", KeyboardInterrupt()),
    ],
)
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, step, failure):
    def fail(*_):
        raise failure

    (tmp_path / "a.xlsx").write_text("old")
    monkeypatch.setattr(os, step, fail)
    with suppress(KragtenError, KeyboardInterrupt):
        kragten.write_sheet("quam-a1", tmp_path / "a.xlsx", force=True)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.xlsx", "old")]


def test_nothing_is_overwritten_without_force(tmp_path):
    (tmp_path / "a.xlsx").write_text("old")
    assert "--force" in cli("sheet", "quam-a1", "-o", tmp_path / "a.xlsx", status=2).stderr


def test_a_console_without_plus_minus_and_a_quiet_pipe():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert "(14.78 +/- 0.65) permil" in cli("budget", "delta-single", "--mc", env=ascii_only).stdout
    assert cli("batch", "sr-ssb", ROOT / "examples/run").stderr == ""
