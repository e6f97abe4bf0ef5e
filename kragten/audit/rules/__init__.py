"""The rules. Each reads a `Budget` and gives `Fault`s, and none knows of another, so their order does not matter.

A rule's docstring says what it finds, with a wrong and a right entry for the example sheets of docs/audit-rules.md.
That page is made from these texts, and the tests audit each example.
"""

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

_OF_THE_SUM = (not_squared, subtracted, counted_twice, left_out)
_OF_A_KRAGTEN_TABLE = (diagonal, absolute_reference, wrong_base)
_OF_A_LINE = (readings, root_n, divisor, typed_number, odd_formula, absolute_and_relative)
_BESIDE_THE_SUM = (impossible_correlation, shared_source, degrees_of_freedom, coverage_factor)
# These hold even for a spread or a distance.
OF_ANY_ROOT = (readings, root_n, *_OF_THE_SUM)
# These are silent where the budget is proved.
OF_THE_COMBINATION = (*_OF_THE_SUM, outside_root, text_number, sensitivity, wrong_input, correlation_term, non_linear)
RULES = (*_OF_A_LINE, *OF_THE_COMBINATION, *_OF_A_KRAGTEN_TABLE, *_BESIDE_THE_SUM)
