"""The live workbook of a whole run: from pasted cycles to each sample's result, by formulas."""
