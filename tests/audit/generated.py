"""Correct budgets of random models in varied layouts, with meaningless labels, and the mistakes that can be put in.

SymPy writes the derivatives, so a sheet is right by construction and its u (GUM) owes nothing to the audit.
"""

import math
import random
import re
import statistics
from dataclasses import dataclass, field

import sympy
from openpyxl.utils import get_column_letter

STYLES = ("table", "by hand", "relative", "no result", "samples")


@dataclass
class Mistake:
    kind: str
    cell: str
    becomes: object
    also_at: tuple = ()  # other cells at which it may fairly be reported


@dataclass
class Generated:
    cells: dict = field(default_factory=dict)
    data: list = field(default_factory=list)  # the cells that are blank in a template
    stated: list = field(default_factory=list)  # the inputs, their uncertainties and the result
    mistakes: list = field(default_factory=list)
    u_cells: list = field(default_factory=list)  # the root, and the cell that scales it
    watched: list = field(default_factory=list)  # a mistake counts if it changes one of these
    u_gum: float | None = None


def random_model(rng, xs, product):
    """An expression in which every input appears."""
    parts = [x ** rng.choice((1, 1, -1, 2)) for x in xs]
    if product:
        return rng.choice((1, 4, 1000)) * math.prod(parts)
    while len(parts) > 1:
        a, b = parts.pop(rng.randrange(len(parts))), parts.pop(rng.randrange(len(parts)))
        parts.append(rng.choice((a * b, a / b, a * b, a + b, a * sympy.sqrt(b), a * sympy.log(1 + b))))
    return parts[0]


def formula(expression, places):
    """Each factor in brackets where a spreadsheet would bind it otherwise."""
    text = sympy.sstr(expression).replace("**", "^").replace("sqrt", "SQRT").replace("log", "LN")
    text = re.sub(r"(^|\()-", r"\g<1>-1*", text)
    return re.sub(r"x\d+", lambda match: places[match[0]], text)


class Builder:
    """One sheet. Lines run down or across, and `at(line, field)` hides which."""

    def __init__(self, seed, style):
        self.rng = rng = random.Random(f"{style} {seed}")
        self.sheet, self.style = Generated(), style
        self.n, self.across = rng.randint(2 if style in ("by hand", "relative") else 3, 6), rng.random() < 0.3
        self.top, self.left = rng.randint(3, 8), rng.randint(3, 6)
        self.xs = sympy.symbols(f"x:{self.n}", positive=True)
        self.values = [round(rng.uniform(4, 60), 3) for _ in self.xs]
        self.us = [round(x * rng.uniform(0.002, 0.006), 6) for x in self.values]
        self.model = random_model(rng, self.xs, style in ("relative", "samples") or rng.random() < 0.3)
        self.dofs = [rng.randint(3, 9) for _ in self.xs]

    def at(self, line, place):
        row, column = (self.top + place, self.left + line) if self.across else (self.top + line, self.left + place)
        return f"{get_column_letter(column)}{row}"

    def put(self, cell, content, data=False):
        self.sheet.cells[cell] = content
        self.sheet.data += [cell] * data
        return cell

    def word(self):
        return "".join(self.rng.choices("bdfghjlmptwz", k=5))

    def mistake(self, kind, cell, becomes, *also_at):
        self.sheet.mistakes.append(Mistake(kind, cell, becomes, also_at))

    def squarer(self):
        return self.rng.choice(("{0}^2", "{0}^2", "{0}*{0}", "POWER({0},2)")).format

    def rooter(self):
        return self.rng.choice(("SQRT({})", "SQRT({})", "({})^0.5", "({})^(1/2)", "POWER({},0.5)")).format

    def inputs(self, where):
        """The cells of each value and its u. Some are a mean of readings, or a half-width."""
        rng, pairs = self.rng, []
        for i in range(self.n):
            x, u = {
                "beside": (self.at(i, 0), self.at(i, 1)),
                "below": (self.at(i, 0), self.at(i + self.n + 9, 0)),
                "tab": (self.at(i, 0), f"Other!{self.at(i + 1, 2)}"),
            }[where]
            self.put(self.at(i, -1), self.word())
            pairs.append((self.put(x, self.values[i], True), self.put(u, self.us[i], True)))
            if rng.random() < 0.3:
                self.readings(i, x, u)
            elif rng.random() < 0.3:
                self.put(u, f"={self.us[i] * math.sqrt(3)!r}/SQRT(3)")
                self.sheet.data.remove(u)
                self.mistake("times √3", u, f"={self.us[i] * math.sqrt(3)!r}*SQRT(3)")
        self.sheet.stated += [self.at(self.n + 1, 0), *(cell for pair in pairs for cell in pair)]
        return pairs

    def readings(self, i, x, u):
        count, row = self.dofs[i] + 1, 3 * i + 2
        numbers = [round(self.rng.gauss(self.values[i], self.us[i] * count**0.5), 4) for _ in range(count)]
        for j, number in enumerate(numbers):
            self.put(f"Raw!{get_column_letter(j + 2)}{row}", number, True)
        whole, short = (f"Raw!B{row}:{get_column_letter(last + 1)}{row}" for last in (count, count - 1))
        n = self.rng.choice((str(count), f"COUNT({whole})"))
        self.put(x, f"=AVERAGE({whole})")
        self.put(u, f"=STDEV({whole})/SQRT({n})")
        self.sheet.data = [cell for cell in self.sheet.data if cell not in (x, u)]
        self.values[i], self.us[i] = statistics.mean(numbers), statistics.stdev(numbers) / count**0.5
        self.mistake("SD of other cells", u, f"=STDEV({short})/SQRT({n})")
        self.mistake("no √n", u, f"=STDEV({whole})")
        self.mistake("√n twice", u, f"=STDEV({whole})/SQRT({n})/SQRT({n})")
        self.mistake("wrong n", u, f"=STDEV({whole})/SQRT({count + 1})")

    def exact_u(self):
        point = dict(zip(self.xs, self.values, strict=True))
        return math.hypot(*(float(self.model.diff(x).subs(point)) * u for x, u in zip(self.xs, self.us, strict=True)))

    def total(self, cell, terms):
        """The root of a line of contributions, spelt in one of the ways that people do."""
        rng, root, square = self.rng, self.rooter(), self.squarer()
        whole, short = f"{terms[0]}:{terms[-1]}", f"{terms[0]}:{terms[-2]}"
        way = rng.choice(("SUMSQ", "SUMPRODUCT", "inline", "squares", "running"))
        if way in ("SUMSQ", "SUMPRODUCT"):
            text = "SUMSQ({0})" if way == "SUMSQ" else "SUMPRODUCT({0},{0})"
            self.put(cell, "=" + root(text.format(whole)))
            self.mistake("short range", cell, "=" + root(text.format(short)))
        elif way == "inline":
            squares, i = [square(term) for term in terms], rng.randrange(len(terms))
            self.put(cell, "=" + root("+".join(squares)))
            for kind, other in (("left out", []), ("not squared", [f"ABS({terms[i]})"]), ("twice", [squares[i - 1]])):
                self.mistake(kind, cell, "=" + root("+".join(squares[:i] + other + squares[i + 1 :])))
        else:
            squares = [self.at(i, 8) for i in range(len(terms))]
            for i, (own, term) in enumerate(zip(squares, terms, strict=True)):
                self.put(own, f"={squares[i - 1]}+{square(term)}" if way == "running" and i else f"={square(term)}")
            self.put(cell, "=" + root(squares[-1] if way == "running" else f"SUM({squares[0]}:{squares[-1]})"))
            if way == "squares":
                self.mistake("short range", cell, "=" + root(f"SUM({squares[0]}:{squares[-2]})"))
                self.mistake("not squared", squares[1], f"=ABS({terms[1]})", cell)
                self.mistake("squared twice", cell, "=" + root(f"SUMSQ({squares[0]}:{squares[-1]})"))

    def expansion(self, root, terms):
        """Welch–Satterthwaite, k and U."""
        n, line = self.n, self.n + 3
        dofs = [self.put(self.at(i, 10), self.dofs[i]) for i in range(n)]
        parts = [f"{term}^4/{dof}" for term, dof in zip(terms, dofs, strict=True)]
        nu, k, big = (self.at(line + i, 4) for i in range(3))
        if self.rng.random() < 0.5:
            self.put(nu, f"={root}^4/({'+'.join(parts)})")
            self.mistake("ν: term squared", nu, f"={root}^4/({'+'.join([parts[0].replace('^4', '^2'), *parts[1:]])})")
            self.mistake("ν: term left out", nu, f"={root}^4/({'+'.join(parts[1:])})")
        else:
            own = [self.put(self.at(i, 11), f"={part}") for i, part in enumerate(parts)]
            self.put(nu, f"={root}^4/SUM({own[0]}:{own[-1]})")
            self.mistake("ν: short range", nu, f"={root}^4/SUM({own[0]}:{own[-2]})")
            self.mistake("ν: of another line", own[-1], f"={terms[-1]}^4/{dofs[0]}", nu)
        self.mistake("ν: u squared", nu, self.sheet.cells[nu].replace(f"{root}^4", f"{root}^2"))
        self.put(k, self.rng.choice((f"=TINV(0.05,{nu})", f"=_xlfn.T.INV(0.975,{nu})")))
        self.put(big, f"={k}*{root}")
        self.sheet.watched += [nu, big]
        self.mistake("k: wrong tail", k, self.rng.choice((f"=TINV(0.95,{nu})", f"=_xlfn.T.INV(0.95,{nu})")))
        self.mistake("k: wrong ν", k, f"=TINV(0.05,{dofs[0]})")
        self.mistake("k twice", big, f"=2*{k}*{root}")

    def result(self, pairs):
        places = {f"x{i}": x for i, (x, _) in enumerate(pairs)}
        return self.put(self.at(self.n + 1, 0), "=" + formula(self.model, places)), places

    def table(self):
        rng, pairs = self.rng, self.inputs(self.rng.choice(("beside", "beside", "tab")))
        _, places = self.result(pairs)
        typed, point = rng.random() < 0.25, dict(zip(self.xs, self.values, strict=True))
        terms, root = [self.at(i, 5) for i in range(self.n)], self.at(self.n + 1, 5)
        for i, (x, (_, u)) in enumerate(zip(self.xs, pairs, strict=True)):
            slope, c = self.model.diff(x), self.at(i, 3)
            self.put(c, float(f"{float(slope.subs(point)):.5g}") if typed else "=" + formula(slope, places))
            self.put(terms[i], f"={c}*{u}")
        i = rng.randrange(self.n)
        c, slope = self.at(i, 3), self.model.diff(self.xs[i])
        self.mistake("sensitivity", c, self.sheet.cells[c] * 3 if typed else "=" + formula(slope * 3, places), terms[i])
        self.mistake("no sensitivity", terms[i], f"={pairs[i][1]}")
        self.mistake("wrong row", terms[i], f"={c}*{pairs[i - 1][1]}")
        self.mistake("typed number", terms[i], float(f"{float(slope.subs(point)) * self.us[i] * 2.7:.4g}"))
        self.total(root, terms)
        self.finish([root])
        if rng.random() < 0.5:
            self.expansion(root, terms)

    def by_hand(self):
        pairs = self.inputs(where := self.rng.choice(("beside", "beside", "below", "tab")))
        _, places = self.result(pairs)
        slopes, square, root = [self.model.diff(x) for x in self.xs], self.squarer(), self.rooter()
        cell, i = self.at(self.n + 1, 1 if where == "beside" else 2), self.rng.randrange(self.n)

        def term(j, slope=None, u=None):
            return f"(({formula(slopes[j] if slope is None else slope, places)})*{u or pairs[j][1]})"

        def with_term(*other):
            return "=" + root("+".join(t for j in range(self.n) for t in ([square(term(j))] if j != i else other)))

        self.put(cell, with_term(square(term(i))))
        self.mistake("exponent", cell, with_term(square(term(i, slopes[i] * self.xs[i] ** 2))))
        self.mistake("factor", cell, with_term(square(term(i, slopes[i] * 5))))
        self.mistake("wrong row", cell, with_term(square(term(i, u=pairs[i - 1][1]))))
        self.mistake("not squared", cell, with_term(f"ABS{term(i)}"))
        self.mistake("left out", cell, with_term())
        self.finish([cell])

    def relative(self):
        pairs = self.inputs(where := self.rng.choice(("beside", "beside", "below", "tab")))
        y, _ = self.result(pairs)
        powers = [abs(int(sympy.simplify(self.model.diff(x) * x / self.model))) for x in self.xs]
        square, root, i = self.squarer(), self.rooter(), self.rng.randrange(self.n)
        cell, later = self.at(self.n + 1, 1 if where == "beside" else 2), self.rng.random() < 0.4
        own = self.at(self.n + 2, 3) if later else cell
        terms = [f"({f'{p}*' * (p > 1)}{u}/{x})" for p, (x, u) in zip(powers, pairs, strict=True)]

        def with_term(*other):
            inside = "+".join(t for j in range(self.n) for t in ([square(terms[j])] if j != i else other))
            return f"={root(inside)}" if later else f"={y}*{root(inside)}"

        self.put(cell, f"={y}*{own}")
        self.put(own, with_term(square(terms[i])))
        x, u = pairs[i]
        self.mistake("exponent", own, with_term(square(f"({'5*' * (powers[i] == 1)}{u}/{x})")))
        self.mistake("absolute", own, with_term(square(u)))
        self.mistake("wrong row", own, with_term(square(terms[i].replace(u, pairs[i - 1][1]))))
        self.mistake("not squared", own, with_term(terms[i]))
        self.mistake("left out", own, with_term())
        self.finish([own, cell])

    def no_result(self):
        """A calibration laboratory's table: a figure, its distribution, a divisor and a coefficient."""
        rng, terms, root = self.rng, [self.at(i, 5) for i in range(self.n)], self.at(self.n + 1, 5)
        kinds = {"rectangular": "=SQRT(3)", "normal": 2, "triangular": "=SQRT(6)", "Rechteck": 1.732}
        for i, term in enumerate(terms):
            name = rng.choice(sorted(kinds))
            self.put(self.at(i, -1), self.word())
            a, _, divisor, c = (self.at(i, j) for j in range(4))
            self.put(a, round(rng.uniform(0.1, 0.3), 3), True)
            self.put(self.at(i, 1), name)
            self.put(divisor, kinds[name])
            self.put(c, rng.choice((1, 1, 1.4, 0.7)))
            self.put(term, f"={a}/{divisor}*{c}")
            self.mistake("divisor", divisor, "=SQRT(3)" if name in ("normal", "triangular") else 2)
        i = rng.randrange(self.n)
        a, divisor, c, other = self.at(i, 0), self.at(i, 2), self.at(i, 3), self.at((i - 1) % self.n, 0)
        self.mistake("wrong row", terms[i], f"={other}/{divisor}*{c}")
        self.mistake("no divisor", terms[i], f"={a}*{c}")
        self.mistake("times the divisor", terms[i], f"={a}*{divisor}*{c}")
        self.mistake("typed number", terms[i], 0.4321)
        self.total(root, terms)
        self.sheet.u_cells = self.sheet.watched = [root]
        if rng.random() < 0.5:
            self.expansion(root, terms)

    def samples(self):
        """A budget along each line, filled down."""
        rng, count, square, root = self.rng, self.rng.randint(3, 9), self.squarer(), self.rooter()
        powers = [abs(int(sympy.simplify(self.model.diff(x) * x / self.model))) for x in self.xs]
        end, spoilt = 2 * self.n, rng.randrange(count)
        for line in range(count):
            pairs = [(self.at(line, 2 * i), self.at(line, 2 * i + 1)) for i in range(self.n)]
            for (x, u), value, size in zip(pairs, self.values, self.us, strict=True):
                self.put(x, value * (rng.uniform(0.5, 2) if line else 1), True)
                self.put(u, size * (rng.uniform(0.5, 2) if line else 1), True)
            y = self.put(self.at(line, end), "=" + formula(self.model, {f"x{i}": x for i, (x, _) in enumerate(pairs)}))
            terms = [square(f"({p}*{u}/{x})") for p, (x, u) in zip(powers, pairs, strict=True)]
            cell = self.put(self.at(line, end + 1), f"={y}*{root('+'.join(terms))}")
            big = self.put(self.at(line, end + 2), f"=2*{cell}")
            self.sheet.watched += [big]
            if line == spoilt:
                text, above = self.sheet.cells[cell], self.at(line + (-1 if line else 1), 1)
                self.mistake("wrong row", cell, re.sub(rf"\b{pairs[0][1]}\b", above, text))
                self.mistake("left out", cell, text.replace(terms[0] + "+", ""))
                self.mistake("typed number", cell, 0.4321)
                self.mistake("k twice", big, f"=2*2*{cell}")
        self.finish([self.at(0, end + 1)])

    def finish(self, u_cells):
        self.sheet.u_cells, self.sheet.u_gum = u_cells, self.exact_u()
        self.sheet.watched += u_cells


def generated(seed, style):
    builder = Builder(seed, style)
    getattr(builder, style.replace(" ", "_"))()
    return builder.sheet
