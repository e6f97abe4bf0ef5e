"""What rebuilding a workbook gives back."""

from dataclasses import asdict, dataclass
from typing import Any

from kragten.common.text import Printed, columns, counted, paragraph

SAME = "same"


@dataclass(frozen=True)
class RebuiltOutput:
    """The old figures beside the new. Each u is a standard uncertainty in the result's unit, whatever its cell shows.

    `agreement` is "same", or why they differ.
    """

    name: str
    result_cell: str | None
    u_cell: str | None
    value_sheet: float | None
    value: float
    u_sheet: float | None
    u: float
    agreement: str


@dataclass(frozen=True, repr=False)
class Rebuilt(Printed):
    """A model file in `text`, with its figures. It is not `ok` if a budget was left out, or the sheet's is off."""

    file: str
    text: str
    outputs: tuple[RebuiltOutput, ...]
    remarks: tuple[str, ...]
    left_out: tuple[str, ...]
    ok: bool

    def to_dict(self) -> dict[str, Any]:
        lists = {"outputs": [*map(asdict, self.outputs)], "remarks": [*self.remarks], "left_out": [*self.left_out]}
        return {"file": self.file, "ok": self.ok, **lists}

    def _blocks(self) -> list[str]:
        def figure(x: float | None, digits: int) -> str:
            return "" if x is None else f"{x:.{digits}g}"

        rows = [("Output", "Result in", "Sheet", "Model", "u in", "u (sheet)", "u (model)", "")]
        for one in self.outputs:
            values = figure(one.value_sheet, 8), figure(one.value if one.result_cell else None, 8)
            us = figure(one.u_sheet, 5), figure(one.u, 5)
            rows.append((one.name, one.result_cell or "", *values, one.u_cell or "", *us, one.agreement))
        title = f"{counted(len(self.outputs), 'budget')} of {self.file}, rebuilt"
        notes = [*(f"Not carried over: {text}" for text in self.left_out), *self.remarks]
        return [title, columns(rows, "llrrlrrl"), *filter(None, ["\n".join(map(paragraph, notes))])]
