"""Private. Spreadsheet files and formulas, with no knowledge of models."""
