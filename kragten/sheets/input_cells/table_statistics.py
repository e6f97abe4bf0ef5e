"""The formulas of a table's statistics."""

from collections.abc import Mapping

from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.anova import Anova
from kragten.sheets.input_cells.data_rows import DataRows
from kragten.sheets.input_cells.entries import NU, Problems


def too_few(rows: DataRows, in_use: Ref, groups: Ref) -> Problems:
    problems: dict[str, str] = {}
    for name, how in rows.data.statistics.items():
        what, fewest = f"groups by {how.by}" if how.by else "rows", how.declared.fewest
        problems.setdefault(f"{groups if how.by else in_use}<{fewest}", f"{name} needs {fewest} {what} or more")
        if how.needs_replicates:
            unreplicated = f"{name} needs replicates, and no two rows have the same {how.by}"
            problems.setdefault(f"{groups}={in_use}", unreplicated)
    return list(problems.items())


def place_statistics(rows: DataRows, cells: Mapping[str, Ref], good: str, anova: Anova | None = None) -> Problems:
    """Fills their `cells`, and the degrees of freedom beside them. Gives the doubts."""
    for name, how in rows.data.statistics.items():
        y = rows.column(how.column)
        if anova and how.by:
            value, dof = map(str, anova.statistics[name])
        else:
            value, dof = how.declared.formula.format(y), how.declared.dof_formula.format(y)
        cells[name].formula(value if how.kind == "count" else when(good, value))
        if how.is_scatter:
            cells[name].at(NU).formula(when(good, dof), "dof")
    flat = (name for name, how in rows.data.statistics.items() if how.declared.must_scatter)
    return [(f"SIGN({cells[name]})=0", f"{name} is 0; allow for the resolution") for name in flat]
