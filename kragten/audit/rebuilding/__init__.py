"""A workbook's budgets as a model file.

`rebuild` takes the budgets that `choice` finds in the repaired workbook, and `budgets` carries each over and tries it:
its lines as `inputs`, and its formulas as `equations`. Both go into a `draft`, which is `written` with `names`.
"""
