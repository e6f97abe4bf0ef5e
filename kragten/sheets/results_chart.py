"""The chart of many samples' results, each with its expanded uncertainty."""

from collections.abc import Sequence

from kragten.model.quantities import Label
from kragten.sheets.drafting.draft import Chart, Ref, Series, Tab, over_unit
from kragten.sheets.drafting.styles import TOLERANCE

_MOST_POINTS = 2000
_LONGEST_ABOVE = 40  # rows; under a longer list nobody would find it


def step_for(count: int) -> int:
    """The step between the labels of an axis that counts so many."""
    return next(step for step in (1, 2, 5, 10, 20, 50, 100, 200) if count <= 20 * step)


def place_results_chart(
    tab: Tab, name: str, label: Label, firsts: tuple[Ref, Ref, Ref], rows: int, limits: Sequence[Ref] = ()
) -> None:
    """Place the chart.

    `firsts` are the first cells of the samples' numbers, values and U, and `limits` those of their tolerance. It goes
    under the list, or beside it.
    """
    assert tab.filtered
    (header, last), shown = tab.filtered, min(rows, _MOST_POINTS)
    numbers, values, expanded = ((first, first.moved(shown - 1)) for first in firsts)
    title = f"{name} ± U" if shown == rows else f"{name} ± U, in the first {shown:,} rows"
    series = [Series(name, numbers, values, errors=expanded)]
    for i, first in enumerate(limits):
        ends = first, first.moved(shown - 1)
        series.append(Series("Tolerance", numbers, ends, colour=TOLERANCE, in_legend=not i, marker="long_dash"))
    chart = Chart("scatter", title, series, "No.", over_unit(name, label.unit), x_step=step_for(shown))
    if rows <= _LONGEST_ABOVE:
        tab.chart(chart)
    else:
        tab.charts.append((header.at(last.column + 2).moved(1 + len(tab.charts) * (chart.rows + 1)), chart))
