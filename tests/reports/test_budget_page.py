"""The report of a budget and of a batch, in a real browser."""

import hashlib
import io

import pytest
from pypdf import PdfReader

import kragten
from tests.support import FLASK, ROOT, cli, measured, model_file, workbook

HOSTILE = '<img src="missing.png" onerror="document.title=1"><script>document.title=2</script>'


@pytest.fixture
def opened(browser):
    """Gives the page. Anything else that it asks for, and any complaint, fails the test."""
    events, page = [], browser.new_page()
    page.on("request", lambda request: request.url.endswith(".html") or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    yield lambda path: page.goto(path.as_uri()) and page
    page.close()
    assert events == []


def text_of(page):
    return " ".join(page.inner_text("body").split())


def test_quam_a1_has_what_an_assessor_asks_for_on_two_pages_at_most(opened, tmp_path):
    cli("budget", "quam-a1", "--report", tmp_path / "a.html")
    cli("new", "quam-a1", tmp_path / "a.toml")
    page = opened(tmp_path / "a.html")
    for wanted in (
        "c = (1002.7 ± 1.7) mg/L, k = 2.00 U is 0.17 % of the result",
        "c = 1000 * m * P / V",
        "Mass of the metal 100.28 mg u = 0.05, normal",
        "It validates the GUM's interval",
        "the model's example",
        "The metal dissolves completely.",
        f"kragten {kragten.__version__}",
        hashlib.sha256((tmp_path / "a.toml").read_bytes()).hexdigest(),
        "Prepared by",
        "Approved by",
    ):
        assert wanted in text_of(page)
    assert len(PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages) <= 2
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bar").all()]
    assert widths[1] / widths[2] == pytest.approx((0.05 / 100.28 / 0.0007) ** 2, rel=0.01)


def test_statements_sources_and_files(opened, tmp_path):
    model = model_file(tmp_path, "y = m / V", FLASK)
    (table := tmp_path / "inputs.csv").write_text(
        "name,value,U,k,source\nm,100.28,0.1,2,Certificate 17\nV,100,0.2,2,\n"
    )
    kragten.budget(model, report=tmp_path / "a.html")
    assert "temperature ± V * 4 * 2.1e-4, rectangular 1.732 0.0485" in text_of(opened(tmp_path / "a.html"))
    kragten.budget(model, table, report=tmp_path / "a.html", force=True)
    text = text_of(opened(tmp_path / "a.html"))
    assert "U = 0.1, k = 2, normal 2 0.05 ∞ Certificate 17" in text
    assert all(hashlib.sha256(file.read_bytes()).hexdigest() in text for file in (model, table))


def test_the_drawing_is_to_scale(opened, tmp_path):
    kragten.budget(measured(9.7, 0.2), lower=8, upper=10, rule="guarded", report=tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    boxes = [one.bounding_box() for one in page.locator("line.tolerance, line.acceptance, circle").all()]
    low, *others = (box["x"] + box["width"] / 2 for box in boxes)
    assert [8 + 2 * (x - low) / (others[0] - low) for x in others] == pytest.approx([10, 8.4, 9.6, 9.7], abs=0.01)
    assert "Fail against 8 ≤ y ≤ 10 mg/L, by guarded acceptance" in text_of(page)


def test_a_batch_has_every_sample_and_text_stays_text(opened, tmp_path):
    model = measured(1, 0.2) | {"title": HOSTILE, "assumptions": [HOSTILE]}
    samples = {"sample": ["a", HOSTILE, "c", "d"], "x": [9.5, "n.d.", 10.3, HOSTILE]}
    kragten.batch_budgets(model, samples, upper=10, rule="non-binary", lod=0.5, report=tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    assert page.locator(".results .tag").all_inner_texts() == ["pass", "pass", "conditional fail"]
    assert all(
        x in text_of(page)
        for x in ("a (9.50 ± 0.40) mg/L 4.2 %", "< 0.5 mg/L entered as n.d.", "d No result", "is not a number")
    )
    assert (page.title(), page.locator("img, script").count()) == (HOSTILE, 0)


@pytest.mark.parametrize("model", kragten.model_names())
def test_every_model_has_one(tmp_path, model):
    found = kragten.budget(model, mc=1000, report=tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(output.statement in page for output in found.outputs.values())
    assert ">nan" not in page


def test_a_workbook_as_the_model_and_a_run(tmp_path):
    book = workbook(tmp_path / "a.xlsx", {"B1": 2, "B2": "=3*B1"})
    kragten.budget(book, result="B2", cells=["B1=0.1"], upper=7, rule="simple", report=tmp_path / "a.html")
    assert "Pass against B2 ≤ 7" in (tmp_path / "a.html").read_text(encoding="utf-8")
    kragten.batch_budgets("sr-internal", ROOT / "examples/run", report=tmp_path / "b.html")
    digest = hashlib.sha256((ROOT / "examples/run/007_basalt.exp").read_bytes()).hexdigest()
    assert digest in (tmp_path / "b.html").read_text(encoding="utf-8")


def test_with_no_derivative_or_with_no_monte_carlo(tmp_path):
    kink = {"equations": "y = abs(x)", "outputs": {"y": {}}, "inputs": {"x": {"value": 0, "u": 1}}}
    found = kragten.budget(kink, upper=2, rule="simple", report=tmp_path / "a.html")["y"]
    assert found.conformity.probability == pytest.approx(0.9545, abs=0.002)
    assert "nan" not in (tmp_path / "a.html").read_text(encoding="utf-8").partition("<body>")[2]
    narrow = kink | {"equations": "y = x + sqrt(1e-12 - (x * (x - 1))^2)"}
    assert "could not be run" in kragten.budget(narrow, report=tmp_path / "b.html").warnings[-1]


def test_no_file_is_replaced_unasked(tmp_path):
    (tmp_path / "a.html").write_text("<html>")
    assert "already exists" in cli("budget", "quam-a1", "--report", tmp_path / "a.html", status=2).stderr
    assert "Name a .html file" in cli("budget", "quam-a1", "--report", tmp_path / "a.xlsx", status=2).stderr
