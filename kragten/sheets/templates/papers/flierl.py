"""Flierl et al. 2020: absolute isotope ratios of carbon dioxide."""

from kragten.sheets.templates.paper import Paper, Template


def _build(template: Template) -> None:
    template.method_tab("Time zero", "time zero", "co2-time-zero", data_tab="Time series")
    template.method_tab("Isotope ratios", "ratios", "co2-ratios")
    template.method_tab("Blend ratios", "blend", "co2-blend")
    template.method_tab("K-factors of CO2", "K-factors", "co2-k-factors")
    template.method_tab("Mixture, 2 isotopes", "2 isotopes", "mixture-k-factors-2")
    template.method_tab("Mixture, 3 isotopes", "3 isotopes", "mixture-k-factors-3")


PAPER = Paper(
    title="Absolute isotope ratios of carbon dioxide",
    source="Flierl, Rienitz, Brewer, Meijer and Steur 2020, doi 10.1039/D0JA00318B, supplement",
    entries={
        "Time series": "The measured ion intensity ratios 45/44 and 46/44 against the time since the valve opened.",
        "Isotope ratios": "R45 and R46 with their u, if you have extrapolated them already.",
        "Blend ratios": "The masses of the parent gases A and B, and their amount fractions of 13C, 17O and 18O.",
        "K-factors of CO2": "Those masses, and the measured ratios 45/44, 46/44 and 47/44 of A, B and the blend AB.",
        "The mixtures": "The masses in each binary blend, and the measured ratios of the parent materials and blends.",
    },
    tabs={
        "Time zero": "R45 and R46 extrapolated to time zero, and R13, R17, R18 and R47 to R49 from them.",
        "Time series": "The measured ratios against time, with the fits and their charts.",
        "Isotope ratios": "R13, R17, R18 and R47 to R49 from an R45 and R46 that you already have.",
        "Blend ratios": "Theoretical R45 and R46 of a blend, with and without isotopic equilibrium.",
        "K-factors of CO2": "K-factors and absolute ratios from the nine equations. The Newton tabs show the solving.",
        "Mixture, 2 isotopes": "K-factors from gravimetric mixtures (eq. 2).",
        "Mixture, 3 isotopes": "The same for three. `kragten sheet mixture-k-factors-N` writes it for up to 12.",
    },
    departures=[
        "Uncertainties follow the GUM. Eq. 7 subtracts the variance of R45 where this adds it; eq. 10b leaves out "
        "that R17 depends on R45; and the correlation of the two fits is included here.",
        "λ is 0.528 throughout. The published macro solves for R18 with 0.5278.",
        "R17 = K·R18^λ holds for natural oxygen only.",
        "Eq. 3, 18, 19, 24 and 26d are implemented from the isotopologue sums, and eq. 2 with j over the isotopes.",
        "For K-factors from mass 48 or 49, `kragten sheet` writes co2-k-factors-48 and co2-k-factors-49.",
        "The example takes u(m_B) from Listing S6; Table S2 prints ten times as much. "
        "Gas B starts from its own ratios.",
    ],
    build=_build,
)
