"""Spreadsheets, with no knowledge of models: reading .xlsx, parsing formulas, and evaluating them.

`xlsx` gives a `Book`, and `evaluator` works its formulas out on floats, dual numbers, arrays of trials or traces.
"""
