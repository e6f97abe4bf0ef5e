"""Brauckmann et al. 2021: isotope dilution combined with standard addition."""

from kragten.sheets.templates.paper import Beside, Paper, Template

_S75 = [
    Beside(
        "u_S75",
        "u by eq. S.75, which knows only the fit and w_z",
        "µg/g",
        "abs(w_x) * sqrt((u_w_z / w_z)^2 + S_y^2 / a0^2 * (1 / n + (a0 / a1 + x_mean)^2 / Sxx))",
    ),
    Beside("ratio", "Kragten's u over that of eq. S.75", "", "u_w_x / u_S75"),
]


def _build(template: Template) -> None:
    template.method_tab("Equal patterns", "equal", "idms-addition-equal", _S75, "Blends, equal")
    template.method_tab("Different patterns", "different", "idms-addition", _S75, "Blends, different")
    template.method_tab("Standard addition", "addition", "standard-addition", _S75, "Additions")
    template.method_tab("Three blends", "three blends", "idms-three-blend")


PAPER = Paper(
    title="Isotope dilution with standard addition",
    source="Brauckmann, Pramann, Rienitz, Schulze, Phukphatthanachai and Vogl 2021, Molecules 26, 2649",
    entries={
        "Blends, equal or different": "One row for each blend: the masses of sample x, spike y and reference z, and "
        "the blend's isotope ratio R_b. The first blend usually has no reference.",
        "The tab of those patterns": "The mass fraction w_z of the reference, and the isotope ratios R_x and R_y; for "
        "different patterns also R_z, the molar masses and the sums of all ratios.",
        "Additions": "For a plain standard addition, the amounts added and the responses.",
        "Three blends": "The masses and isotope ratios of exactly three blends.",
    },
    tabs={
        "Equal patterns": "Sample and reference have one isotopic composition (eq. 2), with S.75 beside Kragten.",
        "Blends, equal": "Its blends, the fit and its chart.",
        "Different patterns": "Their isotopic compositions differ (eq. S.48 and S.50).",
        "Blends, different": "Its blends, the fit and its chart.",
        "Standard addition": "Any standard addition whose x and y you already have.",
        "Additions": "Its points, the fit and its chart.",
        "Three blends": "The closed equation for exactly three blends (eq. 3).",
    },
    departures=[
        "The Kragten table's inputs are the intercept and slope, correlated, with n − 2 degrees of freedom together.",
        "In eq. S.69, S² is taken to multiply both terms. Eq. 3 is implemented in the form of S.38.",
        "In S.75, a0/a1 stands for w_x/w_z, so that it holds for different patterns too.",
        "R_x, R_y and R_z enter every fitted point. Their uncertainties are carried through the fit; S.75 has none.",
    ],
    build=_build,
)
