"""Every sentence that the audit says of a budget.

In them {0}, {1} are a fault's cells. One that starts with a comma or a stop follows “{0} holds” and its content. A cell
is written with its labels, with `:ref` bare, or with `:text` as its text. A list of cells is named, or is a `:range`.
"""

import math
from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any

from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.edits import Repair, span
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import called, content, text_in
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.common.errors import listed, shortened
from kragten.common.findings import Severity

_WEIGHTED = "The uncertainty in {u} is weighted by {used:.6g}, but the derivative of {result:ref} by {x} is {due:.6g}."
OTHER_DERIVATIVES = "It gives the same value today, but by its own derivatives u is {:.5g}, not {:.5g}."
_NAMED = "{0:holds} and gives {sheet:.5g}. By the GUM the named inputs give {exact:.5g}."
# By rule and reason. Those with no rule serve each rule that compares a cell with its copies.
FAULTS: Mapping[str, str] = {
    "copies": ", unlike its copies in {copies}.{unread:unread}",
    "twin": ", unlike its twin in {copies}.{unread:unread}",
    "neighbours": ", unlike its neighbours in the Kragten table.",
    "diagonal": ", but it is the diagonal cell of {x:ref}.",
    "off the diagonal": ", but off the diagonal each input keeps its value.",
    "unread": ", and so does without {1}, which nothing reads.",
    "typed-number: right today": ", unlike its copies in {copies}. It is right today, but will not follow its inputs.",
    "typed-number: total": ", and nothing adds up the squares beside it.",
    "typed-number: no root": "{0} is a combined variance, but no formula takes its root, which is {u:.5g}. Any "
    "uncertainty that the sheet shows for it is typed, or is no root.",
    "typed-number: expanded": ", which is {ratio:.3g} times {1}, and no formula reads that combined uncertainty.",
    "typed-number: variance": ", where the other variances of {1} are worked out.",
    "odd-formula: model": ", which is not the model of {other:ref}: without its step it gives {plain:.10g}, not "
    "{base:.10g}.",
    "odd-formula: blank": ", which reads the empty cell {1:ref} as 0. No label there asks for an entry.",
    "readings: other cells": ", which takes the {n} readings in {readings:range}, but the mean in {1} takes the {m} in "
    "{mean:range}.",
    "readings: population": ", which divides by n. For a sample of {n}, the GUM (4.2.2) divides by n − 1.",
    "root-n: twice": ". With that, the SD of the {n} readings in {readings:range} is divided by √{n} twice.",
    "root-n: single": ", so the SD of the {n} readings in {readings:range} enters the budget with no √n, though their "
    "mean is taken in {mean}. That is right only for the scatter of single readings.",
    "root-n: other n": ", so the SD is divided by √{m}. But it and the mean in {mean} are of the {n} readings in "
    "{readings:range}.",
    "root-n: no root": ", which divides a standard deviation by the count in {count}. The u of a mean is s/√n.",
    "root-n: mean square": ", which adds up {n} squares and divides them by {m:.4g}. A root mean square divides by "
    "their number.",
    "root-n: mean of a sum": ", which averages one number, the sum of the variances, and so divides by nothing.",
    "divisor: distribution": ", which divides by {divisor:.4g}, but {label:ref} says {label:text}, whose half-width is "
    "divided by √{square}.",
    "divisor: normal": ", which divides by {divisor:.4g}, but {label:ref} says {label:text}. That is right only for "
    "the mean of {m} readings; otherwise the divisor is 1, or k.",
    "divisor: none": ", with no divisor, but {label:ref} says {label:text}. That is right only if the figure is a "
    "standard uncertainty already.",
    "divisor: multiplied": ", which multiplies by √{square:g}. A half-width is divided by it; this is right only for a "
    "standard uncertainty that acts {square:g} times.",
    "divisor: root of k": ", which divides by the root of the coverage factor {k}. U is divided by k itself.",
    "divisor: times k": ", which multiplies by the coverage factor {k}, where other lines divide by theirs.",
    "divisor: expanded": ". So {1} enters the budget without being divided by its coverage factor.",
    "divisor: k unread": ", which divides {1} by {divisor:.4g}, though {k} states its coverage factor.",
    "left-out: line": ", which leaves out {missing:called}.",
    "left-out: in line": ", which leaves out {missing:called}. It stands by the terms, and no other sum takes it.",
    "left-out: input": ", with no term for {x}, an input of {result} whose uncertainty stands in {u:ref}.",
    "left-out: lone": ", the root of a single square, which combines nothing. A term may have been lost.",
    "left-out: copy": ", which leaves out {1}, a copy of the cells that it adds up.",
    "left-out: range": ", which is no array formula. So of the range {range} it takes at most one cell, the one in "
    "line with it. The rest needs a SUM or a SUMSQ.",
    "counted-twice: twice": ", which counts {2} twice. That is right only if this source acts twice.",
    "counted-twice: in place": ", which counts {2} twice, and leaves out {3}.",
    "counted-twice: subtotal": ", which takes in the subtotal {2} and its parts as well.",
    "not-squared: term": ", which puts {named} under the root without squaring it.",
    "not-squared: variance": ", which puts {named} under the root without squaring it. That is right only if it is a "
    "variance.",
    "not-squared: all": ", which adds uncertainties under the root without squaring them.",
    "not-squared: power": ", which puts {named} under the root to the power {power:g}, where the GUM has its square.",
    "not-squared: twice": ", which squares {named}, a variance already.",
    "not-squared: product": ", which multiplies the uncertainties in {a:ref} and {b:ref}. If they are independent, "
    "their squares are added.",
    "not-squared: coefficient": ", which squares the uncertainty but not its coefficient {named}.",
    "subtracted: term": ", which subtracts the variance of {named}. Independent sources only add to u.",
    "outside-root: variance": ", which adds a variance outside the root. It belongs under it.",
    "outside-root: line": ", which adds {named} outside the root. Unless it is a bias, it belongs under it, squared.",
    "outside-root: no root": ", a sum of squares with no root.",
    "text-number: text": "{0} gives the text '{text}', which the sum in {total:ref} passes over.",
    "absolute-and-relative: absolute": ". The other terms are relative, but {u} is not divided by {x}.",
    "absolute-and-relative: may be": ". The other terms are relative, but {u} is not divided by {x}. That is right "
    "only if it is relative already.",
    "absolute-and-relative: relative": ". This term is relative, and the others are absolute. " + _WEIGHTED,
    "absolute-and-relative: root": ", a relative uncertainty, but it stands where the inputs have absolute ones, and "
    "nothing multiplies it by {result}.",
    "sensitivity: line": ". " + _WEIGHTED,
    "sensitivity: k": ". " + _WEIGHTED + " That is right only if the other lines are expanded uncertainties.",
    "sensitivity: common": ", which is {ratio:.4g} times what the derivatives of {result} give.",
    "sensitivity: none": ". That term is made from the inputs of {result}, but follows none of its derivatives.",
    "sensitivity: all relative": ". For {result} that is right only if all these uncertainties, and the result's, are "
    "relative. If they are absolute, each needs its sensitivity coefficient.",
    "sensitivity: central": ". Its differences span 2u, from −u to +u, and are not halved. That is right only if it is "
    "meant as an expanded uncertainty.",
    "sensitivity: column": ", which counts {ratio:.4g} times the uncertainty of {x}.",
    "wrong-input: other u": ". The derivative by {x} multiplies {used}, but that input's uncertainty is in {own:ref}.",
    "diagonal: two inputs": ": this column steps two inputs, and that one has a column of its own.",
    "diagonal: repeated": ", but another column steps this input. This column's step belongs in {1:ref}.",
    "diagonal: no step": ": this column steps no input, so one uncertainty is missing.",
    "diagonal: other u": ", but {used:ref} is the uncertainty of {owner:ref}.",
    "diagonal: a value": ", but {used:ref} is a value.",
    "diagonal: twice": ", which steps by twice what the other columns do.",
    "diagonal: idle": "The column of {0:ref} steps no input. That is right only if its input is exact.",
    "absolute-reference: held": ", which reads {held:ref} in every column, and so misses the step in {step:ref}.",
    "wrong-base: other": ", but each difference must be taken from the unstepped result in {base:ref}.",
    "wrong-base: unlike": ", and gives {base:.10g}. Without their steps the columns give {plain:.10g}, so it is not "
    "their base.",
    "wrong-base: sides": ", whose two sides are not one input stepped up and down alike: {2} steps by {up:.6g}, and "
    "{1} by {down:.6g}.",
    "correlation-term: term": ". This correlation term {slip}: it is {value:.6g}, and 2·r times the two signed "
    "contributions is {due:.6g}.",
    "impossible-correlation: beyond": ", which makes r = {r:.4g}. No r lies outside −1 to 1.",
    "impossible-correlation: together": "The correlations {rs} cannot all hold: some combination of these inputs would "
    "have a negative variance.",
    "shared-source: fit": "{0:ref} takes {1:ref} and {2:ref} as independent, but they are the slope and intercept of "
    "one fit, so r = {r:.3g}.",
    "shared-source: chained": "{0:ref} takes {1:ref} and {2:ref} as independent, but both depend on {common}, so r = "
    "{r:.3g}.",
    "degrees-of-freedom: power of u": ", which has u to the power {power:g}, where Welch–Satterthwaite has 4.",
    "degrees-of-freedom: expanded": ", which has the expanded uncertainty, where Welch–Satterthwaite has u.",
    "degrees-of-freedom: term": ". Its term for {named} is not the fourth power of that line's contribution, "
    "{size:.5g}, divided by its degrees of freedom.",
    "degrees-of-freedom: no term": ", but {named} is no term of {root}.",
    "degrees-of-freedom: twice": ", which counts {named} twice.",
    "degrees-of-freedom: other": ", which takes ν from {named}. That of this term is in {own:ref}.",
    "degrees-of-freedom: n": ", which gives the SD of {n} readings {n} degrees of freedom. It has n − 1.",
    "degrees-of-freedom: left out": ", which leaves out {named}, with its {nu:g} degrees of freedom.",
    "coverage-factor: two": ", which applies two coverage factors, {first:.4g} and {second:.4g}.",
    "coverage-factor: again": ", which applies k = {first:.4g} to a figure that {2} has multiplied by {second:.4g}.",
    "coverage-factor: divided": ", which divides u by {k:.4g}. An expanded uncertainty is k times u.",
    "coverage-factor: root": ", which multiplies u by the root of {k:.4g}. An expanded uncertainty is k times u.",
    "coverage-factor: other": ", which multiplies u by {used:g}, but {1} states k = {k:.4g}.",
    "coverage-factor: none": ", which only repeats {root}, with no coverage factor.",
    "coverage-factor: two-sided": ", which gives k = {k:.4g}: the interval ±U then covers {level:.4g} %, not "
    "{meant:.4g} %. {function} takes the probability of both tails together, here {p:.4g}.",
    "coverage-factor: one-sided": ", which gives k = {k:.4g}: the interval ±U then covers {level:.4g} %, not "
    "{meant:.4g} %. {function} takes the probability below k, here {p:.5g}, unless a one-sided limit is meant.",
    "coverage-factor: variance": ", which expands {source}, which is a variance. An expanded uncertainty is k times u.",
    "coverage-factor: power": ", which has u to the power {power:g}. An expanded uncertainty is k times u.",
    "coverage-factor: other dof": ", which takes its degrees of freedom from {used}. This budget's are in {own}.",
    "non-linear: steps": "The table's finite steps give u = {stepped:.5g}, and exact derivatives {exact:.5g}. Its "
    "formulas are in order, but the model is not linear over one standard uncertainty; use Monte Carlo.",
    "non-linear: named": _NAMED + " Finite steps give the sheet's figure, so the model is not linear.",
    "mismatch: differs": _NAMED,
    "mismatch: meant": _NAMED + " That is right only if it is meant as {meaning} uncertainty.",
    "mismatch: rounded": _NAMED + " Rounding explains the difference.",
    "named-input: idle": "{result:label} does not depend on {0:label}, or only through another named input.",
    "named-input: correlated": "The sheet has correlation terms. The named inputs are taken as independent.",
    "not-verified: kept": "This budget is not verified: it depends on {cell:label}, which was not recalculated.",
    "not-verified: derivative": "This budget is not verified: a function in it cannot be differentiated here.",
    "limit: work": "The audit reached its limit of work after {count} budgets, so others may be missing or unjudged. "
    "Name them with --result and --input.",
    "limit: copies": "The audit reached its limit of work on copies, so {count:,} budgets were not judged on their own "
    "numbers. They are listed as not verified.",
    "limit: range": "If this is an uncertainty, it was not judged: its numbers or its nesting are out of range.",
    "limit: terms": "If this is an uncertainty, it was not judged: it has more than {most:,} terms.",
    "limit: result": "With more than {most} terms, no result was looked for, so its sensitivities are unchecked.",
    "limit: repairs": "Only the first {most} faults of this budget were followed up. Repair them, and audit again.",
}
# Why a budget is not proved, the weightiest first. {0} is the cell, and {value} a figure.
GAPS: Mapping[str, str] = {
    "power": "The line of {0:ref} stands under the root to the power {value:g}.",
    "sign": "The line of {0:ref} is subtracted.",
    "outside": "{value:.4g} is added outside the root.",
    "twice": "{0:ref} stands under the root twice.",
    "omitted": "{0:ref} stands where a source would, and is not in the sum.",
    "other u": "The uncertainty in {0:ref} stands by an input whose line takes another.",
    "column": "{0:ref} is not what the other columns of the table work out.",
    "cross": "The correlation term in {0:ref} has the factor {value:.3g} in place of 2.",
    "r": "The correlation term in {0:ref} makes r = {value:.3g}.",
    "no root": "No formula takes the root of this variance.",
    "no result": "No formula for its result was found, so its sensitivity coefficients could not be checked.",
    "figure": "The lines do not give the figure in {0:ref}.",
    "derivative": "The line of {0:ref} does not follow the derivative of the result.",
    "step": "The step by {0:ref} does not give what the derivative of the result does.",
    "no input": "The line of {0:ref} belongs to no input of the result, so its sensitivity could not be checked.",
    "lone": "Its lines are all of one input, so it holds only if {0:ref} is exact.",
    "dependent": "Its lines take {0:ref} as independent of the inputs that it is worked out from.",
    "variance": "It holds only if {0:ref} is a variance, which nothing says.",
    "factor": "Nothing accounts for the factor {value:.4g} in {0:ref}.",
    "relative": "It holds only if {0:ref} is a relative uncertainty, which nothing says.",
    "relative root": "It holds only if {0:ref} is meant as a relative uncertainty, which nothing says.",
    "coverage": "It holds only if the {value:.4g} in {0:ref} is a coverage factor, which nothing says.",
    "total": "Together its lines are more than 2 % from the GUM's figure.",
    "rounded": "Rounding moves {0:ref} by more than 5 %.",
    "trial": "Its cells are blank. With trial numbers in them, it follows the GUM.",
    "finding": "Its lines combine as the GUM has it, but it has a finding at {0:ref}.",
    "inner": "Its lines combine as the GUM has it, but it takes in {0:ref}, which has a finding.",
    "stale": "What is saved in {0:ref} is not what its formula gives.",
    "kept": "It depends on {0:ref}, which was not recalculated.",
    "limit": "The audit reached its limit of work before it came to this copy.",
    "named": "The named inputs do not give the sheet's figure, or it has a finding.",
    "no u": "No cell of the sheet's own u was named, so there is nothing to compare with.",
}
_LONGEST_RANGE = 60  # characters, of readings that are scattered
_OF_A_CELL: Mapping[str, Callable[[Graph, Cell], str]] = {
    "holds": lambda graph, cell: f"{called(graph, cell)} holds {content(graph, cell)}",
    "label": lambda graph, cell: graph.book.label(cell),
    "text": lambda graph, cell: f"“{text_in(graph, cell)}”",
}


class _Writer(Formatter):
    def __init__(self, graph: Graph, seen_from: Cell) -> None:
        self._graph, self._seen_from = graph, seen_from

    def format_field(self, value: Any, spec: str) -> str:
        graph, here = self._graph, self._seen_from
        if isinstance(value, tuple):
            named = graph.name(value, here) if spec else called(graph, value, here)
            return _OF_A_CELL[spec](graph, value) if spec in _OF_A_CELL else named
        if not isinstance(value, list):
            return format(value, spec)
        if spec == "range":
            return shortened(span(graph, value, here), _LONGEST_RANGE)
        names = listed((called(graph, c, here) if spec == "called" else graph.name(c, here) for c in value), 3)
        return names if spec != "unread" else f" Nothing reads {names} now." if value else ""


def said(graph: Graph, fault: Fault, severity: Severity | None = None) -> Settled:
    """A fault with its sentence, and no repair."""
    writer = _Writer(graph, fault.cells[0] if fault.cells else (0, 0, 0))
    text = FAULTS.get(f"{fault.rule}: {fault.reason}") or FAULTS[fault.reason]
    text = "{0:holds}" + text if text[0] in ",.:" else text
    return Settled(fault, severity or fault.severity, writer.format(text, *fault.cells, **fault.facts))


def gap_sentence(graph: Graph, why: str, cell: Cell | None, seen_from: Cell, value: float = 0.0) -> str:
    return _Writer(graph, seen_from).format(GAPS[why], cell, value=value)


def as_entered(formula: str) -> str:
    """A formula as it is typed: with an equals sign, unless it is a number."""
    return formula if formula.lstrip("-").replace(".", "", 1).replace("e-", "", 1).isdigit() else f"={formula}"


def repair_sentence(graph: Graph, fault: Fault, repair: Repair, is_error: bool) -> str:
    cell, *others = repair
    subject = "It" if cell == fault.cells[0] else graph.name(cell, fault.cells[0])
    more = listed((f"{graph.name(c, cell)} {as_typed(as_entered(repair[c]))}" for c in others), 3)
    verb = "should" if is_error else "would then"
    return f"{subject} {verb} hold {as_typed(as_entered(repair[cell]))}." + (f" With it go {more}." if more else "")


def effect_sentence(graph: Graph, fault: Fault, cell: Cell, now: float | None, should: float | None) -> str:
    """The sentence on what a repair changes. `should` is None for one that changes nothing."""
    name = graph.name(cell, cell) if cell == fault.cells[0] else called(graph, cell, fault.cells[0])
    if should is None or now is None:
        return f"It has no effect on {name} today." if now is not None else ""
    now, should = abs(now), abs(should)  # a relative u times a negative result is negative
    trial = ", with trial numbers in the blank cells" if graph.rests_on_trial(cell) else ""
    return f"Effect on {name}{trial}: {figures_compared(now, should)}."


def figures_compared(now: float, should: float) -> str:
    digits = next((n for n in range(5, 12) if f"{now:.{n}g}" != f"{should:.{n}g}"), 5)
    return f"{now:.{digits}g} instead of {should:.{digits}g}{how_far(now, should)}"


def how_far(now: float, should: float) -> str:
    ratio = now / should if should else 0.0
    if ratio <= 0 or not math.isfinite(times := max(ratio, 1 / ratio)):
        return ""
    way, percent = "large" if ratio > 1 else "small", float(f"{abs(ratio - 1) * 100:.2g}")
    return f", {times:.3g} times too {way}" if times > 3 else f", {percent:g} % too {way}"
