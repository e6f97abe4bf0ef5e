"""What a report shows of a workbook, as plain data: each budget's part of the sheet, and what is hidden."""
