"""The manual's examples are run, and what it shows as output must be printed."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import kragten
from tests.support import ROOT, mostly_long

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NAMED = {page.stem: page for page in PAGES}
BLOCK = re.compile(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```")


def run(arguments, folder):
    done = subprocess.run([sys.executable, "-X", "utf8", *arguments], cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == bool(re.search("ERROR|the sheet has an error", done.stdout)), done.stderr
    return " ".join(done.stdout.split())


@pytest.mark.parametrize("name", mostly_long(NAMED, "tutorial", "commands", "audit", "python"))
def test_examples(tmp_path, name):
    text = NAMED[name].read_text(encoding="utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, file, body in BLOCK.findall(text):
        if file:
            (tmp_path / file).write_text(body, encoding="utf-8")
        elif language == "python":
            printed = run(["-c", body], tmp_path)
            assert all(shown in printed for shown in re.findall(r"print\(.*\)  # (.*)", body))
        elif language == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n|\n)*)", body):
                printed = run(["-m", *shlex.split(command)], tmp_path)
                lines = [" ".join(line.split()) for line in shown.splitlines() if line != "..."]
                assert [line for line in lines if line not in printed] == []


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {kragten.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), (file, anchor)
