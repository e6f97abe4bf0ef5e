"""The annotated copy has its marks, and all that the original has."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment

from kragten.readers.workbooks import open_book
from tests.audit.test_rules import TABLE
from tests.support import cli, repacked, saved, through_libreoffice, workbook

WRONG = TABLE | {"D4": 1}
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
# As Excel 365 writes a link to another file: the part has two addresses.
EXTERNAL = {
    "xl/externalLinks/externalLink1.xml": '<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    f'<externalBook xmlns:r="{LINKS}" r:id="rId1"><x:alternateUrls xmlns:x="urn:x"><x:absoluteUrl r:id="rId2"/>'
    "</x:alternateUrls></externalBook></externalLink>",
    "xl/externalLinks/_rels/externalLink1.xml.rels": '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    + "".join(
        f'<Relationship Id="rId{i}" Type="{LINKS}/externalLinkPath" Target="{i}.xlsx" TargetMode="External"/>'
        for i in (2, 1)
    )
    + "</Relationships>",
}


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def annotated(path, name="copy.xlsx"):
    before = path.read_bytes()
    said = cli("audit", path, "--annotate", path.with_name(name), status=1).stdout
    assert path.read_bytes() == before
    return path.with_name(name), said


def assert_sound(path):
    """Each part is well-formed and has a type, each link leads to a part, and each count is right."""
    found = parts(path)
    trees = {name: ElementTree.fromstring(x) for name, x in found.items() if name.endswith((".xml", ".rels", ".vml"))}
    types = [entry.get("PartName") or entry.get("Extension") for entry in trees["[Content_Types].xml"]]
    assert len(types) == len(set(types)) and {own[1:] for own in types if own[0] == "/"} <= set(found)
    assert all(f"/{name}" in types or name.rpartition(".")[2] in types for name in found)
    for name in (name for name in trees if name.endswith(".rels")):
        assert len({link.get("Id") for link in trees[name]}) == len(trees[name])
        for link in (link for link in trees[name] if not link.get("TargetMode")):
            assert any(part.endswith(link.get("Target").lstrip("./")) for part in found)
    assert all(int(own.get("count", len(own))) == len(own) for own in trees["xl/styles.xml"])
    shapes = re.findall(rb'id="(_x0000_s\d+)', b"".join(x for name, x in found.items() if name.endswith(".vml")))
    assert len(shapes) == len(set(shapes))


def furnish(book):
    sheet, other = book.worksheets()
    sheet.write_comment("D4", "checked by the analyst")
    sheet.write_comment("H9", "an old remark")
    other.write_comment("A1", "elsewhere")
    sheet.conditional_format("B2:B4", {"type": "data_bar", "data_bar_2010": True})
    sheet.add_sparkline("G2", {"range": "S!B2:E2"})
    sheet.insert_textbox("G12", "a text box")
    sheet.add_table("J1:K3")
    book.define_name("Other!own", "=Other!$A$1")
    return {"D4": book.add_format({"num_format": "0.000", "bold": True, "align": "center", "border": 1})}


def test_only_the_parts_that_the_marks_need_are_changed(tmp_path):
    path = saved(tmp_path / "a.xlsx", WRONG, furnish, sheets=("S", "Other"))
    with zipfile.ZipFile(path, "a") as archive:
        for name, content in EXTERNAL.items():
            archive.writestr(name, content)
    copy, _ = annotated(path)
    assert_sound(copy)
    before, after = parts(path), parts(copy)
    assert {name for name in before if after[name] != before[name]} == {
        "[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml",
        "xl/worksheets/sheet1.xml", "xl/comments1.xml", "xl/drawings/vmlDrawing1.vml",
    }  # fmt: skip
    sheets = [re.sub(rb' s="\d+"', b"", own["xl/worksheets/sheet1.xml"]) for own in (before, after)]
    assert sheets[0] == sheets[1] and b"x14:dataBar" in sheets[1] and b"x14:sparkline" in sheets[1]
    assert open_book(copy).names == open_book(path).names


@pytest.mark.filterwarnings("ignore:.*extension is not supported")
@pytest.mark.parametrize("resaved", [False, True])
def test_the_cell_keeps_its_format_and_its_comment(tmp_path, resaved):
    copy, _ = annotated(saved(tmp_path / "a.xlsx", WRONG, furnish, sheets=("S", "Other")))
    book = load_workbook(through_libreoffice([copy], tmp_path)[0] if resaved else copy)
    cell = book["S"]["D4"]
    assert cell.number_format == "0.000"
    assert cell.font.b
    assert cell.alignment.horizontal == "center"
    assert cell.fill.fgColor.rgb == "FFFF9FA5"
    assert re.match(r"checked by the analyst\s+ERROR: .*-1\.6", cell.comment.text)
    assert (book["S"]["H9"].comment.text, book["S"]["B2"].comment) == ("an old remark", None)
    assert book["S"]["E4"].comment.text.startswith("Related to the error at S!D4")
    assert book["S"]["E4"].fill.fgColor.rgb == "FFE0E0E0"
    assert book.sheetnames == ["S", "Other", "kragten audit"]
    assert "-1.6" in book["kragten audit"]["B7"].value


@pytest.mark.parametrize(
    "respelt",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb"<(/?)(?=\w+[ />])", rb"<\1m:", xml).replace(b"xmlns=", b"xmlns:m=", 1),
        lambda xml: re.sub(rb'<c r="[B-E]4"', b"<c", xml),
        lambda xml: re.sub(rb"<\?xml.*?>", b"", xml).decode().encode("utf-16"),
    ],
)
def test_a_sheet_with_no_comments_gets_them_in_any_spelling(tmp_path, respelt):
    path = saved(tmp_path / "a.xlsx", WRONG | {"A4": "x <b>&"}, lambda book: book.worksheets()[0].add_table("J1:K3"))
    repacked(path, "worksheets/sheet1.xml", lambda xml: xml if b"<Relationships" in xml else respelt(xml))
    assert_sound(copy := annotated(path)[0])
    order = [own.tag.rpartition("}")[2] for own in ElementTree.fromstring(parts(copy)["xl/worksheets/sheet1.xml"])]
    assert order[-2:] == ["legacyDrawing", "tableParts"]
    cell = load_workbook(through_libreoffice([copy], tmp_path)[0])["S"]["D4"]
    assert cell.fill.fgColor.rgb == "FFFF9FA5"
    assert "x <b>&" in cell.comment.text


@pytest.mark.parametrize(("name", "kind"), [("copy.xlsx", b"sheet.main"), ("copy.xltx", b"template.main")])
def test_a_template_gets_the_type_that_the_name_of_its_copy_promises(tmp_path, name, kind):
    path = saved(tmp_path / "a.xltx", WRONG)
    repacked(path, "Content_Types", lambda xml: xml.replace(b"sheet.main", b"template.main"))
    assert_sound(copy := annotated(path, name)[0])
    assert re.findall(rb"\w+\.main", parts(copy)["[Content_Types].xml"]) == [kind]


@pytest.mark.parametrize(("name", "kept"), [("copy.xlsm", True), ("copy.xlsx", False)])
def test_macros_are_kept_or_their_loss_is_named(tmp_path, name, kept):
    path = saved(tmp_path / "a.xlsm", WRONG, lambda book: book.add_vba_project(io.BytesIO(b"not run"), True))
    copy, said = annotated(path, name)
    assert_sound(copy)
    assert parts(copy).get("xl/vbaProject.bin") == (b"not run" if kept else None)
    assert ("It has no macros" in said) == (not kept)
    assert (b"macroEnabled" in parts(copy)["[Content_Types].xml"]) == kept


def test_a_copy_of_a_copy_and_of_a_converted_file(tmp_path):
    [path] = through_libreoffice([workbook(tmp_path / "a.xlsx", WRONG)], tmp_path, "ods")
    first, said = annotated(path)
    assert_sound(second := annotated(first, "second.xlsx")[0])
    assert "LibreOffice's conversion" in said
    assert load_workbook(second).sheetnames[1:] == ["kragten audit", "kragten audit 2"]


def test_the_original_is_never_the_target(tmp_path):
    path = workbook(tmp_path / "a.xlsx", WRONG)
    assert "never changed" in cli("audit", path, "--annotate", path, "--force", status=2).stderr
    assert ".xlsx" in cli("audit", path, "--annotate", tmp_path / "a.ods", status=2).stderr


def test_the_annotated_copy_does_not_mark_the_cell_that_was_left_out_as_wrong(tmp_path):
    lines = {f"{column}{r}": x for r in range(1, 5) for column, x in (("A", r / 10), ("B", f"=A{r}/SQRT(3)"))}
    cli(
        "audit",
        workbook(tmp_path / "a.xlsx", lines | {"B5": "=SQRT(SUMSQ(B1:B3))"}),
        "--annotate",
        tmp_path / "b.xlsx",
        status=1,
    )
    sheet = load_workbook(tmp_path / "b.xlsx")["Sheet"]
    assert sheet["B5"].comment.text.startswith("ERROR")
    assert sheet["B4"].comment.text.startswith("Related to the error at Sheet!B5")
    assert sheet["B4"].fill.fgColor.rgb != sheet["B5"].fill.fgColor.rgb


def test_a_cell_with_a_thread_gets_a_reply_in_it(tmp_path):
    space = 'xmlns="http://schemas.microsoft.com/office/spreadsheetml/2018/threadedcomments"'
    comments = [("D4", "{A}", ""), ("D4", "{B}", ' parentId="{A}"'), ("H9", "{C}", "")]
    thread = "".join(
        f'<threadedComment ref="{cell}" personId="{{P}}" id="{own}"{parent}><text>Why?</text></threadedComment>'
        for cell, own, parent in comments
    )
    book = load_workbook(path := workbook(tmp_path / "a.xlsx", WRONG))
    book.active["D4"].comment = Comment("[Threaded comment] Why?", "tc={A}")
    book.save(path)
    for listing, kind, part in (
        ("sheet1.xml.rels", "threadedComment", "thread"),
        ("workbook.xml.rels", "person", "who"),
    ):
        link = f'<Relationship Id="t" Type="http://schemas.microsoft.com/office/2017/10/relationships/{kind}" '
        link += f'Target="/xl/{part}.xml"/></Relationships>'
        repacked(path, listing, lambda xml, link=link: xml.replace(b"</Relationships>", link.encode()))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/thread.xml", f"<ThreadedComments {space}>{thread}</ThreadedComments>")
        archive.writestr("xl/who.xml", f'<personList {space}><person displayName="QA" id="{{P}}"/></personList>')
    cli("audit", path, "--annotate", tmp_path / "b.xlsx", status=1)
    with zipfile.ZipFile(tmp_path / "b.xlsx") as copy:
        (*before, reply, after), persons = (ElementTree.fromstring(copy.read(f"xl/{n}.xml")) for n in ("thread", "who"))
    assert [own.get("id") for own in (*before, after)] == ["{A}", "{B}", "{C}"]
    assert (reply.get("ref"), reply.get("parentId"), reply[0].text[:6]) == ("D4", "{A}", "ERROR:")
    assert {own.get("id"): own.get("displayName") for own in persons}[reply.get("personId")] == "kragten"
