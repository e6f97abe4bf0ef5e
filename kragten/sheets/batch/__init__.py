"""The workbook of a table of samples: all results, and a live budget for the one that is picked."""
