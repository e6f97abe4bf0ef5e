"""The standards, read back off their own curve, and its r². Assessors ask for both."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kragten.common.text import columns

_SHOWN = 60


@dataclass(frozen=True, eq=False)
class ReadBack:
    column: str
    against: str
    r_squared: float
    places: tuple[str, ...]
    x: np.ndarray
    responses: np.ndarray
    found: np.ndarray  # NaN where a quadratic never reaches the response

    def _rows(self) -> list[tuple[str, float, float, float, float]]:
        """Each standard's figures. The deviation is a fraction of x, so a standard at 0 has none."""
        figures = zip(self.places, self.x.tolist(), self.responses.tolist(), self.found.tolist(), strict=True)
        return [(place, x, y, found, found / x - 1 if x else math.nan) for place, x, y, found in figures]

    def to_dict(self) -> dict[str, Any]:
        keys = ("x", "response", "back_calculated", "deviation")
        standards = [
            {"place": place} | {key: x if math.isfinite(x) else None for key, x in zip(keys, figures, strict=True)}
            for place, *figures in self._rows()
        ]
        return {"column": self.column, "against": self.against, "r_squared": self.r_squared, "standards": standards}

    @property
    def blocks(self) -> list[str]:
        """Its paragraphs and table, as they are printed."""

        def cell(x: float, text: str) -> str:
            return text if math.isfinite(x) else ""

        rows = [
            (
                place,
                f"{x:.10g}",
                f"{y:.7g}",
                cell(found, f"{found:.5g}"),
                cell(off, f"{round(100 * off, 1) + 0:+.1f} %"),
            )
            for place, x, y, found, off in self._rows()[:_SHOWN]
        ]
        table = columns([("Standard", self.against, self.column, "Back-calculated", "Deviation"), *rows], "lrrrr")
        rest = [f"  and {len(self.x) - _SHOWN} more, in the JSON"] if len(self.x) > _SHOWN else []
        return [f"The curve of {self.column} against {self.against} has r² = {self.r_squared:.6f}", table, *rest]
