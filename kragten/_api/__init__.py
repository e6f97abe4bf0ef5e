"""The jobs, for Python and for the command line. Each imports what only it needs, so that a budget starts fast."""

from kragten._api.audits import audit_copies, audit_workbook, audit_workbooks, rebuild_model
from kragten._api.budgets import (
    batch_budgets,
    budget,
    check_workbook,
    form_budget,
    model_form,
    model_names,
    write_sheet,
    write_template,
)
