"""DSUM and its relatives: a statistic of one field of the records that pass a range of criteria."""

from kragten.cells.coercion import plain, text
from kragten.cells.conditions import Test, condition
from kragten.cells.errors import NUM, VALUE, Unsupported, checked, fail
from kragten.cells.functions.registry import FUNCTIONS, Context, function, require
from kragten.cells.values import Argument, Grid, Result, Value, as_grid


def _column(headings: list[Value], field: Value) -> int | None:
    names = [text(heading).lower() for heading in headings]
    if isinstance(field, str):
        return names.index(field.lower()) if field.lower() in names else None
    return index - 1 if 0 < (index := int(plain(field))) <= len(headings) else None


def _tests(headings: list[Value], criteria: Grid) -> list[list[tuple[int, Test]]]:
    """A record passes if it passes all the tests of any one row."""
    rows = []
    for row in criteria.rows[1:]:
        named = zip(criteria.rows[0], row, strict=True)
        given = [(_column(headings, text(name)), x) for name, x in named if x is not None]
        if any(column is None for column, _ in given):
            raise Unsupported("a database criterion that is a formula, or names no field")
        rows.append([(column or 0, condition(x, begins=True).test) for column, x in given])
    return rows


def _field(ev: Context, database: Argument, field: Value, criteria: Argument, counting: bool = False) -> list[Value]:
    database, criteria = (as_grid(checked(grid)) for grid in (database, criteria))
    require(database.height > 1 and criteria.height > 1, VALUE)
    headings, *records = database.rows
    tests = _tests(headings, criteria)
    ev.spend(len(records) * criteria.height * criteria.width)
    passed = [record for record in records if any(all(test(record[i]) for i, test in row) for row in tests)]
    if field is None and counting:
        return [1.0] * len(passed)
    column = _column(headings, field)
    return fail(VALUE) if column is None else [record[column] for record in passed]


def _declare(name: str) -> None:
    @function(f"D{name}", "LvL", contextual=True)
    def run(ev: Context, database: Argument, field: Value, criteria: Argument) -> Result:
        values = _field(ev, database, field, criteria, counting=name.startswith("COUNT"))
        return ev.call(FUNCTIONS[name], [Grid([values or [None]])])


for _name in ("SUM", "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV", "STDEVP", "VAR", "VARP"):
    _declare(_name)


@function("DGET", "LvL", contextual=True)
def _dget(ev: Context, database: Argument, field: Value, criteria: Argument) -> Value:
    found = [x for x in _field(ev, database, field, criteria) if x is not None]
    return found[0] if len(found) == 1 else NUM if found else VALUE
