"""From a root to its `Budget`. This may guess as boldly as it likes, since a wrong guess proves nothing.

`budgets.budget_in` leads the way: first `kragten/`, then `results` and `fitting`, and else the `lines` alone.
"""
