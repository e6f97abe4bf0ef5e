"""A model as formulas: its Kragten tables, its live checks, and the way from u to the statement."""
