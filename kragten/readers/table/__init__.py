"""Any table, whatever it is for: its file, headings, numbers and units, and the rows that are no data."""
