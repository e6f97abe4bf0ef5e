"""The starter workbook for classic xlwings."""

from kragten import registry
from kragten.functions.calls import ALL, supplied
from kragten.functions.workbooks.examples import labelled, place_calls
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.drafting.working_out import worked_out

STEPS = (
    'Install xlwings beside kragten (python -m pip install ".[xlwings]"), then run: xlwings addin install',
    "In Excel's Trust Center, under Macro Settings, tick 'Trust access to the VBA project object model'.",
    "Open this workbook and save it as .xlsm. In the VBA editor (Alt+F11), tick xlwings under Tools, References.",
    "On the xlwings ribbon, click Import Functions. Until then the formulas show #NAME?.",
)
WIDTHS = (18.0, 16.0, 16.0)


def starter_workbook(interpreter: str = "python") -> bytes:
    draft = Draft("Worksheet functions for xlwings")
    front = draft.tab("Instructions", WIDTHS)
    front.title(draft.title, "For Excel on Windows. The tab xlwings.conf names the Python that has kragten installed.")
    front.row += 1
    for number, step in enumerate(STEPS, 1):
        front.paragraph(f"{number}. {step}")
    _, _, arrays = place_calls(draft.tab("Standard addition", WIDTHS), draft.tab("Carbon dioxide", WIDTHS))
    arrays |= _any_model(draft.tab("Any model", WIDTHS))
    settings = draft.tab("xlwings.conf", (18.0, 60.0))
    settings.line("Interpreter_Win", interpreter)
    settings.line("UDF Modules", "kragten.udf")
    return to_xlsx(draft, worked_out(draft, arrays, supplied(*ALL)))


def _any_model(tab: Tab) -> dict[Ref, Ref]:
    model = registry.registered("quam-a1")
    tab.title("Any model in one formula", f"Example: {model.source}.")
    tab.row += 1
    name = tab.line("model", style="name").at(2).put(model.name, "value input")
    tab.row += 1
    first = tab.header("name", "value", "u", left=1)
    for label, value, u in [*((x.name, x.value, x.u) for x in model.inputs.values()), *[(None, None, None)] * 3]:
        tab.line().put(label, "cell input").at(2).put(value, "value input").at(3).put(u, "value input")
    # The range ends in the empty row under the input rows, so that no edit of them moves its corner.
    arguments = f"({labelled(name)},{first.to(tab.line().at(3))})"
    for label, function in (("value", "kragten_value"), ("u", "kragten_u"), ("U", "kragten_expanded")):
        tab.line(label, style="name").at(2).formula(function + arguments, "value" if label == "value" else "u")
    tab.heading("Budget")
    tab.paragraph("An array formula. Enter it over more rows for more inputs, and to see any warnings.", "note")
    corner = tab.line()
    for i in range(height := len(model.inputs) + 2):
        for j, style in enumerate(("name", "value", "u", "u", "u", "share")):
            corner.moved(i, j).put(None, style if i else "header right" if j else "header")
    tab.row += height
    return {corner.formula(f"kragten_budget{arguments}", "header"): corner.moved(height - 1, 5)}
