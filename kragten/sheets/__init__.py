"""Writes workbooks, and nothing else.

    drafting/     cells, styles and charts, and saving them as .xlsx
    input_cells/  the cells that are typed into, and the formulas that read them
    method/       a model's Kragten tables, live checks and result
    curves/       calibration curves as formulas

`workbook` puts these together for one model, as batch/, run/ and templates/ do for theirs.
"""
