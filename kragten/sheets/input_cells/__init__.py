"""The input cells, into which users type, and the formulas that read them wherever they are moved."""
