"""The formulas of a table's statistics."""

from collections.abc import Mapping

from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import when
from kragten.sheets.yellow.anova import Anova
from kragten.sheets.yellow.data_rows import Rows
from kragten.sheets.yellow.entries import NU, Problems

_FUNCTIONS = {"mean": "AVERAGE", "sd": "STDEV", "count": "COUNT", "min": "MIN", "max": "MAX"}


def too_few(rows: Rows, in_use: Ref, groups: Ref) -> Problems:
    problems: dict[str, str] = {}
    for name, how in rows.data.statistics.items():
        what = f"groups by {how.by}" if how.by else "rows"
        problems.setdefault(f"{groups if how.by else in_use}<{how.fewest}", f"{name} needs {how.fewest} {what} or more")
        if how.kind in ("sd_within", "sd_between"):
            problems.setdefault(
                f"{groups}={in_use}", f"{name} needs replicates, and no two rows have the same {how.by}"
            )
    return list(problems.items())


def place_statistics(rows: Rows, cells: Mapping[str, Ref], good: str, anova: Anova | None = None) -> Problems:
    """Fills their `cells`, and the degrees of freedom beside them. Gives the doubts."""
    for name, how in rows.data.statistics.items():
        y = rows.column(how.column)
        if anova and how.by:
            value, dof = map(str, anova.statistics[name])
        elif how.kind == "rms":
            value, dof = f"SQRT(SUMSQ({y})/COUNT({y}))", f"COUNT({y})"
        else:
            value, dof = f"{_FUNCTIONS[how.kind]}({y})", f"COUNT({y})-1"
        cells[name].formula(value if how.kind == "count" else when(good, value))
        if how.is_scatter:
            cells[name].at(NU).formula(when(good, dof), "dof")
    flat = (name for name, how in rows.data.statistics.items() if how.must_scatter)
    return [(f"SIGN({cells[name]})=0", f"{name} is 0; allow for the resolution") for name in flat]
