"""The rules. Each reads a `Budget` and gives `Fault`s, and none knows of another, so their order does not matter.

A rule's docstring says what it finds, with a wrong and a right entry for the example sheets of docs/audit-rules.md.
That page is made from these texts, and the tests audit each example.
"""

from collections.abc import Callable, Iterator

from kragten.audit.budget import Budget
from kragten.audit.faults import Fault
from kragten.audit.rules.columns import absolute_reference, non_linear, odd_formula, wrong_base
from kragten.audit.rules.correlations import correlation_term, impossible_correlation, shared_source
from kragten.audit.rules.coverage import coverage_factor
from kragten.audit.rules.diagonal import diagonal
from kragten.audit.rules.freedom import degrees_of_freedom
from kragten.audit.rules.relative import absolute_and_relative
from kragten.audit.rules.sensitivities import sensitivity, wrong_input
from kragten.audit.rules.squares import not_squared, outside_root, subtracted
from kragten.audit.rules.sums import counted_twice, left_out, text_number
from kragten.audit.rules.type_a import readings, root_n
from kragten.audit.rules.type_b import divisor
from kragten.audit.rules.typed import typed_number

Rule = Callable[[Budget], Iterator[Fault]]
# These hold for any root of squares, even a spread or a distance.
OF_ANY_ROOT: tuple[Rule, ...] = (readings, root_n, not_squared, subtracted, counted_twice, left_out)
# These are silent where the budget is proved.
OF_THE_COMBINATION: tuple[Rule, ...] = (
    not_squared,
    subtracted,
    counted_twice,
    left_out,
    outside_root,
    text_number,
    sensitivity,
    wrong_input,
    correlation_term,
    non_linear,
)
RULES: tuple[Rule, ...] = (
    typed_number,
    odd_formula,
    readings,
    root_n,
    divisor,
    *OF_THE_COMBINATION,
    absolute_and_relative,
    impossible_correlation,
    shared_source,
    diagonal,
    absolute_reference,
    wrong_base,
    degrees_of_freedom,
    coverage_factor,
)
