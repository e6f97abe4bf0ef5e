"""Correct Kragten sheets of random layout, and the damage that can be done to them."""

import math
import random
from dataclasses import dataclass

from openpyxl.utils import get_column_letter

DAMAGES = (
    "typed",
    "typed step",
    "typed difference",
    "odd",
    "missing",
    "doubled",
    "wrong u",
    "base",
    "short",
    "unsquared",
    "text",
)


@dataclass
class Sheet:
    cells: dict
    u_cell: str
    u_gum: float
    damaged: set


def kragten_sheet(seed, damage=None):
    """y = x1^p1 · x2^p2 ..., whose relative uncertainty is known in closed form."""
    rng = random.Random(seed)
    n, by_rows = rng.randint(3, 7), rng.random() < 0.4
    top, left = rng.randint(4, 9), rng.randint(4, 7)
    where, picked = rng.choice(("above", "beside", "tab")), rng.random() < 0.3
    step, undo = rng.choice((("+{u}", ""), ("+{u}", ""), ("-{u}", ""), ("+{u}/10", "*10")))
    squares, base_in_line = rng.random() < 0.6, rng.random() < 0.8
    values = [round(rng.uniform(1, 50), 3) for _ in range(n)]
    us = [round(x * rng.uniform(0.001, 0.004), 7) for x in values]
    powers = [rng.choice((1, -1, 2)) for _ in range(n)]

    def at(row, column, fixed=False):
        row, column = (top + column, left + row) if by_rows else (top + row, left + column)
        return f"{'$' * fixed}{get_column_letter(column)}{'$' * fixed}{row}"

    places = {
        "above": [(at(-3, i + 1, True), at(-2, i + 1, True)) for i in range(n)],
        "beside": [(at(i, -2, True), at(i, -1, True)) for i in range(n)],
        "tab": [(f"Data!$B${i + 2}", f"Data!$C${i + 2}") for i in range(n)],
    }[where]
    cells = {}
    for i, (x, u) in enumerate(places):
        cells |= {x.replace("$", ""): values[i], u.replace("$", ""): us[i], at(i, -3): f"x{i}", at(-1, i + 1): f"x{i}"}

    def model(refs):
        return ["*".join(f"{refs[i]}^({powers[i]})" for i in part) for part in (range(2), range(2, n))]

    for copy in range(0 if base_in_line else 1, n + 1):
        for i, (x, u) in enumerate(places):
            stepped = x + step.format(u=u)
            plain = stepped if copy == i + 1 else x
            cells[at(i, copy)] = (
                f"=IF({at(i, -3, True)}={at(-1, copy)},{stepped},{x})" if picked and copy else f"={plain}"
            )
        first, second = model([at(i, copy) for i in range(n)])
        cells |= {at(n + 1, copy): f"={first}", at(n + 2, copy): f"={at(n + 1, copy)}*{second}"}
    base = at(n + 2, 0, True) if base_in_line else at(n + 9, -1, True)
    if not base_in_line:
        cells[base.replace("$", "")] = "=" + "*".join(model([x for x, _ in places]))
    last = n + 4 if squares else n + 3
    for copy in range(1, n + 1):
        cells[at(n + 3, copy)] = f"=({at(n + 2, copy)}-{base}){undo}"
        cells |= {at(n + 4, copy): f"={at(n + 3, copy)}^2"} if squares else {}
    u_cell, total = at(n + 6, 0), "SUM" if squares else "SUMSQ"
    cells[u_cell] = f"=SQRT({total}({at(last, 1)}:{at(last, n)}))"
    y = math.prod(x**p for x, p in zip(values, powers, strict=True))
    u_gum = y * math.hypot(*(p * u / x for x, u, p in zip(values, us, powers, strict=True)))

    i, j = rng.sample(range(n), 2)
    copy, (x, u), (other, other_u) = i + 1, places[i], places[j]
    changes = {
        None: {},
        "typed": {at(j, copy): values[j] * 1.01},
        "typed step": {at(n + 2, copy): y * 1.02},
        "typed difference": {at(n + 3, copy): y * 0.05},
        "odd": {at(n + 1, copy): cells[at(n + 1, copy)] + "*1.01"},
        "missing": {at(i, copy): f"={x}"},
        "doubled": {at(j, copy): f"={other}{step.format(u=other_u)}"},
        "wrong u": {at(i, copy): f"={x}{step.format(u=other_u)}"},
        "base": {at(n + 3, copy): f"=({at(n + 2, copy)}-{at(n + 2, j + 1)}){undo}"},
        "short": {u_cell: f"=SQRT({total}({at(last, 1)}:{at(last, n - 1)}))"},
        "unsquared": {at(n + 4, copy): f"=ABS({at(n + 3, copy)})"}
        if squares
        else {u_cell: f"=SQRT(SUMSQ({at(last, 1)}:{at(last, n - 1)})+ABS({at(last, n)}))"},
        "text": {at(last, copy): "0.001"},
    }[damage]
    return Sheet(cells | changes, u_cell, u_gum, set(changes))
