"""Reads our workbooks back, and proves them. `workbook` leads from a file to its `report`.

`places` finds the cells that the `record` names, and `integrity` compares their formulas with those that were written.
Then `method`, or the module of a template, compares the results with Python's own.
"""
