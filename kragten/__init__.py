"""Measurement uncertainty in Excel.

The public API is the names in `__all__`, and the worksheet functions of `kragten.udf`. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kragten._version import __version__
from kragten.common.errors import KragtenError

if TYPE_CHECKING:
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

__all__ = [
    "KragtenError",
    "__version__",
    "audit_copies",
    "audit_workbook",
    "audit_workbooks",
    "batch_budgets",
    "budget",
    "check_workbook",
    "form_budget",
    "model_form",
    "model_names",
    "rebuild_model",
    "write_sheet",
    "write_template",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line can start, and set up NumPy's threads, before NumPy loads.
    for subject in ("budgets", "audits") if name in __all__ else ():
        if hasattr(module := import_module(f"kragten._api.{subject}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'kragten' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
