"""The small sheet with one mistake that the manual audits."""

from kragten.sheets.drafting.draft import Draft, Ref
from kragten.sheets.drafting.saving import to_xlsx

_ROWS = [("Purity P", 0.9999, 0.000058), ("Mass m / mg", 100.28, 0.05), ("Volume V / mL", 100.0, 0.07)]


def workbook():
    """The cadmium standard of QUAM A1, in which the last term has lost its square."""
    tab = (draft := Draft("Cadmium standard")).tab("Standard", (26.0, 12.0, 12.0))
    tab.header("Quantity", "Value", "u", left=1)
    for row, (name, value, u) in enumerate(_ROWS, 2):
        Ref(tab, row, 1).put(name, "name")
        Ref(tab, row, 2).put(value, "value input")
        Ref(tab, row, 3).put(u, "value input")
    Ref(tab, 5, 1).put("Concentration c / (mg/L)", "name")
    Ref(tab, 5, 2).formula("1000*B2*B3/B4", "value")
    Ref(tab, 5, 3).formula("B5*SQRT((C2/B2)^2+(C3/B3)^2+C4/B4)", "u")
    return to_xlsx(draft)
