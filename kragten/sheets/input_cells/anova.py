"""The SD of one reading in any group, from the variances within and between the groups."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.sheets.curves.fit import figures_on
from kragten.sheets.drafting.draft import Draft, Ref
from kragten.sheets.input_cells.data_rows import PARTS, DataRows


@dataclass(frozen=True)
class Anova:
    u: Mapping[str, Ref]  # of the inputs that are one reading
    dof: Ref  # which all estimates of the table share
    statistics: Mapping[str, tuple[Ref, Ref]]  # each with its degrees of freedom
    _rows: DataRows
    _weights: Mapping[str, tuple[object, object]]  # of each input: what its sums of squares are multiplied by

    def correlation(self, a: str, b: str) -> str:
        return f"IFERROR({self._covariance(a, b)}/SQRT({self._covariance(a, a)}*{self._covariance(b, b)}),0)"

    def _covariance(self, a: str, b: str) -> str:
        terms = []
        for part, first, second in zip(PARTS, self._weights[a], self._weights[b], strict=True):
            spans = (self._rows.span(f"{part} {self._rows.data.estimates[name].column}") for name in (a, b))
            terms.append(f"SQRT({first}*{second})*SUMPRODUCT({','.join(spans)})")
        return f"({'+'.join(terms)})"


def place_anova(draft: Draft, rows: DataRows, readings: Ref, groups: Ref, good: str) -> Anova:
    tab = draft.tab(f"ANOVA {rows.data.key}".strip())
    tab.title("Analysis of variance", f"Nothing is typed here. One way, by {rows.data.by}.")
    tab.header("Figure", "Description", "", "Value")
    put = figures_on(tab, good)
    dofs = [put("ν between", "Groups − 1", f"{groups}-1")]
    dofs.append(put("ν within", "Readings − groups", f"MAX({readings}-{groups},1)"))
    size = put("n", "The size of a group, in effect", f"({readings}-SUM({rows.span('size')})/{readings})/{dofs[0]}")

    def analysed(name: str, column: str) -> dict[str, Ref]:
        tab.line(name, "", "", "", style="subheader")
        between, within = (
            put(f"MS {part}", "Mean square", f"SUMSQ({rows.span(f'{part} {column}')})/{dof}")
            for part, dof in zip(PARTS, dofs, strict=True)
        )
        unless_smaller = f"IF(SIGN({between}-{within})<0,0,1/{size})"
        share = put("share", "Of MS between: 1/n, or 0 if it is the smaller", unless_smaller)
        terms = f"{share}*{between}", f"(1-{share})*{within}"
        variance = put("s²", "The variance within, and that between", "+".join(terms))
        sd = put("s", "The SD of one reading in any group", f"SQRT({variance})")
        inverse = "+".join(f"({term}/{variance})^2/{dof}" for term, dof in zip(terms, dofs, strict=True))
        dof = put("ν", "By Satterthwaite", f"IFERROR(1/({inverse}),{dofs[0]})")
        return {"between": between, "within": within, "share": share, "sd": sd, "dof": dof}

    u, effective, statistics = {}, [], {}
    weights: dict[str, tuple[object, object]] = {}
    for name, how in rows.data.estimates.items():
        if how.single:
            own = analysed(name, how.column)
            u[name], weights[name] = own["sd"], (f"{own['share']}/{dofs[0]}", f"(1-{own['share']})/{dofs[1]}")
        effective.append(own["dof"] if how.single else dofs[0])
        weights.setdefault(name, (1, 0))
    for name, statistic in ((name, x) for name, x in rows.data.statistics.items() if x.by):
        own = analysed(name, statistic.column)
        statistics[name] = own["sd"], own["dof"]
        if statistic.kind == "sd_within":
            statistics[name] = put("s within", "The repeatability", f"SQRT({own['within']})"), dofs[1]
        if statistic.kind == "sd_between":
            excess = f"SQRT(MAX(0,{own['between']}-{own['within']})/{size})"
            statistics[name] = put("s between", "0 if MS between is the smaller", excess), dofs[0]
    tab.row += 1
    fewest = f"MIN({','.join(map(str, effective))})"
    shared = put("ν of all", "The fewest, which the estimates share", fewest) if effective else dofs[0]
    return Anova(u, shared, statistics, rows, weights)
