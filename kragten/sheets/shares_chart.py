"""The chart of a budget's shares, the largest first. Formulas sort them, so that it stays in order as inputs change."""

from collections.abc import Sequence

from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, Chart, Ref, Series, Tab

MOST_BARS = 24
_SHARE, _KEY = FIRST, FIRST + 1


def shares_chart(workings: Tab, shares: Sequence[tuple[str, str]], most: int = MOST_BARS, pixels: int = 720) -> Chart:
    """The chart of `shares`, each a name's formula and its share's. Past `most`, one bar has the rest."""
    workings.heading("The shares in order, for the chart")
    workings.header("", "Name", "", "Share", "Key")
    given = [_keyed_row(workings, name, share) for name, share in shares]
    names, sizes, keys = (given[0].at(column).to(given[-1].at(column)) for column in (TEXT, _SHARE, _KEY))
    workings.header("Rank", "Name", "", "Share", "Position")
    bars = []
    for rank in range(1, min(len(given), most) + 1):
        bars.append(row := workings.line().at(NAME).put(float(rank), "left faint fixed"))
        position = row.at(_KEY).formula(f'IFERROR(MATCH(LARGE({keys},{row.relative}),{keys},0),"")', "value faint")
        row.at(TEXT).formula(f'IF({position.relative}="","",INDEX({names},{position.relative}))', "cell")
        # A number even while there is no result, or LibreOffice's axis would run to 1200 %.
        row.at(_SHARE).formula(f'IF({position.relative}="",0,N(INDEX({sizes},{position.relative})))', "share")
    if len(given) > most:
        shown = bars[0].at(_SHARE).to(bars[-1].at(_SHARE))
        bars.append(rest := workings.line())
        rest.at(TEXT).formula(f'IF(COUNT({keys})>{most},(COUNT({keys})-{most})&" others","")', "cell")
        rest.at(_SHARE).formula(f'IF(COUNT({keys})>{most},SUM({sizes})-SUM({shown}),"")', "share")
    first, last = bars[0], bars[-1]
    series = Series("Share", (first.at(TEXT), last.at(TEXT)), (first.at(_SHARE), last.at(_SHARE)))
    rows = 7 + len(bars) * 3 // 4
    return Chart("bar", "Shares of the variance", [series], number_format="0%", rows=rows, pixels=pixels)


def _keyed_row(workings: Tab, name: str, share: str) -> Ref:
    """A share's row, with a whole number to sort by, in which the row's own sets equal shares apart."""
    row = workings.line()
    label, size = row.at(TEXT).formula(name, "cell").relative, row.at(_SHARE).formula(share, "share").relative
    row.at(_KEY).formula(f'IF({label}="","",ROUND(N({size})*1e6,0)*1e5-ROW())', "general faint")
    return row
