"""Judges anybody's workbook.

`search` finds the budgets, and `judging` applies to each the rules of four kinds of evidence:

    copies/      a cell that breaks the copies around it
    roles/       a cell that is used against its role: readings, SD, variance, degrees of freedom, k
    identities/  a term that is not the derivative of the result, at any inputs
    tables/      the columns of a Kragten table

All four read the workbook through `formulas/`, which judges nothing. `run` leads from a file to its `report`.
"""
