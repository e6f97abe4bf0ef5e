"""Private. Finds uncertainty budgets in anybody's workbook and judges them."""
