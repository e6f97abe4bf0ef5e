"""Kragten tables: a base result, and a column for each input that is stepped by its u."""
