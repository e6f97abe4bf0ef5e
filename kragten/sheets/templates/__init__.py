"""Workbooks that are filled in with nothing but Excel. `catalogue` lists them."""
