"""What a workbook's formulas say: who reads whom, products, roots and labels. Nothing is judged here."""
