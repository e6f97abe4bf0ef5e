"""Evaluation on demand, without recursion from cell to cell."""

from collections.abc import Callable, Collection, Container, Mapping
from typing import Any

from kragten.cells.address import Area, Cell
from kragten.cells.book import Book, Formula, Shape
from kragten.cells.compiler import Code, compile_formula
from kragten.cells.functions.registry import MAX_ARRAY, Function
from kragten.cells.values import DIV0, NA, NUM, VALUE, Failure, Grid, NotCarried, Unsupported, Value, as_grid

MAX_WORK = 60_000_000  # cells read through ranges; past it formulas with ranges count as not recalculated
CIRCULAR = "a circular reference"
_MISSING = object()


class _Pending(Exception):
    """These cells must be worked out first."""

    def __init__(self, cells: list[Cell]) -> None:
        self.cells = cells


class Evaluator:
    """The values of a book's cells.

    `typed` puts numbers of any type into cells, and `rewritten` formulas, for asking what would follow.
    With `unchanged`, only the cells in `changing` are worked out again.
    """

    def __init__(
        self,
        book: Book,
        typed: Mapping[Cell, Value] | None = None,
        rewritten: Mapping[Cell, str] | None = None,
        supplied: Mapping[str, Callable[..., Value]] | None = None,
        unchanged: "Evaluator | None" = None,
        changing: Container[Cell] = (),
    ) -> None:
        self.book, self.supplied = book, supplied or {}
        self.cell: Cell = (0, 1, 1)  # the one being worked out
        self.kept: dict[Cell, str] = {}  # not recalculated, and why; these hold their stored result
        self._values: dict[Cell, Value] = dict(typed or {})
        self._rewritten = rewritten or {}
        self._unchanged, self._changing = unchanged, changing
        self._grids: dict[Area, Grid] = {}
        self._cached = self._work = 0
        self._lender: tuple[Evaluator, Collection[Cell]] | None = None

    def borrow_ranges(self, other: "Evaluator", changed: Collection[Cell]) -> None:
        """A range that `other` has read, and in which nothing has changed, is not read again."""
        self._lender = other, changed

    def _borrowed(self, area: Area) -> Grid | None:
        if self._lender is None:
            return None
        other, changed = self._lender
        grid = other._grids.get(area) or other._borrowed(area)
        if grid is None or len(changed) > grid.height * grid.width or any(map(area.holds, changed)):
            return None
        self._grids[area] = grid
        return grid

    def value(self, cell: Cell) -> Value:
        if cell in self.book.formulas and cell not in self._values and not self._unchanged:
            self._settle(cell)  # the usual case, without the cost of an exception
        try:
            return self.read(cell)
        except _Pending:
            self._settle(cell)
            return self._values[cell]

    def read(self, cell: Cell) -> Value:
        value = self._values.get(cell, _MISSING)
        if value is not _MISSING:
            return value
        if cell in self.book.formulas or cell in self._rewritten or cell in self.book.arrays:
            if self._unchanged and cell not in self._changing:
                return self._unchanged.value(cell)
            raise _Pending([cell])
        return self.book.constants.get(cell)

    def grid(self, area: Area) -> Grid:
        grid = self._grids.get(area) or self._borrowed(area)
        if grid is None:
            used = self.book.used(area)
            size = used.height * used.width
            if size > MAX_ARRAY:
                raise Unsupported(f"a range of more than {MAX_ARRAY:,} cells")
            self._spend(size)
            grid = self._read_area(used)
            if size > 16:
                if self._cached > MAX_ARRAY:
                    self._grids.clear()
                    self._cached = 0
                self._grids[area] = grid
                self._cached += size
        return grid

    def counted(self, grid: Grid) -> Grid:
        self._spend(4 * grid.height * grid.width)
        return grid

    def resolved(self, result: Any, array: bool) -> Value:
        """A reference's content. Outside array formulas a range gives the cell in line with the formula."""
        if type(result) is not Area:
            return result
        if array and not result.is_cell:
            return self.grid(result)
        row = result.top if result.height == 1 else self.cell[1]
        column = result.left if result.width == 1 else self.cell[2]
        return self.read((result.sheet, row, column)) if result.holds((result.sheet, row, column)) else VALUE

    def single(self, result: Value) -> Value:
        return result.rows[0][0] if type(result) is Grid else result

    def call(self, function: Function, arguments: list[Any]) -> Any:
        if not function.indexed:
            self._spend(sum(a.height * a.width for a in arguments if type(a) is Grid))
        try:
            return function.run(self, *arguments) if function.contextual else function.run(*arguments)
        except ZeroDivisionError:
            raise Failure(DIV0) from None
        except (OverflowError, ValueError):
            raise Failure(NUM) from None

    def formula(self, cell: Cell) -> Formula:
        return self.book.formula(cell, self._rewritten.get(cell))

    def compiled(self, shape: Shape, array: bool) -> Code:
        if array not in shape.compiled:
            shape.compiled[array] = compile_formula(shape.tree, array)
        return shape.compiled[array]

    def run(self, cell: Cell) -> Value:
        """One formula's result from the values around it: a Grid for an array formula."""
        array = cell in self.book.arrays
        self.cell = cell
        try:
            shape, operands, _, _ = self.formula(cell)
            result = self.compiled(shape, array)(self, operands)
        except Failure as failure:
            result = failure.error
        except RecursionError:
            raise Unsupported("a formula that is nested too deep") from None
        if array:
            return as_grid(result)
        result = self.single(result)
        return 0.0 if result is None else result

    def _spend(self, cells: int) -> None:
        if self._work + cells > MAX_WORK and cells > 64:
            raise Unsupported(f"ranges past the limit of {MAX_WORK:,} cells read")
        self._work += cells

    def _read_area(self, area: Area) -> Grid:
        missing: list[Cell] = []

        def read(cell: Cell) -> Value:
            try:
                return self.read(cell)
            except _Pending:
                return missing.append(cell)

        columns = range(area.left, area.right + 1)
        rows = [[read((area.sheet, r, c)) for c in columns] for r in range(area.top, area.bottom + 1)]
        if missing:
            raise _Pending(missing)
        return Grid(rows)

    def _settle(self, target: Cell) -> None:
        """Try a cell; if it needs others first, put them on the stack and try it again after them."""
        stack, waiting = [target], dict[Cell, None]()
        while stack:
            if stack[-1] in self._values:
                waiting.pop(stack.pop(), None)
                continue
            cell = self.book.anchor(stack[-1])
            try:
                self._store(cell, self.run(cell))
            except _Pending as pending:
                waiting[stack[-1]] = None
                looped = next((c for c in pending.cells if c in waiting), None)
                if looped is None:
                    stack.extend(reversed(pending.cells))
                while looped in waiting:
                    self._keep(waiting.popitem()[0], CIRCULAR)
            except Unsupported as reason:
                self._keep(cell, str(reason))
            except NotCarried as error:
                what = error.args[0] if error.args else "a comparison or text operation"
                raise NotCarried(f"{what} in {self.book.label(cell)}") from None
            if stack[-1] not in self._values and stack[-1] not in waiting and cell in self._values:
                self._values[stack[-1]] = NA  # only where the array formulas of a damaged file overlap

    def _store(self, cell: Cell, result: Value) -> None:
        if type(result) is not Grid:
            self._values[cell] = result
            return
        for member in self.book.arrays[cell].cells():
            value = result.at(member[1] - cell[1], member[2] - cell[2])
            self._values.setdefault(member, 0.0 if value is None else value)

    def _keep(self, cell: Cell, reason: str) -> None:
        for member in self.book.arrays[cell].cells() if cell in self.book.arrays else [cell]:
            self.kept[member] = reason
            self._values.setdefault(member, self.book.stored.get(member, NA))
