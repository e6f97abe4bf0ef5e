"""Judges anybody's workbook, in three steps: read, prove, explain.

    reading/  turns each root that `search` finds into one table, the `budget`, with nothing dropped
    proof     compares that table with the GUM's law of propagation, and alone decides "passed"
    rules/    name the cause where it does not hold, and `judging` tries their repairs

`formulas/` reads the workbook and judges nothing, `copies/` compares a cell or a budget with its copies, and `wording`
has every sentence. `run` leads from a file to its `report`. `master/` compares filled copies with their master, and
`rebuilding/` turns what was read into a model file.
"""
