"""One short description for each paper. To add one, write a module with a PAPER and list it here."""

from kragten._errors import KragtenError, suggestion
from kragten.sheets.papers import brauckmann, ellison_thompson, flierl, horsky, vogl
from kragten.sheets.template import Template

PAPERS = {
    "horsky-2016": horsky.PAPER,
    "vogl-2022": vogl.PAPER,
    "brauckmann-2021": brauckmann.PAPER,
    "ellison-thompson-2008": ellison_thompson.PAPER,
    "flierl-2020": flierl.PAPER,
}


def template_workbook(paper: str, example: bool) -> bytes:
    if paper not in PAPERS:
        raise KragtenError(f"no template is called '{paper}'{suggestion(paper, PAPERS)}; there are {', '.join(PAPERS)}")
    return Template(PAPERS[paper], example).content()
