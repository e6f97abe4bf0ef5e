"""Evaluation on demand, without recursion from cell to cell."""

from collections.abc import Callable, Collection, Container, Hashable, Iterable, Mapping, Sequence
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

from kragten.cells.address import Area, Areas, Cell
from kragten.cells.book import Book
from kragten.cells.compiler import Exported, compile_formula
from kragten.cells.days import calendar_of
from kragten.cells.errors import DIV0, NA, NUM, VALUE, Error, Failure, NotCarried, Unsupported
from kragten.cells.formula import Formula, Shape
from kragten.cells.functions.registry import MAX_ARRAY, CodeOf, Function
from kragten.cells.iteration import iterate, loop_through
from kragten.cells.placing import as_stored, in_area, in_cell
from kragten.cells.values import Argument, Grid, Result, Value, as_grid

MAX_WORK = 60_000_000  # cells read through ranges; past it formulas with ranges count as not recalculated
CIRCULAR = "a circular reference"
EXPORTED = "a function that only Google Sheets has"
UNSETTLED = "an iteration that does not settle"
_LARGEST_WHOLE = 20_000  # cells; an array that is larger is cut off behind the workbook's last row
_LEVELS = 12  # formulas that `work_out` may nest, which spares most of them a second try
_MISSING = Error("")


class _Pending(Exception):
    """Raised by a formula for which the cells in `args` must be worked out first."""


class Evaluator:
    """The values of a book's cells.

    `typed` puts numbers of any type into cells, and `rewritten` formulas, for asking what would follow.
    With `unchanged`, only the cells in `changing` are worked out again.
    """

    ungated = False  # whether `call` must see every IF

    def __init__(
        self,
        book: Book,
        typed: Mapping[Cell, Value] | None = None,
        rewritten: Mapping[Cell, str] | None = None,
        supplied: Mapping[str, Callable[..., Argument]] | None = None,
        unchanged: "Evaluator | None" = None,
        changing: Container[Cell] = (),
    ) -> None:
        self.book = book
        self.supplied: Mapping[str, Callable[..., Argument]] = supplied or {}
        self.cell: Cell = (0, 1, 1)  # the one being worked out
        self.kept: dict[Cell, str] = {}  # not recalculated, and why; these hold their stored result
        self._values: dict[Cell, Value] = dict(typed or {})
        self.known: Callable[[Cell], Value] = self._values.get  # None where `read` has to be asked
        self.loops: dict[Cell, list[Cell]] = {}  # each cell that was found by iteration, and all those of its loop
        self.tallies: dict[Hashable, Any] = {}  # for `running` and `indexes`
        self._rewritten = rewritten or {}
        self._spare, self._was_cut = 1, False  # the blank rows and columns that an array which is cut off keeps
        self._unchanged, self._changing = unchanged, changing
        self._grids: dict[Area, Grid] = {}
        self._cached = self._work = self._levels = 0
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
        if (value := self.known(cell)) is not None:
            return value
        try:
            return self.read(cell)
        except _Pending:
            self._settle(cell)
            return self._values[cell]

    def recalculated(self) -> Mapping[Cell, Value]:
        """The values of all formulas, among others."""
        # The largest sheet gets its own order first.
        sheets = [list(cells) for _, cells in groupby(self.book.formulas, itemgetter(0))]
        sheets.sort(key=len, reverse=True)
        self.work_out(chain.from_iterable(sheets))
        for cell in self.book.arrays:
            self.value(cell)
        return self._values

    def work_out(self, formulas: Iterable[Cell]) -> None:
        """Evaluate these formulas. Any order will do, but each is tried anew for each cell that it has to wait for."""
        values, arrays = self._values, self.book.arrays
        for cell in formulas:
            if cell not in values and cell not in arrays:
                self._levels = _LEVELS
                try:
                    # The usual case, in which all that it reads came before it. Only an array formula gives a Grid.
                    values[cell] = self.run(cell)  # type: ignore[assignment]
                except (_Pending, Unsupported):
                    self._levels = 0
                    self._settle(cell)
        self._levels = 0

    def read(self, cell: Cell) -> Value:
        if (value := self._values.get(cell, _MISSING)) is not _MISSING:
            return value
        if (value := self.book.constants.get(cell)) is not None and cell not in self._rewritten:
            self._values[cell] = value  # where `known` finds it
            return value
        if cell in self.book.formulas or cell in self._rewritten or cell in self.book.arrays:
            if self._unchanged and cell not in self._changing:
                return self._unchanged.value(cell)
            if self._levels and cell not in self.book.arrays:
                return self._nested(cell)
            raise _Pending(cell)
        return None

    def _nested(self, cell: Cell) -> Value:
        """A formula worked out within the one that reads it. At any hitch, all is left to `_settle`."""
        reader, was_cut, levels = self.cell, self._was_cut, self._levels
        self._levels -= 1
        try:
            value = self._values[cell] = self.single(self.run(cell))
        except (_Pending, Unsupported, NotCarried):
            self._levels = 0
            raise _Pending(cell) from None
        finally:
            self.cell, self._was_cut = reader, was_cut
        self._levels = levels
        return value

    def grid(self, area: Area) -> Grid:
        """A range's values, without the blank rows and columns that end a large one."""
        return self._grid(self.book.used(area))

    def array(self, area: Area) -> Grid:
        """A range's values where its size counts."""
        return self._grid(self.sized(area))

    def sized(self, area: Area) -> Area:
        """The area, with whole columns cut off at the same row on every sheet, so that they still fit each other."""
        if area.size <= _LARGEST_WHOLE:
            return area
        rows, columns = (max(ends) + self._spare for ends in zip(*self.book.extents, strict=True))
        bottom, right = min(area.bottom, area.top + rows - 1), min(area.right, area.left + columns - 1)
        cut = area._replace(bottom=bottom, right=right)
        self._was_cut |= cut != area
        return cut

    def _grid(self, area: Area) -> Grid:
        grid = self._grids.get(area) or (self._lender and self._borrowed(area))
        if grid is None:
            size = area.size
            if size > MAX_ARRAY:
                raise Unsupported(f"a range of more than {MAX_ARRAY:,} cells")
            self.spend(size)
            grid = self._read_area(area)
            if size > 16:
                if self._cached > MAX_ARRAY:
                    self._grids.clear()
                    self._cached = 0
                self._grids[area] = grid
                self._cached += size
        return grid

    def counted(self, grid: Grid) -> Grid:
        self.spend(4 * grid.height * grid.width)
        return grid

    def resolved(self, result: Result, array: bool) -> Argument:
        """A reference's content. Outside array formulas a range gives the cell in line with the formula."""
        if type(result) is not Area:
            return VALUE if type(result) is Areas else result
        if result[1] == result[3] and result[2] == result[4]:
            return self.read(result[:3])
        if array:
            return self.array(result)
        row = result.top if result.height == 1 else self.cell[1]
        column = result.left if result.width == 1 else self.cell[2]
        return self.read((result.sheet, row, column)) if result.holds((result.sheet, row, column)) else VALUE

    def single(self, result: Argument) -> Value:
        return result.rows[0][0] if type(result) is Grid else result

    def call(self, function: Function, arguments: Sequence[object]) -> Result:
        if function.scans:
            self.spend(sum([len(a.rows) * len(a.rows[0]) for a in arguments if type(a) is Grid]))
        try:
            result = function.run(self, *arguments) if function.contextual else function.run(*arguments)
        except ZeroDivisionError:
            raise Failure(DIV0) from None
        except (OverflowError, ValueError):
            raise Failure(NUM) from None
        return NUM if type(result) is float and result - result else result

    def formula(self, cell: Cell) -> Formula:
        return self.book.formula(cell, self._rewritten.get(cell))

    def compiled(self, shape: Shape, array: bool) -> CodeOf[Argument]:
        code: CodeOf[Argument] | None = shape.compiled.get(array)
        if code is None:
            code = shape.compiled[array] = compile_formula(shape.tree, array)
        return code

    def run(self, cell: Cell) -> Argument:
        """One formula's result from the values around it: a Grid for an array formula."""
        book, self.cell, self._was_cut = self.book, cell, False
        array = cell in book.arrays
        try:
            text = self._rewritten.get(cell) or book.formulas[cell]
            if known := book.parsed.get(cell):
                shape, operands, _, _ = known if known.text is text else book.formula(cell, text)
            elif fill := book.fill_of(cell, text):  # to keep its operands would take more time than it saves
                shape, operands = fill.first[0], fill.operands(cell[1] - fill.top)
            else:
                shape, operands, _, _ = book.formula(cell, text)
            code = self.compiled(shape, array)
            result = (calendar_of(True)(code) if book.from_1904 else code)(self, operands)
        except Failure as failure:
            result = failure.error
        except RecursionError:
            raise Unsupported("a formula that is nested too deep") from None
        if array:
            result = in_area(book, book.arrays[cell], as_grid(result))
        elif type(result) is not float or book.as_displayed:
            result = in_cell(book, cell, self.single(result))
        if self._was_cut and self._spare == 1:
            self._require_same_if_longer(cell, result)
        return result

    def _require_same_if_longer(self, cell: Cell, result: Argument) -> None:
        self._spare, self._levels = 2, 0
        try:
            pairs = zip(as_grid(result), as_grid(self.run(cell)), strict=True)
        finally:
            self._spare = 1
        if any(type(a) in (float, str, bool) and a != b for a, b in pairs):
            raise Unsupported("a result that depends on the blank rest of whole columns or rows")

    def spend(self, cells: int) -> None:
        if self._work + cells > MAX_WORK and cells > 64:
            raise Unsupported(f"ranges past the limit of {MAX_WORK:,} cells read")
        self._work += cells

    def _read_area(self, area: Area) -> Grid:
        (sheet, top, left, bottom, right), known = area, self.known
        rows, missing, columns = [], [], range(left, right + 1)
        for r in range(top, bottom + 1):
            row = []
            for c in columns:
                if (value := known((sheet, r, c))) is None:
                    try:
                        value = self.read((sheet, r, c))
                    except _Pending:
                        missing.append((sheet, r, c))
                row.append(value)
            rows.append(row)
        if missing:
            raise _Pending(*missing)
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
                try:
                    self._store(cell, self.run(cell))
                except _Pending as pending:
                    waiting[stack[-1]] = None
                    looped = next(filter(waiting.__contains__, pending.args), None)
                    stack.extend(reversed(pending.args) if looped is None else self._close(waiting, looped))
            except Exported as exported:
                self.kept[cell] = EXPORTED
                self._values[cell] = as_stored(self.book, cell, exported.value)
            except Unsupported as reason:
                self._keep(cell, str(reason))
            except NotCarried as error:
                what = error.args[0] if error.args else "a comparison or text operation"
                raise NotCarried(f"{what} in {self.book.label(cell)}") from None
            if stack[-1] not in self._values and stack[-1] not in waiting and cell in self._values:
                self._values[stack[-1]] = NA  # only where the array formulas of a damaged file overlap

    def _store(self, cell: Cell, result: Argument) -> None:
        if type(result) is not Grid:
            self._values[cell] = result
            return
        for member, value in zip(self.book.arrays[cell].cells(), result, strict=True):
            self._values.setdefault(member, value)

    def _close(self, waiting: dict[Cell, None], looped: Cell) -> list[Cell]:
        """Deal with the cells that wait for each other, from `looped` on. Gives any that must be worked out first."""
        ring: list[Cell] = []
        while looped in waiting:
            ring.append(waiting.popitem()[0])
        if not self.book.iterates:
            for cell in ring:
                self._keep(cell, CIRCULAR)
            return []
        loop = loop_through(self.book, ring, self._values)
        self._values.update({cell: as_stored(self.book, cell, 0.0) for cell in loop})
        try:
            reason = None if iterate(loop, self._values, self._run_in_loop) else UNSETTLED
        except Unsupported as error:
            reason = str(error)
        except _Pending as pending:
            self._forget(loop)
            if not any(cell in waiting for cell in pending.args):
                waiting.update(dict.fromkeys(reversed(ring)))
                return list(pending.args)
            reason = UNSETTLED  # a wider loop that no reference shows, as through INDIRECT
        if reason is None:
            self.loops.update(dict.fromkeys(loop, loop))
            return []
        self._forget(loop)
        for cell in loop:
            self._keep(cell, reason)
        return []

    def _run_in_loop(self, cell: Cell) -> Value:
        self._forget([])
        self.spend(100)
        anchor = self.book.anchor(cell)
        return as_grid(self.run(anchor)).at(cell[1] - anchor[1], cell[2] - anchor[2])

    def _forget(self, cells: list[Cell]) -> None:
        """Those cells, and every range, since it may hold a value of theirs that is out of date."""
        self._grids.clear()
        self.tallies.clear()
        for cell in cells:
            self._values.pop(cell, None)

    def _keep(self, cell: Cell, reason: str) -> None:
        for member in self.book.arrays[cell].cells() if cell in self.book.arrays else [cell]:
            self.kept[member] = reason
            self._values.setdefault(member, as_stored(self.book, member, NA))
