"""The means of any workbook: a draft of tabs and cells, how they look, and saving it."""
