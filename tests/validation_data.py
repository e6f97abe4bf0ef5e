"""Validation data, and the formulas of Nordtest TR 537 in Python's own statistics."""

import math
from statistics import fmean, stdev

TABLES = {
    "control": [["result"], *([x] for x in (20.3, 19.1, 20.8, 19.6, 20.1, 19.4, 21.0, 19.9, 20.4))],
    "duplicates": [["first", "second"], *([x, x * (1 + 0.01 * (i % 5 - 2))] for i, x in enumerate(range(12, 100, 11)))],
    "pt": [
        ["result", "assigned", "sd", "labs"],
        *(
            [83, 81, 8.1, 31],
            [71, 73, 5.1, 36],
            [269, 264, 21.1, 32],
            [203, 210, 21, 35],
            [112, 110, 7.7, 36],
            [139, 140, 15.4, 34],
        ),
    ],
    "reference": [["result"], *([x] for x in (11.9, 11.4, 11.7, 11.3, 11.8, 11.6))],
    "recovery": [["recovery"], *([x] for x in (101, 98, 97, 103, 99, 96))],
}
GIVEN = {"reference": {"certified": (11.5, 0.25)}, "recovery": {"spike": (1, 0.01)}}


def rms(values):
    return math.sqrt(fmean(x * x for x in values))


def terms(table, x, is_absolute):
    """The standard uncertainties that a table gives a result x."""
    rows = TABLES[table][1:]
    first = [row[0] for row in rows]

    def scaled(amount, of):
        return amount if is_absolute else x * amount / of

    if table == "control":
        return [scaled(stdev(first), fmean(first))]
    if table == "duplicates":
        return [rms(scaled(a - b, (a + b) / 2) for a, b in rows) / math.sqrt(2)]
    if table == "pt":
        return [rms(scaled(own - a, a) for own, a, *_ in rows), fmean(scaled(sd / n**0.5, a) for _, a, sd, n in rows)]
    if table == "reference":
        return [scaled(fmean(first) - 11.5, 11.5), scaled(stdev(first) / 6**0.5, fmean(first)), scaled(0.25, 11.5)]
    return [x * rms(100 - one for one in first) / 100, x * 0.01]


def u_of(tables, x, is_absolute=False):
    return math.hypot(*(term for table in tables for term in terms(table, x, is_absolute)))


def arguments(tables, x):
    settings = {name: given for table in tables for name, given in GIVEN.get(table, {}).items()}
    return {"data": {table: TABLES[table] for table in tables}, "set": {"x": x, **settings}}
