"""One short description for each paper. To add one, write a module with a PAPER and list it here."""

from kragten.sheets.templates.papers import brauckmann, ellison_thompson, flierl, horsky, vogl

PAPERS = {
    "horsky-2016": horsky.PAPER,
    "vogl-2022": vogl.PAPER,
    "brauckmann-2021": brauckmann.PAPER,
    "ellison-thompson-2008": ellison_thompson.PAPER,
    "flierl-2020": flierl.PAPER,
}
