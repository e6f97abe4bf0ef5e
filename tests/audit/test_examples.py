"""The examples in the rules' own texts, which the manual shows."""

import pytest

from kragten.audit.rules import RULES
from tests.audit.sheets import audit, grid, local
from tests.support import complaints
from tools.audit_rules import GUM_TABLE, KRAGTEN_TABLE, described

SHEETS = grid(1, GUM_TABLE) | {f"Kragten!{cell}": entry for cell, entry in grid(1, KRAGTEN_TABLE).items()}


def entered(example):
    return {cell: grid(1, entry)["A1"] for cell, entry in example.items()}


def test_both_example_sheets_pass(tmp_path):
    assert [budget.status for budget in audit(tmp_path, SHEETS).budgets] == ["passed", "passed"]


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_finds_its_wrong_example_and_nothing_in_its_right_one(tmp_path, rule):
    name, _, wrong, right = described(rule)
    report = audit(tmp_path, SHEETS | entered(wrong))
    assert [finding.rule for finding in complaints(report)] == [name], report
    assert sorted(budget.status == "passed" for budget in report.budgets) == [False, True]
    assert not complaints(audit(tmp_path, SHEETS | entered(right)))


@pytest.mark.parametrize("rule", RULES)
def test_an_offered_repair_ends_its_finding_and_gives_u_repaired(tmp_path, rule):
    cells = SHEETS | entered(described(rule)[2])
    report = audit(tmp_path, cells)
    [finding] = complaints(report)
    offered = finding.to_dict()["repair"]
    after = audit(tmp_path, cells | entered({local(r["cell"]): r["formula"] for r in finding.repairs}))
    assert bool(complaints(after)) != bool(offered)
    for was, now in zip(report.budgets, after.budgets, strict=True):
        assert was.u_repaired is None or was.u_repaired == pytest.approx(now.u_sheet)
