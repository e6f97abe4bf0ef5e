"""Tying each term of a root to an input of one result.

A line is tied by its sensitivity, where that follows the input's derivative from point to point, or by its place,
where its u stands by the input as the others do. Whether it then is right, `proof` decides.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kragten.audit.budget import NEARLY, Budget, Line, Unexplained
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Offset, close, moved, offset
from kragten.audit.formulas.layout import BESIDE, DOWN, RIGHT, nearest_to
from kragten.audit.formulas.points import other_points
from kragten.audit.formulas.products import cut, factor_in, gain_of
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.evidence import LONG, Candidate
from kragten.audit.reading.lines import plain_line
from kragten.audit.reading.options import ABSOLUTE, PER, Mask, Options, Scaled
from kragten.cells.address import Cell

_MOST_VOTES = 400  # fits of one term that vote for a place; a bare u fits every input of a long sum


def fit(budget: Budget, terms: Sequence[Options], shown: Sequence[Cell]) -> Candidate:
    """The `budget` has all but its lines, and a power of ten between units. `shown` are the root and its multiples."""
    graph, model, points = budget.graph, terms[0].model, other_points(budget.graph)
    moving = [f for f in budget.outer if model.moves(f)] + [factor_in(graph, model.result)] * budget.relative
    scale = points.product(moving) * gain_of(f for f in budget.outer if f not in moving)
    scaled = [Scaled(options, scale) for options in terms]
    unit = _unit(scaled)
    fits = [one.fits(unit) for one in scaled]
    place = _usual_place(terms, fits, shown)
    lines = [_tied(one, own, unit, place, True) for one, own in zip(scaled, fits, strict=True)]
    # Among absolute uncertainties, a line that fits only as a relative one has more likely lost its divisor.
    if any(line.input is not None and not line.per for line, _ in lines):
        for i in [i for i, (x, is_right) in enumerate(lines) if x.per and (x.assumes("relative") or not is_right)]:
            lines[i] = _tied(scaled[i], fits[i], unit, place, False)
    # The place of a u that rightly serves another line, as a calibration's s does, says nothing of a weighted line.
    right = [line for line, is_right in lines if is_right]
    served = {line.u[0].cell for line in right} - {None}
    loose = [x for x, _ in lines if x.input and x not in right and not x.follows and x.u[0].cell in served]
    own = [plain_line(graph, x.term) if x in loose and any(map(model.moves, x.sensitivity)) else x for x, _ in lines]
    return Candidate.of(replace(budget, lines=own, unit=unit), model, right, place, shown)


def _unit(scaled: list[Scaled]) -> float:
    """The power of ten with which most lines fit."""
    votes = Counter({0: 1})
    for one in (one for one in scaled if one.constant.any()):
        options = one.options
        is_tied = one.follows | options.made_from | options.at(RIGHT)
        ratios = set(one.ratio[one.constant & ABSOLUTE & is_tied & (options.price < 1)].tolist())
        powers = {power for x in ratios if close(x, 10.0 ** (power := round(math.log10(x))), CONSTANTS)}
        votes.update(dict.fromkeys(sorted(powers, key=abs), 2))
    return 10.0 ** votes.most_common(1)[0][0]


def _usual_place(terms: Sequence[Options], fits: list[tuple[Mask, Mask]], shown: Sequence[Cell]) -> Offset | None:
    """Close by, most lines must have an input there. Far off, their fits have to show it."""
    model = terms[0].model
    places, fitting, pointing = list(model.inputs.values()), Counter[Offset](), Counter[Offset]()
    for options, masks in zip(terms, fits, strict=True):
        for counts, mask in zip((fitting, pointing), masks if masks[0].any() else (), strict=False):
            pairs = np.argwhere(mask.any(axis=2))[:_MOST_VOTES].tolist()
            counts.update({offset(x, u) for s, i in pairs for u in options.u_cells[s] for x in places[i]})
    count, scores = sum(any(options.u_cells) for options in terms), {}
    for place in {*BESIDE, *(place for place, votes in fitting.items() if votes > 1)}:
        owners = len({owner for options in terms if (owner := options.owner(place)) is not None})
        # Where the root has a copy of itself, each u has another sample's figure, and not its value.
        if not owners or relative(model.graph, moved(shown[0], place, -1)) == relative(model.graph, shown[0]):
            continue
        right, points, of_result = fitting[place], pointing[place], moved(model.result, place) in shown
        if place in BESIDE:
            most = 2 * owners + points + of_result > count and (right > 1 or points > 0 or of_result)
            is_usual = most or points > 1 or owners == count
        else:
            is_usual = owners > 1 and (2 * points >= count or (owners == count and 2 * right > count))
        if is_usual:
            scores[place] = owners + right, points, of_result, place in BESIDE, -abs(place[1]) - abs(place[2]), place
    return max(scores, key=scores.__getitem__, default=None)


def _tied(one: Scaled, fits: tuple[Mask, Mask], unit: float, place: Offset | None, relative: bool) -> tuple[Line, bool]:
    """The line, and whether it is right today. Its u may be taken as `relative`, or not."""
    options = one.options
    allowed = ABSOLUTE | (relative & ~options.made_from) | options.each(split.u is None for split in options.splits)
    placed = options.at(place) | options.made_from
    allowed = allowed & (placed | ~options.is_bracket | ~placed.any(axis=1, keepdims=True))  # that u has its input
    beside = placed if placed.any() else options.at(RIGHT) | options.at(DOWN)
    nearly = (np.abs(one.ratio / unit - 1) <= NEARLY) & allowed & (options.price < 1)
    nearly &= not options.model.graph.rests_on_trial(options.model.result)  # trial numbers come near by chance
    right, pointing = fits[0] & allowed, fits[1] & allowed

    def evidence() -> Iterator[Mask]:
        """From the strongest to the weakest: first that of a right line, and then that of a wrong one."""
        if right.any():
            likely = pointing & (options.may_be_u | ~ABSOLUTE)
            yield from (pointing & placed, likely & one.follows, right & beside, likely)
        yield nearly & (placed | options.dividing)
        plain = ABSOLUTE & (options.price < 1) & options.may_be_u
        if placed.any():
            yield one.follows & plain & placed
            marked = options.each(map(options.is_relative, range(len(options.splits))))
            yield placed & marked & allowed & ~(ABSOLUTE | options.weighted | options.made_from)
        # A place far off may be chance, and does not make a line wrong that is right for another input.
        by_place = placed if place in BESIDE or not (right & ABSOLUTE).any() else options.made_from
        yield from (by_place & plain, one.follows & plain, options.dividing & plain)
        long = options.each(len(split.weights) >= LONG and split.u is not None for split in options.splits)
        yield from (
            nearly & plain & long & ~options.is_bracket,
            beside & plain & ~options.weighted & (by_place | ~placed),
        )

    for found in (one.cheapest(mask, unit) for mask in (evidence() if options.splits else ()) if mask.any()):
        line = _line(options, found, place, bool(beside[found[:2]].any()))
        return replace(line, follows=bool(pointing[found] or one.follows[found])), bool(right[found] or nearly[found])
    return plain_line(options.model.graph, options.term), False


def _line(options: Options, found: tuple[int, ...], place: Offset | None, placed: bool) -> Line:
    (s, i, per), model = found, options.model
    split, (x, cells) = options.splits[s], list(model.inputs.items())[i]
    seen_from = split.u.place if split.u else options.term.owner
    own_u = None if placed else _own_u(options, s, i, place)
    unexplained = [*split.line.unexplained, *([Unexplained("other u", own_u)] if own_u else [])]
    unexplained += [Unexplained("relative", seen_from)] if per and split.u and not options.is_relative(s) else []
    if not cells and split.u and not any(f.holds("sum") for f in cut([split.u])):  # only a root is the u of a bracket
        unexplained.append(Unexplained("no input", seen_from))
    line = replace(split.line, input=x, input_cell=nearest_to(seen_from, cells) if cells else None, per=PER[per])
    line = replace(line, value=float(model.values[i, 0]), derivative=float(model.slopes[i, 0]))
    return replace(line, placed=placed, own_u=own_u, unexplained=tuple(unexplained))


def _own_u(options: Options, s: int, i: int, place: Offset | None) -> Cell | None:
    """The u in the usual place by the input, if the line takes another input's, or leaves that one unread."""
    model, graph, used = options.model, options.model.graph, gain_of(options.splits[s].line.u)
    for cell in (moved(shown, place) for shown in list(model.inputs.values())[i]) if place else ():
        u, value = abs(graph.number(cell) or 0.0), abs(model.values[i, 0])
        if u and cell not in model.cells and cell not in options.term.named and not close(u, used):
            is_u = u < value or not value or graph.rests_on_trial(cell)
            if is_u and (options.at(place)[s].any() or not graph.readers(cell) or options.splits[s].u is None):
                return cell
    return None
