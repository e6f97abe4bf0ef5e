"""One small rule for each kind of mistake. A rule takes a budget that was found, and yields its faults."""

from collections.abc import Callable, Iterator

from kragten.audit.budgets import Fault, Found
from kragten.audit.rules import columns, correlations, diagonal, divisors, sensitivities, sums

Rule = Callable[[Found], Iterator[Fault]]

# These come with a repair. After each one the budget is read afresh, so that one cause gives one finding.
REPAIRING: tuple[Rule, ...] = (
    columns.odd_cells,
    sums.text_numbers,
    columns.wrong_bases,
    diagonal.wrong_copies,
    diagonal.doubled_steps,
    diagonal.repeated_steps,
    diagonal.missing_steps,
    diagonal.wrong_uncertainties,
    sums.odd_contributions,
)
# These judge the repaired budget.
JUDGING: tuple[Rule, ...] = (
    columns.other_models,
    diagonal.inputs_without_column,
    diagonal.idle_columns,
    sums.outside_the_root,
    sums.not_squared,
    sums.left_out,
    sensitivities.wrong_sensitivities,
    sensitivities.typed_contributions,
    sensitivities.inputs_without_term,
    sensitivities.taken_as_relative,
    correlations.wrong_terms,
    correlations.impossible,
    correlations.left_out,
    divisors.wrong_divisors,
)
