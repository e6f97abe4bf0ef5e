"""The audit's report, in a real browser."""

import hashlib
import re

import pytest

from tests.support import cli, saved

HOSTILE = '<img src="missing.png" onerror="document.title=1"></td><script>document.title=2</script>'
SHEET = "<b>&S"
# c = m·f/V. The sensitivity to V is −0.625, and the sheet has −1.
TABLE = {
    **dict(zip(("A1", "B1", "C1", "D1", "E1"), ("Quantity", "Value", "u", "Sensitivity", "Contribution"), strict=True)),
    "A2": "mass",
    "B2": 10,
    "C2": 0.1,
    "D2": "=B4/B3",
    "A3": "volume",
    "B3": 4,
    "C3": 0.08,
    "D3": -1,
    "A4": HOSTILE,
    "B4": 1,
    "C4": 0.004,
    "D4": "=B2/B3",
    "A6": "concentration",
    "B6": "=B2*B4/B3",
    **{f"E{r}": f"=C{r}*D{r}" for r in (2, 3, 4)},
    "C6": "=SQRT(SUMSQ(E2:E4))",
}
VARIANCES = {"volume": 0.05**2, "mass": 0.025**2, "factor": 0.01**2}


@pytest.fixture
def opened(browser, tmp_path):
    """Audits the files, and gives the page. Anything else that it asks for, and any complaint, fails the test."""
    events, contexts = [], []

    def open_report(*arguments, status=0, script=True):
        cli("audit", *arguments, "--report", tmp_path / "report.html", "--force", status=status)
        contexts.append(context := browser.new_context(java_script_enabled=script))
        page = context.new_page()
        page.on("request", lambda request: request.url.endswith("/report.html") or events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", events.append)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert events == []


def hide(book):
    book.worksheets()[0].set_row(3, options={"hidden": True})
    book.worksheets()[1].hide()


@pytest.fixture
def wrong(tmp_path):
    return saved(tmp_path / "lab.xlsx", TABLE | {"Old!A1": "=mystery(1)"}, hide, sheets=(SHEET, "Old"))


def cell(page, row, column):
    return page.locator(f'td[data-at="{row} {column}"]').first


def rows(page, selector):
    return [" ".join(text.split()) for text in page.locator(f"{selector} tr").all_inner_texts()]


@pytest.mark.parametrize("script", [True, False])
def test_it_opens_with_the_verdict_and_a_click_shows_what_feeds_a_cell(opened, wrong, script):
    page = opened(wrong, status=1, script=script)
    verdict, now, should = page.locator(".verdict"), (0.08**2 + 0.000725) ** 0.5, sum(VARIANCES.values()) ** 0.5
    assert verdict.bounding_box()["y"] < 150
    assert re.match(
        rf"Needs correcting.*is {now:.4g} instead of {should:.4g}, 49\s% too large", verdict.inner_text(), re.S
    )
    assert not page.locator(".about:visible").count()
    cell(page, 3, 5).click()
    shown = " ".join(page.locator(".about:visible").inner_text().split())
    assert shown == "E3 =C3*D3 contribution C3 volume, u 0.08 D3 volume, Sensitivity -1"
    assert [own.get_attribute("data-at") for own in page.locator(".feeding").all()] == (
        ["3 3", "3 4"] if script else []
    )


def test_cells_have_the_colour_of_their_role_and_the_cause_is_marked(opened, wrong):
    page = opened(wrong, status=1)

    def colour(element):
        return element.evaluate("element => getComputedStyle(element).backgroundColor")

    roles = {(2, 2): "input", (2, 3): "uncertainty of an input", (2, 5): "contribution", (6, 2): "result"}
    roles[6, 3] = "combined uncertainty"
    legend = {key.inner_text(): colour(key) for key in page.locator("figcaption .key:not(.marked)").all()}
    assert [colour(cell(page, *place)) for place in roles] == [legend[role] for role in roles.values()]
    assert len(set(legend.values())) == len(legend)
    assert [own.get_attribute("data-at") for own in page.locator(".sheet td:has(.badge.error)").all()] == ["3 4"]
    assert rows(page, ".sheet")[:3] == [
        "A B C D E",
        "1 Quantity Value u Sensitivity Contribution",
        "2 mass 10 0.1 0.25 0.025",
    ]


def test_the_table_has_each_line_with_its_share_and_the_chart_has_u_as_repaired(opened, wrong):
    page, total = opened(wrong, status=1), sum(VARIANCES.values())
    assert rows(page, ".lines")[:3] == [
        "Source u Sensitivity Contribution Share",
        f"mass C2 0.1 0.25 0.025 {100 * 0.025**2 / 0.007125:.1f} %",
        f"volume C3 0.08 -1 -0.08 {100 * 0.08**2 / 0.007125:.1f} %",
    ]
    lengths = [bar.bounding_box()["width"] for bar in page.locator(".lines .bar").all()]
    assert [length / lengths[1] for length in lengths] == pytest.approx([(25 / 80) ** 2, 1, 1 / 64], abs=0.02)
    assert "C3 does not follow the derivative" in page.locator(".reason").inner_text()
    assert rows(page, ".figures")[:2] == [f"u as it stands {0.007125**0.5:.5g}", f"u as repaired {total**0.5:.5g}"]


def test_a_long_table_keeps_its_largest_lines_and_names_a_smaller_one_that_is_wrong(opened, tmp_path):
    cells = {f"{column}{i}": x for i in range(1, 34) for column, x in zip("AB", (100 + i, i / 10), strict=True)}
    cells |= {"A35": "=SUM(A1:A33)", "B35": "=SQRT(SUMSQ(B3:B33)+B1^2-B2^2)"}
    page = opened(saved(tmp_path / "long.xlsx", cells), status=1)
    assert rows(page, ".lines")[-1] == "3 smaller ones < 0.1 %"  # 1 − 4 + 9 of 12,521
    assert "The smaller lines of B2 are not proved" in page.locator(".unexplained").inner_text()


def test_it_says_what_is_hidden_and_what_was_not_checked(opened, wrong):
    page = opened(wrong, status=1)
    checked, unchecked = page.locator(".scope section").all_inner_texts()
    assert all(
        text in checked for text in ("Hidden sheets: Old", f"rows of {SHEET}: 4", "7 of 8 formulas", "Sensitivity")
    )
    assert all(text in unchecked for text in ("unknown function MYSTERY", "degrees of freedom", "no results"))
    assert rows(page, ".sheet")[4].startswith("4 hidden")
    assert hashlib.sha256(wrong.read_bytes()).hexdigest() in page.locator(".checksum").inner_text()


def test_users_text_stays_text(opened, wrong):
    page = opened(wrong, status=1)
    assert cell(page, 4, 1).locator(".shown").text_content() == HOSTILE
    assert (page.title(), page.locator("img").count(), page.locator("script").count()) == ("Audit of lab.xlsx", 0, 1)


def test_copies_are_one_line_and_a_broken_copy_has_its_own(opened, tmp_path):
    cells = {}
    for r in range(1, 41):
        cells |= {f"A{r}": 5 + r, f"B{r}": 0.1, f"C{r}": 2 + r / 7, f"D{r}": 0.03, f"E{r}": f"=A{r}/C{r}"}
        cells[f"F{r}"] = f"=E{r}*SQRT((B{r}/A{r})^2+(D{r}/C{r})^{1 if r == 20 else 2})"
    page = opened(saved(tmp_path / "a.xlsx", cells), status=1)
    assert [re.sub(r" [0-9]\.[0-9]+", "", row) for row in rows(page, ".budgets")[1:]] == [
        "S!F20 failed 1",
        "S!F1 and 38 like it passed",
    ]
    assert "38 copies, in F2:F19, F21:F40" in page.locator(".budget").last.inner_text()


def test_a_folder_has_an_overview_with_the_worst_first(opened, wrong, tmp_path):
    saved(tmp_path / "a-right.xlsx", TABLE | {"D3": "=-B6/B3"})
    saved(tmp_path / "b-empty.xlsx", {"A1": 1})
    (tmp_path / "c-broken.xlsx").write_text("no")
    page = opened(tmp_path, status=1)
    starts = [
        "lab.xlsx Needs correcting",
        "c-broken.xlsx Could not be read",
        "b-empty.xlsx Not judged",
        "a-right.xlsx No mistake",
    ]
    assert [row[: len(start)] for row, start in zip(rows(page, ".overview")[1:], starts, strict=True)] == starts
    page.get_by_role("link", name="a-right.xlsx").click()
    assert page.locator(":target h1").inner_text() == "a-right.xlsx"


def test_a_wide_table_prints_within_a4(opened, tmp_path):
    cli("sheet", "sr-internal", "-o", tmp_path / "a.xlsx")
    page = opened(tmp_path / "a.xlsx")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": (width := round(182 / 25.4 * 96)), "height": 1000})  # between the margins
    assert page.locator(".sheet").count() and page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert 1 < len(sizes) <= 3 and all(abs(int(w) - 595) <= 1 and abs(int(h) - 842) <= 1 for w, h in sizes)


def test_a_named_budget_shows_the_inputs_that_were_named(opened, tmp_path):
    path = saved(tmp_path / "a.xlsx", {"A1": "a", "B1": 3, "A2": "b", "B2": 4, "A3": "sum", "B3": "=B1+B2"})
    page = opened(path, "--result", "B3", "--input", "B1=0.3", "--input", "B2=0.4")
    assert rows(page, ".lines")[1:] == ["a B1 0.3 1 0.3 36.0 %", "b B2 0.4 1 0.4 64.0 %"]
    assert rows(page, ".figures") == ["u by the GUM 0.5"]
