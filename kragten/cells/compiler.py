"""Turns a formula's tree into nested Python functions of (evaluator, operands). No text is ever executed."""

from typing import cast

from kragten.cells.address import Area
from kragten.cells.arithmetic import apply
from kragten.cells.calls import argument, call_of, choice_of, failing_softly
from kragten.cells.errors import VALUE, Error, Failure, NotCarried, Unsupported
from kragten.cells.functions import FUNCTIONS, VOLATILE
from kragten.cells.functions.registry import CONVERSIONS, Code, CodeOf, Context, Function, Lazy, Operands, elementwise
from kragten.cells.operators import LAST_OPERATORS, ON_REFERENCES, OPERATORS
from kragten.cells.parser import OMITTED, Node
from kragten.cells.running import from_tally
from kragten.cells.scopes import as_value, called, with_scopes
from kragten.cells.values import Argument, Grid, Result, Value, as_grid

_NEGATION = Function("-", lambda x: apply("neg", x), "n", 1)
_BY_NAME = "_XLETA."  # a function that is handed to another, as SUM is in BYROW(A1:B9,SUM)


class Exported(Unsupported):
    """Google Sheets exports a function of its own as a dummy, with the value that it had there."""

    def __init__(self, value: Value) -> None:
        self.value = value


def compile_formula(tree: Node, array: bool) -> CodeOf[Argument]:
    """A formula's code. In an array formula a range stays whole; elsewhere operators intersect it implicitly."""
    match tree := with_scopes(tree):
        case ("chain", _, _):
            return _chain(tree, array, last=True)
        case ("call", "IFERROR", (("call", "__XLUDF.DUMMYFUNCTION", _), value)):
            return _exported(failing_softly(_scalar(value, False)))
    return _scalar(tree, array)


def _exported(value: CodeOf[Argument]) -> CodeOf[Argument]:
    def run(ev: Context, operands: Operands) -> Argument:
        raise Exported(ev.single(value(ev, operands)))

    return run


def _raw(node: Node, array: bool) -> Code:
    """Code that may give a reference."""
    match node:
        case ("value", value):
            return lambda ev, operands: value
        case ("slot", index):
            return lambda ev, operands: _operand(operands[index])
        case ("group", inner):
            return _raw(inner, array)
        case ("chain", _, _):
            return _chain(node, array)
        case ("neg", ("value", float(value))):
            return _raw(("value", -value), array)
        case ("neg", inner):
            return _call(_NEGATION, (inner,), array)
        case ("array", rows):
            cells = [[_scalar(item, False) for item in row] for row in rows]
            return lambda ev, operands: Grid([[ev.single(item(ev, operands)) for item in row] for row in cells])
        case ("span" | "overlap" | "union" as kind, *references):
            parts, joined = [_raw(reference, array) for reference in references], ON_REFERENCES[kind]
            return lambda ev, operands: joined([part(ev, operands) for part in parts])
        case ("let", values, body):
            return _let([failing_softly(_raw(value, True)) for value in values], _raw(body, True))
        case ("lambda", fewest, most, body):
            return _lambda(range(fewest, most + 1), _raw(body, True))
        case ("apply", function, arguments):
            parts = [failing_softly(_raw(part, True)) for part in (function, *arguments)]
            return lambda ev, operands: called(*[part(ev, operands) for part in parts])
        case ("name", word) if word.upper().startswith(_BY_NAME):
            return _by_name(word.upper().removeprefix(_BY_NAME))
        case ("call", "IF", (test, *branches)) if 0 < len(branches) < 3:
            return choice_of(FUNCTIONS["IF"], _scalar(test, array), [_raw(node, array) for node in branches], array)
        case ("call", name, arguments) if name in FUNCTIONS:
            return _call(FUNCTIONS[name], arguments, array)
        case ("call", name, _) if name in VOLATILE:
            raise Unsupported(f"the volatile function {name}")
        case ("call", "TABLE", ()):
            raise Unsupported("a what-if data table")
        case ("call", name, arguments):
            return _supplied(name, arguments)
    raise Unsupported(f"the name {node[1]}")


def _operand(operand: Result | Unsupported) -> Result:
    if isinstance(operand, Unsupported):
        raise Unsupported(*operand.args)
    return operand


def _scalar(node: Node, array: bool) -> CodeOf[Argument]:
    """Code that gives a value or a Grid, never a reference."""
    while node[0] == "group":
        node = node[1]
    if node[0] == "slot":
        return _content(node[1], array)
    code = _raw(node, array)
    if node[0] in ("value", "chain", "neg"):
        return cast("CodeOf[Argument]", code)
    return lambda ev, operands: x if type(x := code(ev, operands)) is float else ev.resolved(x, array)


def _content(index: int, array: bool) -> CodeOf[Argument]:
    def read(ev: Context, operands: Operands) -> Argument:
        area = operands[index]
        if type(area) is Area and area[1] == area[3] and area[2] == area[4]:
            value = ev.known(cell := area[:3])
            return ev.read(cell) if value is None else value
        return ev.resolved(_operand(area), array)

    return read


def _chain(node: Node, array: bool, last: bool = False) -> CodeOf[Argument]:
    first, tables = _scalar(node[1], array), [OPERATORS] * (len(node[2]) - 1) + [LAST_OPERATORS if last else OPERATORS]
    rest = [(*table[sign], _scalar(operand, array)) for table, (sign, operand) in zip(tables, node[2], strict=True)]

    def run(ev: Context, operands: Operands) -> Argument:
        try:
            a = first(ev, operands)
        except Failure as failure:  # the other side may be an array, each entry of which gets the error
            a = failure.error
        for on_floats, on_values, code in rest:
            try:
                b = code(ev, operands)
            except Failure as failure:
                b = failure.error
            if type(a) is float is type(b) and on_floats:
                try:
                    if not (result := on_floats(a, b)) - result:
                        a = result
                        continue
                except (ArithmeticError, ValueError):
                    pass
            if type(a) is Grid or type(b) is Grid:
                a = ev.counted(elementwise(on_values, (a, b), (type(a) is Grid, type(b) is Grid)))
            else:
                try:
                    a = on_values(a, b)
                except Failure as failure:
                    a = failure.error
        return a

    return run


def _call(function: Function, nodes: tuple[Node, ...], array: bool) -> Code:
    codes = [
        function.default(i) if node == OMITTED and function.takes_default(i) else _argument(node, kind, array)
        for i, (node, kind) in enumerate(zip(nodes, function.kinds(len(nodes)), strict=True))
    ]
    code = call_of(function, codes)
    return from_tally(function.name, nodes[0][1], code) if len(nodes) == 1 and nodes[0][0] == "slot" else code


def _argument(node: Node, kind: str, array: bool) -> CodeOf[Result | Lazy]:
    if kind in "wk" and array and node[0] == "slot":
        return _no_range(_scalar(node, array), node[1])
    evaluated = kind in CONVERSIONS or kind == "x"
    return argument(_scalar(node, array) if evaluated else _raw(node, array or kind.isupper()), kind, array)


def _no_range(code: Code, index: int) -> Code:
    """The code with a test that the argument is no range, which Excel refuses there though it takes an array."""

    def run(ev: Context, operands: Operands) -> Result:
        if type(area := operands[index]) is Area and not area.is_cell:
            raise Unsupported("a range in place of a value, in a function of the Analysis ToolPak")
        return code(ev, operands)

    return run


def _let(values: list[Code], body: Code) -> Code:
    def run(ev: Context, operands: Operands) -> Result:
        for value in values:
            operands = (*operands, value(ev, operands))
        return body(ev, operands)

    return run


def _lambda(counts: range, body: Code) -> Code:
    def run(ev: Context, operands: Operands) -> Argument:
        def call(*arguments: Result) -> Result:
            ev.spend(100)  # so that a recursion which branches comes to an end
            omitted = (None,) * (counts[-1] - len(arguments))
            return body(ev, (*operands, itself, *arguments, *omitted)) if len(arguments) in counts else VALUE

        itself = as_value(call)
        return itself

    return run


def _by_name(name: str) -> Code:
    codes: dict[int, Code] = {}

    def call(ev: Context, arguments: tuple[Result, ...]) -> Result:
        if (count := len(arguments)) not in codes:
            codes[count] = _raw(("call", name, tuple(("slot", i - count) for i in range(count))), True)
        return codes[count](ev, arguments)

    return lambda ev, operands: as_value(lambda *arguments: call(ev, arguments))


def _supplied(name: str, nodes: tuple[Node, ...]) -> Code:
    """A function that the evaluator's owner may supply, in place of a macro."""
    codes = [failing_softly(cast(Code, _argument(node, "a", True))) for node in nodes]

    def run(ev: Context, operands: Operands) -> Argument:
        if name not in ev.supplied:
            raise Unsupported(f"the unknown function {name}")
        grids = [as_grid(code(ev, operands)) for code in codes]
        if not all(x is None or type(x) in (float, str, bool, Error) for grid in grids for x in grid):
            raise NotCarried(name)
        return ev.supplied[name](*grids)

    return run
